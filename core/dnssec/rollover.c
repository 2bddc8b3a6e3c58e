#include "core/dnssec/rollover.h"

#include "core/dnssec/publickey.h"

enum {
    HOUR = 60 * 60,
    DAY = 24 * HOUR,
    HOLD_DOWN = 30 * DAY,
    REFRESH_MAX = 15 * DAY,
};

/* One change to a trust point, made with the mutex held. */
struct change {
    struct np_anchors *anchors;
    struct np_trust_point *point;
    uint32_t wall_clock;
};

static void announce(const struct change *change, const struct np_anchor *anchor, const char *news)
{
    np_log(change->anchors->log, NP_LOG_INFO, "trust anchor %u of %s %s", anchor->tag,
           np_name_text(change->point->zone).text, news);
    change->anchors->unsaved = true;
}

static void enter(const struct change *change, struct np_anchor *anchor, enum np_anchor_state state,
                  const char *news)
{
    anchor->state = state;
    anchor->since = change->wall_clock;
    announce(change, anchor, news);
}

static bool stands_for(const struct np_anchor *anchor, const uint8_t *zone,
                       const struct np_dnskey *key)
{
    const struct np_ds ds = np_anchor_ds(anchor);

    return np_ds_matches(&ds, zone, key);
}

/* NULL if the key is unknown. */
static const struct np_anchor *anchor_for(const struct np_anchor_list *list, const uint8_t *zone,
                                          const struct np_dnskey *key)
{
    for (size_t i = 0; i < list->count; i++)
        if (stands_for(&list->items[i], zone, key))
            return &list->items[i];
    return NULL;
}

static void revoke(const struct change *change, const struct np_dnskey *key)
{
    struct np_anchor_list *list = &change->point->anchors;
    bool any_left = false;

    for (struct np_anchor *anchor = list->items; anchor < list->items + list->count; anchor++) {
        if (anchor->state != NP_ANCHOR_REVOKED && stands_for(anchor, change->point->zone, key))
            enter(change, anchor, NP_ANCHOR_REVOKED, "is revoked");
        if (anchor->state == NP_ANCHOR_PENDING) /* it may have had only that key's word */
            enter(change, anchor, NP_ANCHOR_PENDING, "begins its hold-down again");
        any_left |= anchor->state == NP_ANCHOR_TRUSTED;
    }
    if (!any_left)
        np_log(change->anchors->log, NP_LOG_ERROR,
               "every trust anchor of %s is revoked; its names fail until trust-anchor-file gives "
               "a new one",
               np_name_text(change->point->zone).text);
    change->anchors->observed = true;
}

static bool signed_by(const struct np_signer *signer, const struct np_rrset *set,
                      const struct np_dnskey *key)
{
    const struct np_dnskeys only = {.zone = set->owner, .count = 1, .keys = {*key}};
    const struct np_signer self = {signer->cache, signer->validation, &only, true};
    struct np_rrset copy = *set;

    return np_verify_set(&self, &copy, NULL).security == NP_SECURE;
}

void np_rollover_revoke(struct np_anchors *anchors, struct np_trust_point *point,
                        const struct np_signer *signer, const struct np_rrset *set)
{
    for (size_t i = 0; i < signer->keys->count; i++) {
        const struct np_dnskey *key = &signer->keys->keys[i];

        if (!(key->flags & NP_KEY_REVOKED))
            continue;

        const struct np_dnskey original = np_dnskey_unrevoked(key);
        const struct np_anchor_list list = np_anchors_snapshot(anchors, point);
        const struct np_anchor *anchor = anchor_for(&list, point->zone, &original);
        if (!anchor || anchor->state == NP_ANCHOR_REVOKED || !signed_by(signer, set, key))
            continue;
        pthread_mutex_lock(&anchors->mutex);
        revoke(&(struct change){anchors, point, signer->validation->wall_clock}, &original);
        pthread_mutex_unlock(&anchors->mutex);
    }
}

static bool is_published(const struct np_anchor *anchor, const struct np_dnskeys *keys)
{
    for (size_t i = 0; i < keys->count; i++)
        if (stands_for(anchor, keys->zone, &keys->keys[i]))
            return true;
    return false;
}

/* False if the anchor is to be forgotten. One that is trusted stays so while it is missing. */
static bool age(const struct change *change, struct np_anchor *anchor,
                const struct np_dnskeys *keys, uint32_t hold_down)
{
    const bool held_down = (int32_t)(change->wall_clock - anchor->since) >= (int64_t)hold_down;

    if (anchor->state == NP_ANCHOR_PENDING && !is_published(anchor, keys)) {
        announce(change, anchor, "was withdrawn during its hold-down");
        return false;
    }
    if (anchor->state == NP_ANCHOR_REVOKED && held_down && !anchor->given) {
        announce(change, anchor, "is forgotten");
        return false;
    }
    if (anchor->state == NP_ANCHOR_PENDING && held_down)
        enter(change, anchor, NP_ANCHOR_TRUSTED, "is now trusted");
    return true;
}

static void admit(const struct change *change, const struct np_dnskey *key)
{
    const uint16_t wanted = NP_KEY_ZONE | NP_KEY_ENTRY_POINT;
    struct np_trust_point *point = change->point;
    uint8_t buffer[NP_DIGEST_MAX];
    struct np_ds ds;

    if ((key->flags & (wanted | NP_KEY_REVOKED)) != wanted ||
        !np_algorithm_is_supported(key->algorithm) || point->anchors.count == NP_ANCHORS_MAX ||
        anchor_for(&point->anchors, point->zone, key) ||
        !np_ds_of_key(point->zone, key, NP_DIGEST_SHA256, buffer, &ds))
        return;

    struct np_anchor *anchor = &point->anchors.items[point->anchors.count++];
    *anchor = np_anchor_of(&ds);
    enter(change, anchor, NP_ANCHOR_PENDING, "is new, and will be trusted after its hold-down");
}

void np_rollover_observe(struct np_anchors *anchors, struct np_trust_point *point,
                         const struct np_validation *validation, const struct np_rrset *set)
{
    const struct change change = {anchors, point, validation->wall_clock};
    struct np_anchor_list *list = &point->anchors;
    struct np_dnskeys keys;
    size_t kept = 0;

    np_dnskeys_read(set, &keys);
    pthread_mutex_lock(&anchors->mutex);
    for (size_t i = 0; i < list->count; i++)
        if (age(&change, &list->items[i], &keys, NP_MAX(set->ttl, HOLD_DOWN)))
            list->items[kept++] = list->items[i];
    list->count = kept;
    for (size_t i = 0; i < keys.count; i++)
        admit(&change, &keys.keys[i]);

    /* RFC 5011 section 2.3. The TTL has been cut to the signature's life. */
    point->refresh_at =
        validation->now + (np_ms)NP_CLAMP(set->ttl / 2, HOUR, REFRESH_MAX) * NP_SECOND;
    point->retry_delay = (np_ms)NP_CLAMP(set->ttl / 10, HOUR, DAY) * NP_SECOND;
    anchors->observed = true;
    pthread_mutex_unlock(&anchors->mutex);
}
