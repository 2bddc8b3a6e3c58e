#include "daemon/tally/busiest.h"

#include <stdlib.h>

static void add(struct np_busiest *busiest, uint64_t hash, const uint8_t *name, uint64_t count)
{
    const size_t set = hash % (NP_BUSIEST_SLOTS / NP_BUSIEST_WAYS);
    struct np_busy_name *ways = &busiest->slots[set * NP_BUSIEST_WAYS];
    struct np_busy_name *slot = ways;

    for (size_t i = 1; i < NP_BUSIEST_WAYS && slot->hash != hash; i++)
        if (ways[i].hash == hash || ways[i].weight < slot->weight)
            slot = &ways[i];
    if (slot->hash != hash) {
        slot->hash = hash;
        slot->count = 0;
        np_name_copy(slot->name, name);
    }
    slot->weight += count;
    slot->count += count;
}

void np_busiest_add(struct np_busiest *busiest, const uint8_t *name)
{
    uint8_t lower[NP_NAME_MAX];
    const size_t size = np_name_lower(lower, name);

    busiest->total++;
    add(busiest, np_hash(&busiest->key, lower, size), lower, 1);
}

void np_busiest_merge(struct np_busiest *sum, const struct np_busiest *more)
{
    sum->total += more->total;
    for (size_t i = 0; i < NP_BUSIEST_SLOTS; i++)
        if (more->slots[i].count > 0)
            add(sum, more->slots[i].hash, more->slots[i].name, more->slots[i].count);
}

void np_busiest_age(struct np_busiest *busiest)
{
    busiest->total /= 2;
    for (size_t i = 0; i < NP_BUSIEST_SLOTS; i++) {
        busiest->slots[i].weight /= 2;
        busiest->slots[i].count /= 2;
    }
}

static int busier_first(const void *left, const void *right)
{
    const struct np_busy_name *a = left;
    const struct np_busy_name *b = right;

    if (a->count != b->count)
        return a->count > b->count ? -1 : 1;
    return np_name_compare(a->name, b->name);
}

void np_busiest_rank(struct np_busiest *busiest)
{
    qsort(busiest->slots, NP_BUSIEST_SLOTS, sizeof *busiest->slots, busier_first);
}
