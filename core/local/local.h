/*
 * Answers that need no network: hosts files, zone files and special-use names. An np_local only
 * borrows its parts, none of which changes once loaded, so any thread may ask it.
 */
#pragma once

#include "core/wire/entry.h"

struct np_hosts;
struct np_wildcard;
struct np_zones;

/* Which special-use names (RFC 6761, 6303) are answered here. */
enum np_special_use {
    NP_SPECIAL_NONE,
    NP_SPECIAL_FORWARDING, /* localhost, invalid and onion; the rest may mean something upstream */
    NP_SPECIAL_ALL,
};

struct np_local {
    const struct np_hosts *hosts;       /* may be NULL */
    const struct np_wildcard *wildcard; /* the one that covers the name asked, or NULL */
    const struct np_zones *zones;       /* may be NULL */
    enum np_special_use special_use;
};

/*
 * Tries hosts, the wildcard, zones, then special-use names, and gives one entry of rank
 * NP_RANK_LOCAL: a CNAME is not followed. False if the name is not ours, as is one that a zone
 * delegates away.
 *
 * The entry may point to `name`, into `arena` and into the parts. If memory runs out it is a
 * failure entry.
 */
bool np_local_answer(const struct np_local *local, const uint8_t *name, uint16_t type,
                     struct np_arena *arena, struct np_entry *entry);
