#include "daemon/keeper.h"

#include <limits.h>
#include <stdlib.h>
#include <sys/stat.h>

#include "core/base/replace.h"
#include "core/cache/snapshot.h"
#include "core/resolve/provenance.h"

enum {
    SMALL_SNAPSHOT = 1 << 20,       /* loads in a few milliseconds */
    AFTER_DROPPING = 2 * NP_SECOND, /* so that a crash does not bring back what was flushed */
};

/* Differs whenever the cache does. */
struct edition {
    uint64_t stores;
    uint32_t epoch;
};

struct np_keeper {
    struct np_engine *engine;
    struct np_lane *lane; /* tells of new setups */
    uint32_t epoch;       /* of the latest */
    struct np_pool *pool; /* NULL once stopped */
    struct np_timer timer;
    np_ms due; /* 0 while the timer is stopped */

    struct np_work work;
    struct np_setup *setup; /* held while there is work; the worker then has `on_disk` too */
    struct edition on_disk;
};

struct errand {
    char path[PATH_MAX + sizeof "/cache"];
    struct np_provenance provenance;
    struct np_snapshot snapshot;
};

static void prepare(struct errand *errand, const struct np_setup *setup)
{
    snprintf(errand->path, sizeof errand->path, "%s/cache", setup->config->state_dir);
    errand->provenance = np_provenance_of(&setup->resolver);
    errand->snapshot = (struct np_snapshot){
        .path = errand->path,
        .cache = setup->resolver.cache,
        .config = setup->config,
        .epoch = setup->epoch,
        .provenance = np_provenance_find,
        .context = &errand->provenance,
        .now = np_clock_now(),
        .wall_ms = np_clock_wall_ms(),
    };
}

static void load(const struct np_keeper *keeper, const struct np_setup *setup)
{
    struct np_log *log = np_lane_log(keeper->lane);
    struct np_snapshot_tally tally;
    struct np_error error;
    struct errand errand;

    prepare(&errand, setup);
    np_file_remove_drafts(errand.path);
    if (np_snapshot_load(&errand.snapshot, &tally, &error) != NP_OK)
        np_log(log, NP_LOG_WARNING, "%s; starting with an empty cache", error.text);
    if (tally.from_the_future)
        np_log(log, NP_LOG_WARNING,
               "the clock has gone back since %s was saved; its entries count as expired",
               errand.path);
    if (tally.found > 0)
        np_log(log, NP_LOG_INFO, "restored %zu of %zu saved cache entries", tally.restored,
               tally.found);
}

static void save(struct np_keeper *keeper, const struct np_setup *setup)
{
    const struct edition edition = {np_cache_stats(setup->resolver.cache).stores, setup->epoch};
    struct np_error error;
    struct errand errand;

    if (edition.stores == keeper->on_disk.stores && edition.epoch == keeper->on_disk.epoch)
        return;
    prepare(&errand, setup);

    const enum np_status status = np_snapshot_save(&errand.snapshot, &error);
    if (status == NP_OK)
        keeper->on_disk = edition;
    else if (status != NP_ERR_CANCELLED)
        np_log(np_lane_log(keeper->lane), NP_LOG_WARNING, "%s; the cache is not saved", error.text);
}

static void load_work(struct np_work *work)
{
    const struct np_keeper *keeper = NP_CONTAINER(work, struct np_keeper, work);

    load(keeper, keeper->setup);
}

static void save_work(struct np_work *work)
{
    struct np_keeper *keeper = NP_CONTAINER(work, struct np_keeper, work);

    save(keeper, keeper->setup);
}

static np_ms interval_of(const struct np_keeper *keeper)
{
    return (np_ms)np_lane_setup(keeper->lane)->config->snapshot_interval * NP_SECOND;
}

/* Brings the next save forward, never back. */
static void save_within(struct np_keeper *keeper, np_ms delay)
{
    struct np_loop *loop = np_lane_loop(keeper->lane);
    const np_ms due = np_loop_now(loop) + delay;

    if (keeper->pool && interval_of(keeper) > 0 && (keeper->due == 0 || due < keeper->due)) {
        keeper->due = due;
        np_timer_start(loop, &keeper->timer, delay);
    }
}

static void after_work(struct np_work *work, enum np_status status)
{
    struct np_keeper *keeper = NP_CONTAINER(work, struct np_keeper, work);

    (void)status;
    np_setup_release(keeper->setup);
    keeper->setup = NULL;
    save_within(keeper, interval_of(keeper));
}

static void submit(struct np_keeper *keeper, np_work_fn *work)
{
    keeper->setup = np_setup_hold(np_lane_setup(keeper->lane));
    if (np_work_submit(keeper->pool, np_lane_loop(keeper->lane), &keeper->work, NP_WORK_SLOW, work,
                       after_work) != NP_OK)
        after_work(&keeper->work, NP_ERR_CANCELLED);
}

static void on_timer(struct np_timer *timer)
{
    struct np_keeper *keeper = NP_CONTAINER(timer, struct np_keeper, timer);

    keeper->due = 0;
    if (keeper->setup)
        save_within(keeper, AFTER_DROPPING);
    else if (interval_of(keeper) > 0)
        submit(keeper, save_work);
}

static void on_new_setup(void *context)
{
    struct np_keeper *keeper = context;
    const uint32_t epoch = np_lane_setup(keeper->lane)->epoch;

    save_within(keeper, epoch != keeper->epoch ? AFTER_DROPPING : interval_of(keeper));
    keeper->epoch = epoch;
}

static bool is_large(const struct np_setup *setup)
{
    struct errand errand;
    struct stat about;

    prepare(&errand, setup);
    return stat(errand.path, &about) == 0 && about.st_size > SMALL_SNAPSHOT;
}

struct np_keeper *np_keeper_start(struct np_engine *engine, struct np_loop *loop)
{
    const struct np_setup *setup = np_engine_setup(engine);
    struct np_keeper *keeper = calloc(1, sizeof *keeper);

    if (!keeper)
        return NULL;
    keeper->timer.expired = on_timer;
    keeper->engine = engine;
    keeper->epoch = keeper->on_disk.epoch = setup->epoch;
    keeper->pool = np_pool_new(1, 1);
    keeper->lane = keeper->pool ? np_lane_new(engine, loop, on_new_setup, keeper) : NULL;
    if (!keeper->lane) {
        np_keeper_free(keeper);
        return NULL;
    }
    if (interval_of(keeper) > 0 && is_large(setup))
        submit(keeper, load_work);
    else if (interval_of(keeper) > 0)
        load(keeper, setup);
    save_within(keeper, interval_of(keeper));
    return keeper;
}

void np_keeper_stop(struct np_keeper *keeper)
{
    if (!keeper)
        return;
    np_lane_close(keeper->lane);
    np_timer_stop(np_lane_loop(keeper->lane), &keeper->timer);
    np_pool_free(keeper->pool); /* a load must finish, or the last save would lose the rest */
    keeper->pool = NULL;

    const struct np_setup *setup = np_engine_setup(keeper->engine);
    if (setup->config->snapshot_interval > 0)
        save(keeper, setup);
}

void np_keeper_free(struct np_keeper *keeper)
{
    if (!keeper)
        return;
    np_pool_free(keeper->pool);
    np_setup_release(keeper->setup);
    free(keeper);
}
