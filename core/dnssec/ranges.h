/*
 * Validated spans, with the SOA and wildcard sets that turn them into answers (RFC 8198). Bounded
 * in bytes; the oldest go first.
 *
 * Ownership: sets are copied in and copied out. Threading: any thread.
 */
#pragma once

#include "core/base/clock.h"
#include "core/dnssec/span.h"

struct np_ranges;

/* Where to look, and where to put the copies. Their TTLs are counted down. */
struct np_range_query {
    struct np_ranges *ranges;
    struct np_arena *arena;
    const uint8_t *zone;
    np_ms now;
};

/* NULL when memory runs out. */
struct np_ranges *np_ranges_new(size_t limit);
void np_ranges_free(struct np_ranges *ranges);
void np_ranges_clear(struct np_ranges *ranges);

/* In bytes. Takes no lock. */
size_t np_ranges_size(const struct np_ranges *ranges);

/* These keep the set for its TTL, if memory allows, in place of all that it contradicts. */
void np_ranges_add_span(struct np_ranges *ranges, const struct np_span *span, np_ms now);
void np_ranges_add_set(struct np_ranges *ranges, const uint8_t *zone, const struct np_rrset *set,
                       np_ms now);

/* The ring that the zone's spans belong to; false if it has none. */
bool np_ranges_ring(const struct np_range_query *query, struct np_ring *ring);

bool np_ranges_span(const struct np_range_query *query, const uint8_t *position,
                    struct np_span *span);

/* NULL if absent. */
struct np_rrset *np_ranges_set(const struct np_range_query *query, const uint8_t *owner,
                               uint16_t type);
