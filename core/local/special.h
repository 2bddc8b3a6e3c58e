/*
 * Names that must never reach the public DNS: those of RFC 6761, onion (RFC 7686), home.arpa
 * (RFC 8375), and the reverse zones of private addresses (RFC 6303, RFC 7793). Any thread.
 */
#pragma once

#include "core/local/local.h"

/* The special-use zone that `name` is within, as a suffix of `name`; NULL if there is none. */
const uint8_t *np_special_use_zone(enum np_special_use use, const uint8_t *name);

/* The part of np_local_answer() that special-use names give. */
bool np_special_use_answer(enum np_special_use use, const uint8_t *name, uint16_t type,
                           struct np_arena *arena, struct np_entry *entry);
