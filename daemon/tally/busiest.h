/*
 * The names asked most often, in a table of fixed size. It is the Space-Saving sketch, run in each
 * of many small sets: a new name takes over the weakest slot of its set, and that slot's weight.
 * A name that makes up more than a quarter of its set's queries is sure to stay.
 *
 * Threading: one thread at a time.
 */
#pragma once

#include "core/base/hash.h"
#include "core/wire/name.h"

enum {
    NP_BUSIEST_WAYS = 4,
    NP_BUSIEST_SLOTS = 128 * NP_BUSIEST_WAYS,
};

struct np_busy_name {
    uint64_t hash;
    uint64_t weight; /* with what it took over */
    uint64_t count;  /* its own queries since then; zero if the slot is free */
    uint8_t name[NP_NAME_MAX];
};

/* Set `key` and zero the rest. */
struct np_busiest {
    struct np_hash_key key;
    uint64_t total;
    struct np_busy_name slots[NP_BUSIEST_SLOTS];
};

void np_busiest_add(struct np_busiest *busiest, const uint8_t *name);

/* Both must have the same key. */
void np_busiest_merge(struct np_busiest *sum, const struct np_busiest *more);

/* Halves every count, so that the past fades. */
void np_busiest_age(struct np_busiest *busiest);

/* Puts the slots in order, busiest first. After that it can only be read. */
void np_busiest_rank(struct np_busiest *busiest);
