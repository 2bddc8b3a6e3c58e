#include "tests/unit/cache/fixture.h"

#include <stdalign.h>

struct np_cache *cache;
np_ms now = 1000 * NP_SECOND;

void open_cache(size_t limit)
{
    cache = np_cache_new(limit);
    cr_assert_not_null(cache);
}

void close_cache(void)
{
    np_cache_free(cache);
}

struct np_entry entry_of(const uint8_t *name, uint16_t type, enum np_entry_kind kind,
                         struct np_bytes records)
{
    return (struct np_entry){
        .set = {.owner = name, .type = type, .ttl = 60, .records = records},
        .kind = kind,
        .rank = NP_RANK_ANSWER,
        .security = NP_INSECURE,
    };
}

void put(struct np_entry entry)
{
    np_cache_put(cache, &entry, np_cache_epoch(cache), now);
}

enum np_cache_result get(struct np_cache_query query, struct np_entry *entry)
{
    static _Thread_local alignas(void *) uint8_t room[8192];
    struct np_arena arena;

    np_arena_init(&arena, room, sizeof room);
    query.now = now;
    return np_cache_get(cache, &query, &arena, entry);
}

bool has(const uint8_t *name, uint16_t type)
{
    struct np_entry entry;

    return get((struct np_cache_query){.name = name, .type = type}, &entry) == NP_CACHE_HIT;
}
