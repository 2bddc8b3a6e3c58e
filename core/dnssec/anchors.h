/*
 * Trust anchors: the keys that are believed without a parent's word, and how their owners replace
 * them (RFC 5011). A key is held as its DS, whichever way it was given.
 *
 * Threading: any thread. Zones and fingerprints never change; all else is behind `mutex`.
 */
#pragma once

#include <pthread.h>
#include <stdatomic.h>

#include "core/base/log.h"
#include "core/config/config.h"
#include "core/dnssec/ds.h"

enum {
    NP_TRUST_POINTS_MAX = 256,
    NP_ANCHORS_GIVEN_MAX = 16, /* for one zone */
    NP_ANCHORS_MAX = 32,       /* with those learned */
};

enum np_anchor_state {
    NP_ANCHOR_PENDING, /* new, and not yet trusted */
    NP_ANCHOR_TRUSTED,
    NP_ANCHOR_REVOKED,
};

struct np_anchor {
    enum np_anchor_state state;
    uint32_t since; /* by the wall clock; zero if the state never changed */
    bool given;     /* built in or configured, rather than learned */
    uint16_t tag;
    uint8_t algorithm;
    uint8_t digest_type;
    uint8_t digest[NP_DIGEST_MAX];
};

struct np_anchor_list {
    size_t count;
    struct np_anchor items[NP_ANCHORS_MAX];
};

struct np_trust_point {
    uint8_t zone[NP_NAME_MAX];
    uint64_t fingerprint; /* of the anchors given, whose digests also cover the zone's name */
    struct np_anchor_list anchors;
    np_ms refresh_at; /* zero until its keys have been seen */
    np_ms retry_delay;
};

struct np_anchors {
    struct np_trust_point *points;
    size_t count;
    struct np_log *log;
    pthread_mutex_t mutex;
    atomic_bool unsaved;
    atomic_bool observed; /* keys were seen, so there may be something to save or schedule */
};

/* Reads the configured anchors, or the built-in ones. Free it whatever comes of this. */
NP_MUST_USE enum np_status np_anchors_init(struct np_anchors *anchors,
                                           const struct np_config *config, struct np_log *log,
                                           struct np_error *error);
void np_anchors_free(struct np_anchors *anchors);

/* The trust point at `name` or nearest above it; NULL if there is none. */
struct np_trust_point *np_anchors_closest(const struct np_anchors *anchors, const uint8_t *name);

/* The trust point at `zone` itself, or NULL. */
struct np_trust_point *np_anchors_at(const struct np_anchors *anchors, const uint8_t *zone);

struct np_anchor_list np_anchors_snapshot(struct np_anchors *anchors,
                                          const struct np_trust_point *point);

/* `ds` must be supported, with a digest of the right size. */
struct np_anchor np_anchor_of(const struct np_ds *ds);

/* Borrows the anchor. */
struct np_ds np_anchor_ds(const struct np_anchor *anchor);

/* NULL if absent. */
struct np_anchor *np_anchor_find(struct np_anchor_list *list, const struct np_ds *ds);
