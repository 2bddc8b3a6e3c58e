/* Repeatable random numbers for property tests. NAMEPOOL_SEED picks another sequence. */
#pragma once

#include <stdint.h>
#include <stdlib.h>

struct seeded {
    uint64_t state;
};

/* Different `stream`s give unrelated sequences. */
static inline struct seeded seeded_start(uint64_t stream)
{
    const char *seed = getenv("NAMEPOOL_SEED");

    return (struct seeded){(seed ? strtoull(seed, NULL, 10) : 1) << 16 ^ stream};
}

/* SplitMix64. */
static inline uint64_t seeded_next(struct seeded *random)
{
    uint64_t word = random->state += 0x9e3779b97f4a7c15;

    word = (word ^ word >> 30) * 0xbf58476d1ce4e5b9;
    word = (word ^ word >> 27) * 0x94d049bb133111eb;
    return word ^ word >> 31;
}

static inline uint32_t seeded_below(struct seeded *random, size_t bound)
{
    return (uint32_t)(seeded_next(random) % bound);
}
