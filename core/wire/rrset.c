#include "core/wire/rrset.h"

size_t np_rdata_count(struct np_bytes packed)
{
    size_t count = 0;

    NP_EACH_RDATA (rdata, packed)
        count++;
    return count;
}

struct np_bytes np_rrset_first(const struct np_rrset *set)
{
    struct np_reader reader = np_reader_of(set->records);

    return np_read_sized(&reader);
}

const uint8_t *np_rrset_target(const struct np_rrset *set)
{
    return np_rdata_name(np_rrset_first(set), set->type);
}

bool np_rrset_single(struct np_arena *arena, const uint8_t *owner, uint16_t type, uint32_t ttl,
                     struct np_bytes rdata, struct np_rrset *set)
{
    struct np_writer packed = np_writer_of(np_arena_alloc(arena, 2 + rdata.size), 2 + rdata.size);

    if (!packed.data)
        return false;
    np_write_sized(&packed, rdata);
    *set =
        (struct np_rrset){.owner = owner, .type = type, .ttl = ttl, .records = np_written(&packed)};
    return !packed.failed;
}

static bool clone_bytes(struct np_arena *arena, struct np_bytes *bytes)
{
    bytes->data = bytes->size > 0 ? np_arena_copy(arena, bytes->data, bytes->size) : NULL;
    return bytes->data || bytes->size == 0;
}

bool np_rrset_clone(struct np_arena *arena, struct np_rrset *set)
{
    set->owner = np_name_clone(arena, set->owner);
    return set->owner && clone_bytes(arena, &set->records) && clone_bytes(arena, &set->signatures);
}

bool np_rrsets_clone(struct np_arena *arena, struct np_rrsets *list)
{
    if (list->count == 0) {
        list->sets = NULL;
        return true;
    }
    list->sets = np_arena_copy(arena, list->sets, list->count * sizeof *list->sets);
    NP_EACH_RRSET (set, *list)
        if (!np_rrset_clone(arena, set))
            return false;
    return list->sets;
}

struct np_rrset *np_rrsets_find(struct np_rrsets list, const uint8_t *owner, uint16_t type)
{
    NP_EACH_RRSET (set, list)
        if (set->type == type && (!owner || np_name_equal(set->owner, owner)))
            return set;
    return NULL;
}
