#include <errno.h>
#include <stdlib.h>

#include "core/engine/state.h"
#include "core/resolve/provenance.h"

static void adopt(struct np_engine *engine, struct np_setup *setup)
{
    setup->resolver.cache = engine->cache;
    setup->resolver.health = engine->health;
    setup->resolver.echoes = engine->echoes;
}

struct np_engine *np_engine_new(struct np_setup *setup, struct np_log *log)
{
    struct np_engine *engine = malloc(sizeof *engine);

    if (!engine) {
        np_setup_release(setup);
        return NULL;
    }
    *engine = (struct np_engine){
        .log = log,
        .cache = np_cache_new(setup->config->cache_size),
        .health = np_health_new(),
        .echoes = calloc(1, sizeof *engine->echoes),
        .flights = np_flights_new(),
        /* Every job has room for its one step, and the front doors' own work for as many more. */
        .pool = np_pool_new(setup->config->workers, 2 * (size_t)NP_FLIGHTS_MAX),
        .setup_mutex = PTHREAD_MUTEX_INITIALIZER,
        .setup = setup,
    };
    np_list_init(&engine->lanes);
    if (!engine->cache || !engine->health || !engine->echoes || !engine->flights || !engine->pool) {
        const int cause = errno;

        np_engine_free(engine);
        errno = cause;
        return NULL;
    }
    adopt(engine, setup);
    return engine;
}

void np_engine_free(struct np_engine *engine)
{
    if (!engine)
        return;
    np_pool_free(engine->pool);
    NP_LIST_EACH (node, &engine->lanes) {
        struct np_lane *lane = NP_CONTAINER(node, struct np_lane, node);

        np_setup_release(lane->setup);
        free(lane);
    }
    np_setup_release(engine->setup);
    np_flights_free(engine->flights);
    free(engine->echoes);
    np_health_free(engine->health);
    np_cache_free(engine->cache);
    free(engine);
}

const struct np_setup *np_engine_setup(const struct np_engine *engine)
{
    return engine->setup;
}

struct np_engine_stats np_engine_stats(const struct np_engine *engine)
{
    return (struct np_engine_stats){np_cache_stats(engine->cache), np_pool_stats(engine->pool),
                                    np_flights_count(engine->flights)};
}

struct change {
    struct np_provenance before;
    struct np_provenance after;
};

static bool is_outdated(void *context, const uint8_t *name, uint16_t type, enum np_entry_kind kind)
{
    const struct change *change = context;
    const struct np_route *before = np_routes_find(&change->before.resolver->routes, name, type);
    const struct np_route *after = np_routes_find(&change->after.resolver->routes, name, type);

    /* The routes settle the usual cases, and spare a large cache the hashing. */
    if (kind == NP_ENTRY_FAILURE || !np_route_equivalent(before, after))
        return true;
    if (after->kind == NP_ROUTE_FORWARD && !after->validates)
        return false;
    return np_provenance_find(&change->before, name, type) !=
           np_provenance_find(&change->after, name, type);
}

/* With the same settings, only the default route can differ. */
static bool resolves_alike(const struct np_setup *a, const struct np_setup *b)
{
    return a->settings == b->settings &&
           np_route_equivalent(np_routes_default(&a->resolver.routes),
                               np_routes_default(&b->resolver.routes));
}

static void drop_outdated(struct np_engine *engine, struct np_setup *setup)
{
    struct change change = {np_provenance_of(&engine->setup->resolver),
                            np_provenance_of(&setup->resolver)};

    setup->epoch = np_cache_end_epoch(engine->cache);
    np_validator_forget(setup->resolver.validator);
    np_cache_sweep(engine->cache, is_outdated, &change);
    np_cache_set_limit(engine->cache, setup->config->cache_size, np_clock_now());
}

static void pass_to_lanes(struct np_engine *engine, struct np_setup *setup)
{
    struct np_setup *previous = engine->setup;

    pthread_mutex_lock(&engine->setup_mutex);
    engine->setup = setup;
    NP_LIST_EACH (node, &engine->lanes) {
        struct np_lane *lane = NP_CONTAINER(node, struct np_lane, node);

        if (!lane->update_posted)
            np_loop_post(lane->loop, &lane->update);
        lane->update_posted = true;
    }
    pthread_mutex_unlock(&engine->setup_mutex);
    np_setup_release(previous);
}

void np_engine_apply(struct np_engine *engine, struct np_setup *setup)
{
    adopt(engine, setup);
    setup->epoch = engine->setup->epoch;
    if (!resolves_alike(engine->setup, setup))
        drop_outdated(engine, setup);
    pass_to_lanes(engine, setup);
}

struct flush {
    const uint8_t *name;
    bool subtree;
};

static bool is_flushed(void *context, const uint8_t *name, uint16_t type, enum np_entry_kind kind)
{
    const struct flush *flush = context;

    /* A denial of an ancestor, or a DNAME there, would go on speaking for the name. */
    if ((kind == NP_ENTRY_NXDOMAIN || type == NP_TYPE_DNAME) && np_name_below(flush->name, name))
        return true;
    return flush->subtree ? np_name_within(name, flush->name) : np_name_equal(name, flush->name);
}

size_t np_engine_flush(struct np_engine *engine, struct np_setup *setup, const uint8_t *name,
                       bool subtree)
{
    adopt(engine, setup);
    setup->epoch = np_cache_end_epoch(engine->cache);
    np_validator_forget(setup->resolver.validator);
    np_health_forget(engine->health);

    const size_t dropped =
        np_cache_sweep(engine->cache, is_flushed, &(struct flush){name, subtree});
    pass_to_lanes(engine, setup);
    return dropped;
}

void np_engine_forget_failures(struct np_engine *engine)
{
    np_health_forget(engine->health);
    np_cache_forget_failures(engine->cache, np_clock_now());
}
