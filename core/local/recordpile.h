/* Collects records in any order, then sorts them into sets. One thread at a time. */
#pragma once

#include "core/local/masterfile.h"
#include "core/local/nametable.h"

struct np_record {
    const uint8_t *owner;
    struct np_bytes rdata; /* expanded */
    struct np_place place;
    uint32_t ttl;
    uint16_t type;
};

struct np_record_pile {
    struct np_arena copies;
    struct np_name_table owners; /* numbered in the order of their first records */
    struct np_writer records;
};

/* The pile may be freed even if this fails. */
NP_MUST_USE enum np_status np_record_pile_init(struct np_record_pile *pile, struct np_error *error);
void np_record_pile_free(struct np_record_pile *pile);

/* Copies all but the place's path. False when memory runs out. */
NP_MUST_USE bool np_record_pile_add(struct np_record_pile *pile, const struct np_record *record);

/* Makes the sets, as np_masterfile describes them, in `arena`. */
NP_MUST_USE enum np_status np_record_pile_sort(struct np_record_pile *pile, struct np_arena *arena,
                                               struct np_masterfile *sorted,
                                               struct np_error *error);
