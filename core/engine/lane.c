#include <stdlib.h>
#include <sys/resource.h>

#include "core/engine/job.h"
#include "core/engine/probe.h"

static void abort_jobs(struct np_lane *lane, enum np_job_abort why)
{
    NP_LIST_EACH (node, &lane->jobs)
        np_job_abort(NP_CONTAINER(node, struct np_job, node), why);
}

static void take_new_setup(struct np_post *post)
{
    struct np_lane *lane = NP_CONTAINER(post, struct np_lane, update);
    struct np_engine *engine = lane->engine;
    struct np_setup *previous = lane->setup;

    pthread_mutex_lock(&engine->setup_mutex);
    lane->setup = np_setup_hold(engine->setup);
    lane->update_posted = false;
    pthread_mutex_unlock(&engine->setup_mutex);

    lane->dialer.tls = &lane->setup->settings->tls;
    if (lane->setup->epoch != previous->epoch) {
        abort_jobs(lane, NP_JOB_SUPERSEDED);
        np_dialer_hang_up(&lane->dialer);
    }
    np_setup_release(previous);
    if (lane->changed && !lane->closing)
        lane->changed(lane->context);
}

/* A quarter of the descriptors, shared among the lanes, may go to waiting for late replies. */
static size_t socket_allowance(const struct np_config *config)
{
    struct rlimit limit = {0};

    getrlimit(RLIMIT_NOFILE, &limit);
    return NP_MIN(limit.rlim_cur / 4, NP_FLIGHTS_MAX / 4) / config->io_threads;
}

/* What failed a moment ago would now succeed, as it would for a program that asked by itself. */
static void on_outage_over(struct np_dialer *dialer)
{
    const struct np_lane *lane = NP_CONTAINER(dialer, struct np_lane, dialer);

    np_cache_forget_failures(lane->engine->cache, np_loop_now(lane->loop));
}

struct np_lane *np_lane_new(struct np_engine *engine, struct np_loop *loop,
                            np_lane_change_fn *changed, void *context)
{
    struct np_lane *lane = calloc(1, sizeof *lane);

    if (!lane)
        return NULL;
    lane->engine = engine;
    lane->loop = loop;
    lane->setup = np_setup_hold(engine->setup);
    lane->update.deliver = take_new_setup;
    lane->changed = changed;
    lane->context = context;
    lane->socket_allowance = socket_allowance(lane->setup->config);
    np_dialer_init(&lane->dialer, loop, engine->health);
    lane->dialer.outage_over = on_outage_over;
    lane->dialer.tls = &lane->setup->settings->tls;
    np_list_init(&lane->lookups);
    np_list_init(&lane->jobs);
    np_list_init(&lane->probes);
    np_list_append(&engine->lanes, &lane->node);
    return lane;
}

void np_lane_close(struct np_lane *lane)
{
    lane->closing = true;
    NP_LIST_EACH (node, &lane->lookups)
        np_lookup_cancel(NP_CONTAINER(node, struct np_lookup, node));
    abort_jobs(lane, NP_JOB_SHUTDOWN);
    np_probes_stop(lane);
    while (!np_list_empty(&lane->lookups) || !np_list_empty(&lane->jobs) ||
           lane->dialer.flush_posted)
        np_loop_turn(lane->loop, -1);
    np_upkeep_stop(lane);
    np_dialer_hang_up(&lane->dialer);
    np_loop_flush(lane->loop);
}

struct np_loop *np_lane_loop(const struct np_lane *lane)
{
    return lane->loop;
}

struct np_pool *np_lane_pool(const struct np_lane *lane)
{
    return lane->engine->pool;
}

struct np_log *np_lane_log(const struct np_lane *lane)
{
    return lane->engine->log;
}

const struct np_lane_counters *np_lane_counters(const struct np_lane *lane)
{
    return &lane->counters;
}

struct np_setup *np_lane_setup(const struct np_lane *lane)
{
    return lane->setup;
}
