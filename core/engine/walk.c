#include "core/engine/walk.h"

#include "core/local/local.h"

void np_walk_init(struct np_walk *walk, const struct np_question *question, struct np_arena *arena)
{
    walk->question = *question;
    walk->name = question->name;
    walk->answer = (struct np_answer){.chain = &walk->first};
    walk->capacity = 1;
    walk->arena = arena;
    walk->outlives_setup = false;
    walk->internal = question->flags & NP_ASK_TRUST;
    walk->tracer = (struct np_tracer){0};
    walk->excused = false;
    walk->fading.name = NULL;
    walk->stale.stale = false;
}

void np_walk_fail(struct np_walk *walk, enum np_ede code, const char *reason)
{
    NP_TRACE(walk->tracer, NP_NOTE_PROBLEM, "%s", reason);
    walk->first =
        np_entry_failure(walk->question.name, walk->question.type, (struct np_fault){code, reason});
    walk->answer = (struct np_answer){&walk->first, 1};
    walk->name = NULL;
}

static bool make_room(struct np_walk *walk)
{
    const size_t capacity = NP_MIN(4 * walk->capacity, NP_ALIASES_MAX + 1);

    if (walk->answer.count < walk->capacity)
        return true;

    struct np_entry *chain = np_arena_alloc(walk->arena, capacity * sizeof *chain);
    if (!chain)
        return false;
    memcpy(chain, walk->answer.chain, walk->answer.count * sizeof *chain);
    walk->answer.chain = chain;
    walk->capacity = capacity;
    return true;
}

static void follow_alias(struct np_walk *walk, const uint8_t *target)
{
    walk->name = target;
    for (size_t i = 0; i < walk->answer.count; i++) {
        if (np_name_equal(walk->answer.chain[i].set.owner, target)) {
            np_walk_fail(walk, NP_EDE_OTHER, "the aliases form a loop");
            return;
        }
    }
    if (walk->answer.count > NP_ALIASES_MAX)
        np_walk_fail(walk, NP_EDE_OTHER, "the chain of aliases is too long");
}

/* The entry must already be in the walk's arena. */
static void append(struct np_walk *walk, const struct np_entry *entry)
{
    walk->stale.stale = false;
    if (!make_room(walk)) {
        np_walk_fail(walk, NP_EDE_OTHER, "out of memory");
        return;
    }

    struct np_entry *link = &walk->answer.chain[walk->answer.count++];
    *link = *entry;
    if (walk->excused) {
        link->security = NP_INSECURE;
        link->set.ttl = 0; /* nobody is to keep it once the clock is set */
        walk->excused = false;
    }
    if (np_entry_is_alias(entry, walk->question.type) && !(walk->question.flags & NP_ASK_TRUST))
        follow_alias(walk, np_rrset_target(&entry->set));
    else
        walk->name = NULL;
}

static void append_copy(struct np_walk *walk, struct np_entry entry)
{
    if (np_entry_clone(walk->arena, &entry))
        append(walk, &entry);
    else
        np_walk_fail(walk, NP_EDE_OTHER, "out of memory");
}

static void append_stale(struct np_walk *walk, const struct np_setup *setup, struct np_entry entry,
                         np_ms now)
{
    np_echoes_expect(setup->resolver.echoes, &entry, now);
    entry.set.ttl = NP_STALE_TTL;
    entry.fault.code =
        entry.kind == NP_ENTRY_NXDOMAIN ? NP_EDE_STALE_NXDOMAIN : NP_EDE_STALE_ANSWER;
    entry.fault.reason = "expired, and no server has given a newer answer";
    /* Its signatures may have run out too. */
    if (entry.security == NP_SECURE)
        entry.security = NP_INSECURE;
    np_trace_entry(walk->tracer, NP_NOTE_CACHE, &entry);
    append(walk, &entry);
}

void np_walk_use_stale(struct np_walk *walk, const struct np_setup *setup, np_ms now)
{
    append_stale(walk, setup, walk->stale, now);
}

static enum np_special_use special_use(const struct np_setup *setup, bool dns_only)
{
    if (!setup->config->special_use_domains)
        return NP_SPECIAL_NONE;
    if (np_routes_default(&setup->resolver.routes)->kind != NP_ROUTE_FORWARD)
        return NP_SPECIAL_ALL;
    return dns_only ? NP_SPECIAL_NONE : NP_SPECIAL_FORWARDING;
}

static const struct np_rules *rules_for(const struct np_walk *walk, const struct np_setup *setup)
{
    return walk->internal ? NULL : setup->settings->rules;
}

/* The name's wildcard, unless a zone rule or a local zone is closer. */
static const struct np_wildcard *
wildcard_for(const struct np_walk *walk, const struct np_setup *setup, const struct np_route *route)
{
    const struct np_wildcard *wildcard = np_rules_wildcard(setup->settings->rules, walk->name);
    const uint8_t *apex = wildcard ? np_zones_apex(setup->resolver.zones, walk->name) : NULL;

    if (!wildcard || np_name_below(route->zone, wildcard->name))
        return NULL;
    return apex && np_name_below(apex, wildcard->name) ? NULL : wildcard;
}

/* A zone rule wins over special-use names, and over a local zone that is further away. */
static bool take_local(struct np_walk *walk, const struct np_setup *setup)
{
    const struct np_routes *routes = &setup->resolver.routes;
    const struct np_route *route = np_routes_find(routes, walk->name, walk->question.type);
    const bool dns_only = walk->question.flags & NP_ASK_DNS_ONLY;
    const struct np_rules *rules = rules_for(walk, setup);
    struct np_local local = {
        .hosts = dns_only ? NULL : setup->hosts->hosts,
        .wildcard = rules ? wildcard_for(walk, setup, route) : NULL,
        .zones = setup->resolver.zones,
        .special_use = special_use(setup, dns_only),
    };
    struct np_entry entry;

    if (route != np_routes_default(routes)) {
        const uint8_t *apex = np_zones_apex(local.zones, walk->name);

        local.special_use = NP_SPECIAL_NONE;
        if (!apex || !np_name_within(apex, route->zone))
            local.zones = NULL;
    }
    if (!np_local_answer(&local, walk->name, walk->question.type, walk->arena, &entry) &&
        !(rules && np_rules_forbid(rules, walk->name, walk->question.type, &entry)))
        return false;
    np_trace_entry(walk->tracer, NP_NOTE_LOCAL, &entry);
    if (walk->outlives_setup)
        append_copy(walk, entry);
    else
        append(walk, &entry);
    return true;
}

/* True if the link is to be taken again, unchecked, in place of this failure. */
static bool excuse(struct np_walk *walk, const struct np_setup *setup, const struct np_entry *entry)
{
    if (entry->security != NP_BOGUS || walk->excused || walk->question.flags & NP_ASK_TRUST)
        return false;
    walk->excused =
        np_validator_excuses(setup->resolver.validator, walk->question.name, entry->fault);
    return walk->excused;
}

static bool take_cached(struct np_walk *walk, const struct np_setup *setup, np_ms now)
{
    const unsigned flags = np_walk_link(walk).flags;
    const struct np_cache_query query = {
        .name = walk->name,
        .type = walk->question.type,
        .unchecked_ok = flags & NP_ASK_UNCHECKED,
        .hints_ok = flags & NP_ASK_TRUST,
        .stale_ok = flags & NP_ASK_TRUST ? 0 : setup->config->serve_stale,
        .now = now,
    };
    struct np_entry entry;
    const enum np_cache_result result =
        flags & NP_ASK_GLUE ? NP_CACHE_MISS
                            : np_cache_get(setup->resolver.cache, &query, walk->arena, &entry);

    if (result == NP_CACHE_EXPIRED)
        walk->stale = entry;
    if (result != NP_CACHE_HIT)
        return false;
    if (excuse(walk, setup, &entry))
        return true;
    /* A refresh has a budget of its own, so one must not be able to start another. */
    if (entry.fading && entry.kind != NP_ENTRY_FAILURE && setup->config->prefetch &&
        !walk->internal)
        walk->fading = (struct np_question){walk->name, query.type,
                                            entry.security == NP_UNCHECKED ? NP_ASK_UNCHECKED : 0};
    if (entry.stale) {
        append_stale(walk, setup, entry, now);
    } else {
        np_trace_entry(walk->tracer, NP_NOTE_CACHE, &entry);
        append(walk, &entry);
    }
    return true;
}

static void apply_sentinel(struct np_walk *walk, const struct np_setup *setup)
{
    const struct np_question *question = &walk->question;

    for (size_t i = 0; i < walk->answer.count; i++)
        if (walk->answer.chain[i].security != NP_SECURE)
            return;
    if (!(question->flags & NP_ASK_UNCHECKED) &&
        np_validator_sentinel_fails(setup->resolver.validator, question->name, question->type))
        np_walk_fail(walk, NP_EDE_OTHER, "the root key sentinel says no (RFC 8509)");
}

/* Names with a zone rule or in local data may lead where they like. */
static bool is_own_name(const struct np_walk *walk, const struct np_setup *setup)
{
    const struct np_routes *routes = &setup->resolver.routes;
    const struct np_question *question = &walk->question;

    return walk->answer.chain[0].rank == NP_RANK_LOCAL ||
           np_routes_find(routes, question->name, question->type) != np_routes_default(routes) ||
           np_zones_apex(setup->resolver.zones, question->name);
}

/* The name asked decides: an alias to one of our own names would be as good for an attacker. */
static void vet_outcome(struct np_walk *walk, const struct np_setup *setup)
{
    const struct np_rules *rules = rules_for(walk, setup);
    struct np_entry *outcome = &walk->answer.chain[walk->answer.count - 1];
    struct np_entry denial;

    if (!rules || outcome->kind != NP_ENTRY_DATA)
        return;
    /* ANY may have drawn a type that is filtered. */
    if (walk->question.type == NP_TYPE_ANY && outcome->rank != NP_RANK_LOCAL &&
        np_rules_forbid(rules, outcome->set.owner, outcome->set.type, &denial))
        *outcome = denial;
    if (np_rules_refuse(rules, walk->question.name, outcome, &denial) && !is_own_name(walk, setup))
        *outcome = denial;
}

bool np_walk_advance(struct np_walk *walk, const struct np_setup *setup, np_ms now)
{
    while (walk->name)
        if (!take_local(walk, setup) && !take_cached(walk, setup, now))
            return false;
    vet_outcome(walk, setup);
    apply_sentinel(walk, setup);
    return true;
}

void np_walk_extend(struct np_walk *walk, const struct np_setup *setup,
                    const struct np_answer *links)
{
    const size_t count = walk->excused ? 1 : links->count; /* the rest came unchecked too */

    for (size_t i = 0; i < count && walk->name; i++) {
        if ((i > 0 && take_local(walk, setup)) || excuse(walk, setup, &links->chain[i]))
            return;
        np_trace_entry(walk->tracer,
                       walk->question.flags & NP_ASK_TRUST ? NP_NOTE_TRUST : NP_NOTE_ANSWER,
                       &links->chain[i]);
        append_copy(walk, links->chain[i]);
    }
}
