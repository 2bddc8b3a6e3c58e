/* One zone from a master file. Loading may block; after it, any thread may read. */
#pragma once

#include "core/local/nametable.h"
#include "core/wire/rrset.h"

struct np_zone {
    struct np_arena arena;
    const uint8_t *apex;
    struct np_rrsets sets;      /* those of one owner lie together */
    struct np_name_table names; /* every name that exists, with or without records */
    struct np_rrset *soa;       /* with the TTL of a denial */
};

/* Copies `apex`. The zone must be freed even if this fails. */
NP_MUST_USE enum np_status np_zone_load(struct np_zone *zone, const uint8_t *apex, const char *path,
                                        struct np_error *error);
void np_zone_free(struct np_zone *zone);

/* False if the name does not exist. An empty non-terminal exists and has no sets. */
bool np_zone_node(const struct np_zone *zone, const uint8_t *name, struct np_rrsets *node);
