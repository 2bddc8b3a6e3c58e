#include "core/engine/job.h"

#include <stdlib.h>

#include "core/engine/probe.h"

static void after_step(struct np_work *work, enum np_status status);

void np_job_release(struct np_job *job)
{
    if (--job->flight.references > 0)
        return;
    np_task_destroy(&job->task);
    np_setup_release(job->setup);
    free(job);
}

static struct np_exchange *take_exchange(struct np_job *job, size_t index)
{
    struct np_exchange *exchange = job->exchanges[index];

    for (job->exchange_count--; index < job->exchange_count; index++)
        job->exchanges[index] = job->exchanges[index + 1];
    return exchange;
}

static void stop_waiting(struct np_job *job)
{
    while (job->exchange_count > 0)
        np_exchange_free(take_exchange(job, 0));
    np_timer_stop(job->lane->loop, &job->timer);
    job->timed_out = false;
}

static void log_outcome(const struct np_job *job)
{
    const struct np_entry *outcome = np_answer_outcome(&job->task.answer);
    const struct np_question *question = &job->task.question;

    /* Names are private, so they stay out of the log unless it is turned up. */
    if (outcome->kind == NP_ENTRY_FAILURE && !job->aborted)
        np_log(job->lane->engine->log, NP_LOG_DEBUG, "%s %s failed: %s",
               np_name_text(question->name).text, np_type_text(question->type).text,
               outcome->fault.reason);
}

static void finish(struct np_job *job)
{
    stop_waiting(job);
    log_outcome(job);
    if (job->task.validates)
        job->lane->counters.verdicts[np_answer_security(&job->task.answer)]++;
    np_upkeep_notice(job->lane, job->setup);
    np_list_remove(&job->node);
    np_flights_land(job->lane->engine->flights, &job->flight);
    np_job_release(job);
}

static void give_up(struct np_job *job, const char *reason)
{
    if (!job->aborted)
        np_log(job->lane->engine->log, NP_LOG_WARNING, "a lookup failed: %s", reason);
    np_task_abort(&job->task, reason);
    finish(job);
}

/* On a worker. */
static void step(struct np_work *work)
{
    struct np_job *job = NP_CONTAINER(work, struct np_job, work);

    job->action = np_task_step(&job->task, &job->event);
}

static void release_event(struct np_job *job)
{
    np_exchange_free(job->consumed);
    job->consumed = NULL;
    if (job->sublookup)
        np_lookup_release(job->sublookup);
    free(job->sublookup);
    job->sublookup = NULL;
}

static void submit(struct np_job *job, struct np_event event)
{
    struct np_lane *lane = job->lane;

    job->event = event;
    job->event.now = np_loop_now(lane->loop);
    job->event.wall_clock = np_clock_wall();
    job->stepping = np_random_next(&lane->dialer.random, &job->event.luck) &&
                    np_work_submit(lane->engine->pool, lane->loop, &job->work, NP_WORK_CPU, step,
                                   after_step) == NP_OK;
    if (!job->stepping) {
        release_event(job);
        give_up(job, "the workers are overloaded");
    }
}

/* The servers that recursion meets are too many to tell apart. */
static void count_traffic(const struct np_job *job, const struct np_address *server,
                          struct np_traffic traffic)
{
    struct np_lane_counters *counters = &job->lane->counters;
    const np_upstream_list upstreams = job->task.route->upstreams;

    np_traffic_add(&counters->traffic, traffic);
    for (size_t i = 0; i < upstreams.count; i++) {
        if (np_address_equal(&upstreams.items[i].address, server)) {
            np_traffic_add(np_counters_upstream(counters, server, np_loop_now(job->lane->loop)),
                           traffic);
            return;
        }
    }
}

static void submit_exchange(struct np_job *job, struct np_exchange *exchange)
{
    if (np_error_is_local(exchange->error)) {
        np_exchange_free(exchange);
        give_up(job, "out of sockets or memory");
        return;
    }
    /* A certificate or a path that is wrong stays wrong until someone is told. */
    if (exchange->detail)
        np_log(job->lane->engine->log, NP_LOG_WARNING, "upstream %s: %s",
               np_address_text(&exchange->attempt.server).text, exchange->detail);
    if (exchange->error)
        count_traffic(job, &exchange->attempt.server, (struct np_traffic){.errors = 1});
    job->consumed = exchange;
    submit(job, (struct np_event){
                    .kind = exchange->error ? NP_EVENT_ERROR : NP_EVENT_REPLY,
                    .attempt = exchange->attempt,
                    .sent = exchange->sent,
                    .reply = exchange->reply,
                    .age = exchange->age,
                    .error = exchange->error,
                    .detail = exchange->detail,
                });
}

/* Gives the task whatever has happened since its last step, if it is ready to hear. */
static void resume(struct np_job *job)
{
    if (job->stepping || job->sublookup)
        return;
    for (size_t i = 0; i < job->exchange_count; i++) {
        if (job->exchanges[i]->finished) {
            submit_exchange(job, take_exchange(job, i));
            return;
        }
    }
    if (job->timed_out) {
        job->timed_out = false;
        submit(job, (struct np_event){.kind = NP_EVENT_TIMEOUT});
    }
}

static void on_exchange(struct np_exchange *exchange)
{
    resume(exchange->owner);
}

static void on_timeout(struct np_timer *timer)
{
    struct np_job *job = NP_CONTAINER(timer, struct np_job, timer);
    const struct np_exchange *newest =
        job->exchange_count > 0 ? job->exchanges[job->exchange_count - 1] : NULL;

    if (job->aborted) {
        np_job_abort(job, job->aborted);
        return;
    }
    if (newest && !newest->finished) {
        count_traffic(job, &newest->attempt.server, (struct np_traffic){.timeouts = 1});
        if (newest->attempt.telling)
            np_health_silent(job->lane->engine->health, &newest->attempt.server, newest->sent,
                             np_loop_now(job->lane->loop));
    }
    job->timed_out = true;
    resume(job);
}

/* The first try is kept longest: from a slow server, its reply is the one that comes first. */
static void make_room_for_exchange(struct np_job *job)
{
    const bool scarce = job->lane->dialer.open_sockets > job->lane->socket_allowance;

    for (size_t i = job->exchange_count; scarce && i > 0; i--)
        if (!job->exchanges[i - 1]->finished)
            np_exchange_free(take_exchange(job, i - 1));
    if (job->exchange_count == NP_JOB_EXCHANGES)
        np_exchange_free(take_exchange(job, 1));
}

static void send_query(struct np_job *job, const struct np_action *action)
{
    struct np_lane *lane = job->lane;

    make_room_for_exchange(job);
    struct np_exchange *exchange = np_dial(&lane->dialer, &action->query, on_exchange, job);
    if (!exchange) {
        give_up(job, "out of memory");
        return;
    }
    job->exchanges[job->exchange_count++] = exchange;
    count_traffic(job, &exchange->attempt.server, (struct np_traffic){.queries = 1});
    job->timed_out = false;
    np_timer_start(lane->loop, &job->timer, action->wait);
    if (action->probe)
        np_probe_start(lane, action->query, action->probe);
    resume(job);
}

static void on_sublookup(struct np_lookup *lookup)
{
    struct np_job *job = NP_CONTAINER(lookup->waiter.held, struct np_job, flight);

    /* A step would take the cancelled lookup for a failure, and cache that. */
    if (job->aborted) {
        release_event(job);
        give_up(job, "cancelled");
        return;
    }
    job->task.spent = lookup->spent;
    submit(job, (struct np_event){
                    .kind = NP_EVENT_ANSWERED,
                    .outcome = np_answer_outcome(&lookup->answer),
                    .circumstantial = lookup->circumstantial,
                });
}

static void start_sublookup(struct np_job *job, const struct np_action *action)
{
    np_timer_stop(job->lane->loop, &job->timer);
    job->sublookup = malloc(sizeof *job->sublookup);
    if (job->sublookup)
        np_lookup_start_for(job->lane, job->sublookup, &action->question, on_sublookup,
                            &(struct np_sponsor){&job->flight, job->task.spent, job->task.tracer,
                                                 action->wanted_by});
    else
        give_up(job, "out of memory");
}

static void after_step(struct np_work *work, enum np_status status)
{
    struct np_job *job = NP_CONTAINER(work, struct np_job, work);
    const struct np_action *action = &job->action;

    job->stepping = false;
    release_event(job);
    if (job->aborted || status != NP_OK) {
        give_up(job, "cancelled");
        return;
    }
    if (action->moved_on)
        stop_waiting(job);
    switch (action->kind) {
    case NP_ACTION_SEND:
        send_query(job, action);
        break;
    case NP_ACTION_WAIT:
        resume(job);
        break;
    case NP_ACTION_LOOKUP:
        start_sublookup(job, action);
        break;
    case NP_ACTION_FINISH:
        finish(job);
        break;
    }
}

void np_job_abort(struct np_job *job, enum np_job_abort why)
{
    job->aborted = why;
    if (job->stepping)
        return;
    if (job->sublookup)
        np_lookup_cancel(job->sublookup);
    else
        give_up(job, "cancelled");
}

void np_job_desert(struct np_job *job)
{
    if (job->aborted || !np_flights_can_spare(job->lane->engine->flights, &job->flight))
        return;
    job->aborted = NP_JOB_SUPERSEDED;
    np_timer_start(job->lane->loop, &job->timer, 0);
}

static struct np_job *new_job(struct np_lane *lane, const struct np_question *question)
{
    struct np_job *job = calloc(1, sizeof *job);
    struct np_setup *setup = lane->setup;

    if (!job)
        return NULL;
    job->flight.references = 1;
    job->lane = lane;
    job->setup = np_setup_hold(setup);
    job->timer.expired = on_timeout;
    if (!np_task_init(&job->task, &setup->resolver, question, setup->epoch,
                      np_writer_of(job->memory, sizeof job->memory))) {
        np_job_release(job);
        return NULL;
    }
    /* A task never sees local data, so which front door asked makes no difference. */
    job->task.question.flags &= ~(unsigned)NP_ASK_DNS_ONLY;
    job->flight.question = job->task.question;
    job->flight.epoch = setup->epoch;
    return job;
}

enum np_boarding np_job_join(struct np_lane *lane, const struct np_question *question,
                             const struct np_budget *spent, struct np_waiter *waiter)
{
    struct np_job *job = lane->closing ? NULL : new_job(lane, question);

    if (!job)
        return NP_BOARDING_FULL;

    const enum np_boarding boarding =
        np_flights_board(lane->engine->flights, &job->flight, waiter, np_loop_now(lane->loop));
    if (boarding != NP_BOARDED_NEW) {
        lane->counters.joined += waiter && boarding == NP_BOARDED_EXISTING;
        np_job_release(job);
        return boarding;
    }
    job->task.spent = *spent;
    job->task.serial = lane->jobs_started++;
    job->task.refresh = !waiter;
    job->task.wanted_by = waiter ? waiter->wanted_by : 0;
    if (waiter)
        job->task.tracer =
            (struct np_tracer){np_trace_hold(waiter->tracer.trace), waiter->tracer.depth};
    job->task.is_subtask =
        (waiter && waiter->held) || spent->queries > 0 || spent->crypto.checks > 0;
    lane->counters.started++;
    lane->counters.prefetches += !waiter;
    np_list_append(&lane->jobs, &job->node);
    submit(job, (struct np_event){.kind = NP_EVENT_START});
    return NP_BOARDED_NEW;
}
