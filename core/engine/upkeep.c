#include "core/engine/upkeep.h"

#include "core/engine/job.h"

static void start_saving(struct np_lane *lane, struct np_setup *setup);
static void schedule_refresh(struct np_lane *lane);

/* On a worker. */
static void save(struct np_work *work)
{
    np_validator_save(NP_CONTAINER(work, struct np_upkeep, work)->saving->resolver.validator);
}

static void after_save(struct np_work *work, enum np_status status)
{
    struct np_lane *lane = NP_CONTAINER(work, struct np_lane, upkeep.work);

    (void)status; /* nobody cancels it */
    np_setup_release(lane->upkeep.saving);
    lane->upkeep.saving = NULL;
    if (lane->upkeep.save_again)
        start_saving(lane, lane->setup);
}

/* If the pool refuses, the state stays unsaved until the keys are next seen. */
static void start_saving(struct np_lane *lane, struct np_setup *setup)
{
    struct np_upkeep *upkeep = &lane->upkeep;

    upkeep->save_again = upkeep->saving;
    if (upkeep->saving || !np_validator_is_unsaved(setup->resolver.validator))
        return;
    upkeep->saving = np_setup_hold(setup);
    if (np_work_submit(lane->engine->pool, lane->loop, &upkeep->work, NP_WORK_SLOW, save,
                       after_save) != NP_OK) {
        np_setup_release(setup);
        upkeep->saving = NULL;
    }
}

static void refresh(struct np_timer *timer)
{
    struct np_lane *lane = NP_CONTAINER(timer, struct np_lane, upkeep.timer);
    const struct np_resolver *resolver = &lane->setup->resolver;
    struct np_question keys = {.type = NP_TYPE_DNSKEY};

    while ((keys.name = np_validator_take_refresh(resolver->validator, np_loop_now(lane->loop))))
        if (np_routes_find(&resolver->routes, keys.name, keys.type)->validates)
            np_job_join(lane, &keys, &(struct np_budget){0}, NULL);
    schedule_refresh(lane);
}

static void schedule_refresh(struct np_lane *lane)
{
    const np_ms due = np_validator_next_refresh(lane->setup->resolver.validator);

    lane->upkeep.timer.expired = refresh;
    if (due != 0)
        np_timer_start(lane->loop, &lane->upkeep.timer,
                       np_time_until(due, np_loop_now(lane->loop)));
}

void np_upkeep_notice(struct np_lane *lane, struct np_setup *setup)
{
    if (!np_validator_take_news(setup->resolver.validator))
        return;
    start_saving(lane, setup);
    schedule_refresh(lane);
}

void np_upkeep_stop(struct np_lane *lane)
{
    np_timer_stop(lane->loop, &lane->upkeep.timer);
    while (lane->upkeep.saving)
        np_loop_turn(lane->loop, -1);
}
