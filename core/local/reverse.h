/* The names under in-addr.arpa and ip6.arpa that stand for addresses. Pure. */
#pragma once

#include "core/base/address.h"
#include "core/wire/name.h"

void np_reverse_name(const struct np_address *address, uint8_t out[NP_NAME_MAX]);

/* The network that the name spells, read from the right for as long as it makes sense. */
void np_reverse_network(const uint8_t *name, struct np_network *network);
