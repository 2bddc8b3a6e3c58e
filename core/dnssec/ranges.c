#include "core/dnssec/ranges.h"

#include <pthread.h>
#include <search.h>
#include <stdatomic.h>
#include <stdlib.h>

#include "core/base/list.h"

enum {
    SPAN = 0,            /* in place of a type */
    ITEM_OVERHEAD = 64,  /* the tree's node, and what malloc adds */
    EXPIRED_PER_ADD = 2, /* more than one, so that expiry catches up */
};

/*
 * A stretch of a zone's names. Stretches that overlap compare as equal, and the tree holds no two
 * that do; so searching for a single name finds the span around it.
 */
struct stretch {
    struct np_bytes zone; /* in lower case */
    uint16_t type;
    const uint8_t *start;
    const uint8_t *end; /* not included; `start` itself for a single name; NULL for no end */
};

struct item {
    struct stretch stretch; /* first, as the tree knows only this */
    struct np_list by_age;
    struct np_rrset set;
    np_ms expiry;
    size_t size;
    uint8_t data[];
};

struct np_ranges {
    pthread_rwlock_t lock;
    void *tree;
    struct np_list by_age;
    size_t limit;
    atomic_size_t size;
};

static bool lies_before(const struct stretch *a, const struct stretch *b)
{
    if (a->end == a->start)
        return np_name_compare(a->start, b->start) < 0;
    return a->end && np_name_compare(a->end, b->start) <= 0;
}

static int compare(const void *left, const void *right)
{
    const struct stretch *a = left;
    const struct stretch *b = right;
    int order = (int)a->zone.size - (int)b->zone.size;

    if (order == 0)
        order = memcmp(a->zone.data, b->zone.data, a->zone.size);
    if (order == 0)
        order = a->type - b->type;
    if (order != 0)
        return order;
    return lies_before(a, b) ? -1 : lies_before(b, a);
}

static struct item *find(struct np_ranges *ranges, const struct stretch *stretch)
{
    struct item *const *node = tfind(stretch, &ranges->tree, compare);

    return node ? *node : NULL;
}

static void drop(struct np_ranges *ranges, struct item *item)
{
    tdelete(item, &ranges->tree, compare);
    np_list_remove(&item->by_age);
    ranges->size -= item->size;
    free(item);
}

static void drop_all_in(struct np_ranges *ranges, const struct stretch *stretch)
{
    for (struct item *item; (item = find(ranges, stretch));)
        drop(ranges, item);
}

struct np_ranges *np_ranges_new(size_t limit)
{
    struct np_ranges *ranges = calloc(1, sizeof *ranges);

    if (!ranges)
        return NULL;
    pthread_rwlock_init(&ranges->lock, NULL);
    np_list_init(&ranges->by_age);
    ranges->limit = limit;
    return ranges;
}

void np_ranges_clear(struct np_ranges *ranges)
{
    pthread_rwlock_wrlock(&ranges->lock);
    void *tree = ranges->tree;
    ranges->tree = NULL;
    ranges->size = 0;
    np_list_init(&ranges->by_age);
    pthread_rwlock_unlock(&ranges->lock);
    tdestroy(tree, free);
}

void np_ranges_free(struct np_ranges *ranges)
{
    if (!ranges)
        return;
    tdestroy(ranges->tree, free);
    pthread_rwlock_destroy(&ranges->lock);
    free(ranges);
}

size_t np_ranges_size(const struct np_ranges *ranges)
{
    return ranges->size;
}

static struct np_bytes append(struct np_writer *out, const uint8_t *data, size_t size)
{
    np_write(out, data, size);
    return (struct np_bytes){out->data + out->size - size, size};
}

/* Its stretch is the owner alone, unless `end` is given. NULL when memory runs out. */
static struct item *item_new(const uint8_t *zone, const struct np_rrset *set, const uint8_t *end,
                             np_ms now)
{
    uint8_t lower[NP_NAME_MAX];
    const size_t zone_size = np_name_lower(lower, zone);
    const size_t room = zone_size + np_name_size(set->owner) + (end ? np_name_size(end) : 0) +
                        set->records.size + set->signatures.size;
    struct item *item = malloc(sizeof *item + room);

    if (!item)
        return NULL;

    struct np_writer out = np_writer_of(item->data, room);
    item->set = *set;
    item->set.owner = append(&out, set->owner, np_name_size(set->owner)).data;
    item->set.records = append(&out, set->records.data, set->records.size);
    item->set.signatures = append(&out, set->signatures.data, set->signatures.size);
    item->stretch.zone = append(&out, lower, zone_size);
    item->stretch.type = set->type;
    item->stretch.start = item->set.owner;
    item->stretch.end = end ? append(&out, end, np_name_size(end)).data : item->set.owner;
    item->expiry = now + (np_ms)set->ttl * NP_SECOND;
    item->size = sizeof *item + room + ITEM_OVERHEAD;
    return item;
}

static void trim(struct np_ranges *ranges, np_ms now)
{
    size_t dropped = 0;

    NP_LIST_EACH (node, &ranges->by_age) {
        struct item *oldest = NP_CONTAINER(node, struct item, by_age);

        if (ranges->size <= ranges->limit && (oldest->expiry > now || dropped >= EXPIRED_PER_ADD))
            break;
        drop(ranges, oldest);
        dropped++;
    }
}

static void insert(struct np_ranges *ranges, struct item *item, np_ms now)
{
    drop_all_in(ranges, &item->stretch);
    if (!tsearch(item, &ranges->tree, compare)) {
        free(item);
        return;
    }
    np_list_append(&ranges->by_age, &item->by_age);
    ranges->size += item->size;
    trim(ranges, now);
}

void np_ranges_add_span(struct np_ranges *ranges, const struct np_span *span, np_ms now)
{
    struct item *item = item_new(span->ring.zone, span->set, span->next, now);
    struct np_span other;

    if (!item)
        return;
    item->stretch.type = SPAN;
    if (np_span_wraps(span))
        item->stretch.end = NULL;

    const struct stretch whole_zone = {item->stretch.zone, SPAN, NP_ROOT, NULL};
    pthread_rwlock_wrlock(&ranges->lock);
    const struct item *any = find(ranges, &whole_zone);
    if (any && np_span_read(&any->set, span->ring.zone, &other) &&
        !np_ring_equal(&other.ring, &span->ring))
        drop_all_in(ranges, &whole_zone); /* it has been signed anew */
    insert(ranges, item, now);
    pthread_rwlock_unlock(&ranges->lock);
}

void np_ranges_add_set(struct np_ranges *ranges, const uint8_t *zone, const struct np_rrset *set,
                       np_ms now)
{
    struct item *item = item_new(zone, set, NULL, now);

    if (!item)
        return;
    pthread_rwlock_wrlock(&ranges->lock);
    insert(ranges, item, now);
    pthread_rwlock_unlock(&ranges->lock);
}

/* What has expired comes with a TTL of zero. */
static struct np_rrset *copy_out(const struct np_range_query *query, uint16_t type,
                                 const uint8_t *start, const uint8_t *end)
{
    uint8_t zone[NP_NAME_MAX];
    const struct stretch stretch = {{zone, np_name_lower(zone, query->zone)}, type, start, end};
    struct np_rrsets copy = {0};

    pthread_rwlock_rdlock(&query->ranges->lock);
    struct item *item = find(query->ranges, &stretch);
    if (item) {
        copy = (struct np_rrsets){&item->set, 1};
        if (np_rrsets_clone(query->arena, &copy))
            copy.sets->ttl =
                (uint32_t)((NP_MAX(item->expiry, query->now) - query->now) / NP_SECOND);
        else
            copy.sets = NULL;
    }
    pthread_rwlock_unlock(&query->ranges->lock);
    return copy.sets;
}

bool np_ranges_ring(const struct np_range_query *query, struct np_ring *ring)
{
    const struct np_rrset *any = copy_out(query, SPAN, NP_ROOT, NULL);
    struct np_span span;

    if (!any || !np_span_read(any, query->zone, &span))
        return false;
    *ring = span.ring;
    return true;
}

bool np_ranges_span(const struct np_range_query *query, const uint8_t *position,
                    struct np_span *span)
{
    const struct np_rrset *set = copy_out(query, SPAN, position, position);
    uint8_t past_all[NP_NAME_MAX];

    /* The last span of a ring of hashes also holds what comes before the first. */
    if (!set && np_name_rebase(past_all, (const uint8_t *)"\1\377", NP_ROOT, query->zone))
        set = copy_out(query, SPAN, past_all, past_all);
    return set && set->ttl > 0 && np_span_read(set, query->zone, span) &&
           np_span_contains(span, position);
}

struct np_rrset *np_ranges_set(const struct np_range_query *query, const uint8_t *owner,
                               uint16_t type)
{
    struct np_rrset *set = copy_out(query, type, owner, owner);

    return set && set->ttl > 0 ? set : NULL;
}
