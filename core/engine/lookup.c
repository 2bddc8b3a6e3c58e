#include "core/engine/lookup.h"

#include "core/engine/job.h"

enum {
    GRACE = 500,           /* lets a job that runs out of time say why, and what it spent */
    STALE_PATIENCE = 1200, /* before expired data stands in; RFC 8767 allows 1800 */
    RETRIES_AFTER_HASTE = 4,
};

static void prefetch(struct np_lane *lane, const struct np_walk *walk)
{
    if (walk->fading.name)
        np_job_join(lane, &walk->fading, &(struct np_budget){0}, NULL);
}

bool np_lane_peek(struct np_lane *lane, const struct np_question *question, struct np_arena *arena,
                  struct np_answer *answer)
{
    struct np_walk *walk = np_arena_alloc(arena, sizeof *walk);

    if (!walk)
        return false;
    np_walk_init(walk, question, arena);
    if (!np_walk_advance(walk, lane->setup, np_loop_now(lane->loop)))
        return false;
    prefetch(lane, walk);
    *answer = walk->answer;
    return true;
}

static void begin_walk(struct np_lookup *lookup, struct np_question question)
{
    np_walk_init(&lookup->walk, &question, &lookup->arena);
    lookup->walk.outlives_setup = true;
    lookup->walk.internal |= lookup->waiter.held != NULL;
    lookup->walk.tracer = lookup->waiter.tracer;
}

static void complete(struct np_lookup *lookup)
{
    np_timer_stop(lookup->lane->loop, &lookup->timer);
    np_list_remove(&lookup->node);
    prefetch(lookup->lane, &lookup->walk);
    lookup->answer = lookup->walk.answer;
    np_origin_join(&lookup->origin, (struct np_origin){.kind = np_answer_origin(&lookup->answer)});
    lookup->done(lookup);
}

static void use_stale(struct np_lookup *lookup)
{
    np_walk_use_stale(&lookup->walk, lookup->lane->setup, np_loop_now(lookup->lane->loop));
}

static void fall_back(struct np_lookup *lookup, enum np_ede code, const char *reason)
{
    lookup->origin.kind = NP_FROM_NETWORK;
    if (lookup->walk.stale.stale)
        use_stale(lookup);
    else
        np_walk_fail(&lookup->walk, code, reason);
}

static void start_timer(struct np_lookup *lookup)
{
    struct np_loop *loop = lookup->lane->loop;
    const np_ms wanted_by = lookup->waiter.wanted_by;
    np_ms due = lookup->started + NP_TASK_TIME + GRACE;

    if (wanted_by != 0)
        due = lookup->pays ? wanted_by + GRACE : wanted_by;
    if (lookup->walk.stale.stale)
        due = NP_MIN(due, NP_MIN(lookup->started, lookup->waiter.since) + STALE_PATIENCE);

    np_timer_start(loop, &lookup->timer, np_time_until(due, np_loop_now(loop)));
}

/* True if the lookup now waits for a job. If not, the walk has moved on without one. */
static bool wait_for_job(struct np_lookup *lookup)
{
    struct np_walk *walk = &lookup->walk;
    const struct np_question link = np_walk_link(walk);
    const enum np_boarding boarding =
        np_job_join(lookup->lane, &link, &lookup->spent, &lookup->waiter);

    if (boarding == NP_BOARDED_NEW || boarding == NP_BOARDED_EXISTING) {
        lookup->pays = boarding == NP_BOARDED_NEW;
        if (!lookup->pays)
            NP_TRACE(walk->tracer, NP_NOTE_CACHE, "waiting for the same lookup, already under way");
        start_timer(lookup);
        return true;
    }
    lookup->circumstantial = true;
    if (boarding == NP_BOARDING_CYCLE) {
        fall_back(lookup, NP_EDE_NO_REACHABLE_AUTHORITY, "finding it depends on itself");
        return false;
    }
    if (!lookup->lane->closing)
        np_log(lookup->lane->engine->log, NP_LOG_WARNING, "too many lookups are in flight");
    fall_back(lookup, NP_EDE_OTHER, "too many lookups are in flight");
    return false;
}

/* True once the answer is complete; false while the lookup waits. */
static bool proceed(struct np_lookup *lookup)
{
    const struct np_lane *lane = lookup->lane;

    while (!np_walk_advance(&lookup->walk, lane->setup, np_loop_now(lane->loop))) {
        if (lookup->cancelled)
            np_walk_fail(&lookup->walk, NP_EDE_OTHER, "cancelled");
        else if (wait_for_job(lookup))
            return false;
    }
    return true;
}

/* Such restarts need no count: each takes a change of setup, and the time limit runs on. */
static bool came_by_old_routes(const struct np_lookup *lookup, const struct np_job *job)
{
    return job->aborted == NP_JOB_SUPERSEDED || job->flight.epoch != lookup->lane->setup->epoch;
}

/* True, a few times at most, if the job failed for another asker's reasons. */
static bool claim_retry(struct np_lookup *lookup, const struct np_job *job)
{
    if (!job->task.circumstantial || lookup->pays ||
        lookup->retries >= (job->task.wanted_by != 0 ? RETRIES_AFTER_HASTE : 1))
        return false;
    lookup->retries++;
    return true;
}

static void take_answer(struct np_lookup *lookup, const struct np_job *job)
{
    const struct np_entry *first = &job->task.answer.chain[0];
    const bool outage = first->kind == NP_ENTRY_FAILURE && first->security != NP_BOGUS &&
                        first->rcode != NP_RCODE_YXDOMAIN;

    if (lookup->pays)
        lookup->spent = job->task.spent;
    if (came_by_old_routes(lookup, job) || claim_retry(lookup, job)) {
        begin_walk(lookup, lookup->walk.question);
        return;
    }
    if (job->task.source.family != 0 || first->kind == NP_ENTRY_FAILURE)
        np_origin_join(&lookup->origin, (struct np_origin){NP_FROM_NETWORK, job->task.source});
    lookup->circumstantial |= job->task.circumstantial;
    if (outage && lookup->walk.stale.stale)
        use_stale(lookup);
    else
        np_walk_extend(&lookup->walk, lookup->lane->setup, &job->task.answer);
}

/* Its job has ended, or the lookup has posted to itself so as to report from a clean stack. */
static void on_post(struct np_post *post)
{
    struct np_lookup *lookup = NP_CONTAINER(post, struct np_lookup, waiter.post);

    if (lookup->waiter.flight) {
        struct np_job *job = NP_CONTAINER(lookup->waiter.flight, struct np_job, flight);

        lookup->waiter.flight = NULL;
        take_answer(lookup, job);
        np_job_release(job);
    }
    if (proceed(lookup))
        complete(lookup);
}

static bool stop_waiting(struct np_lookup *lookup)
{
    return np_flights_leave(lookup->lane->engine->flights, &lookup->waiter);
}

static void on_timeout(struct np_timer *timer)
{
    struct np_lookup *lookup = NP_CONTAINER(timer, struct np_lookup, timer);

    if (!stop_waiting(lookup))
        return;
    lookup->circumstantial |= lookup->waiter.wanted_by != 0;
    fall_back(lookup, NP_EDE_NO_REACHABLE_AUTHORITY, "timed out");
    if (proceed(lookup))
        complete(lookup);
}

void np_lookup_start_for(struct np_lane *lane, struct np_lookup *lookup,
                         const struct np_question *question, np_lookup_fn *done,
                         const struct np_sponsor *sponsor)
{
    const struct np_tracer within = {sponsor->tracer.trace, sponsor->tracer.depth + 1};

    NP_TRACE(sponsor->tracer, NP_NOTE_LOOKUP, "%s %s", np_name_text(question->name).text,
             np_type_text(question->type).text);
    *lookup = (struct np_lookup){
        .lane = lane,
        .done = done,
        .waiter = {.loop = lane->loop,
                   .post.deliver = on_post,
                   .held = sponsor->flight,
                   .tracer = within,
                   .wanted_by = sponsor->wanted_by},
        .timer.expired = on_timeout,
        .started = np_loop_now(lane->loop),
        .spent = sponsor->spent,
    };
    np_list_init(&lookup->waiter.node);
    np_list_append(&lane->lookups, &lookup->node);
    np_arena_init(&lookup->arena, lookup->memory, sizeof lookup->memory);

    const uint8_t *name = np_name_clone(&lookup->arena, question->name);
    begin_walk(lookup,
               (struct np_question){name ? name : NP_ROOT, question->type, question->flags});
    if (!name)
        np_walk_fail(&lookup->walk, NP_EDE_OTHER, "out of memory");
    if (proceed(lookup))
        np_loop_post(lane->loop, &lookup->waiter.post);
}

void np_lookup_start(struct np_lane *lane, struct np_lookup *lookup,
                     const struct np_question *question, np_lookup_fn *done)
{
    np_lookup_start_for(lane, lookup, question, done, &(struct np_sponsor){0});
}

void np_lookup_start_traced(struct np_lane *lane, struct np_lookup *lookup,
                            const struct np_question *question, np_lookup_fn *done,
                            struct np_trace *trace)
{
    np_lookup_start_for(lane, lookup, question, done, &(struct np_sponsor){.tracer.trace = trace});
}

void np_lookup_cancel(struct np_lookup *lookup)
{
    struct np_flight *flight = lookup->waiter.flight;
    struct np_job *job = flight ? NP_CONTAINER(flight, struct np_job, flight) : NULL;
    const bool is_ours = job && job->lane == lookup->lane; /* another lane may free its own */

    lookup->cancelled = true;
    if (!stop_waiting(lookup))
        return;
    if (is_ours)
        np_job_desert(job);
    np_loop_post(lookup->lane->loop, &lookup->waiter.post);
}

void np_lookup_release(struct np_lookup *lookup)
{
    np_arena_release(&lookup->arena);
}
