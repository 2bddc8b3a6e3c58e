#include "core/resolve/task.h"

#include <stdalign.h>

#include "core/resolve/step.h"

enum {
    SCRATCH_SIZE = 16 * 1024,
    WAIT_MAX = 3 * NP_SECOND,
    TCP_WAIT_MIN = 2 * NP_SECOND,
    TLS_WAIT_MIN = 750, /* by when a silent connection is in doubt, so the retry gets a new one */
    FAILURE_TTL = 3,    /* RFC 9520 asks for at least a second; users want recovery within five */
};

bool np_task_init(struct np_task *task, const struct np_resolver *resolver,
                  const struct np_question *question, uint32_t epoch, struct np_writer memory)
{
    *task = (struct np_task){.resolver = resolver, .question = *question, .epoch = epoch};
    np_arena_init(&task->arena, memory.data, memory.capacity);
    task->question.name = np_name_clone(&task->arena, question->name);
    task->asking = task->question.name;
    task->setback = np_entry_failure(task->question.name, question->type, (struct np_fault){0});
    return task->question.name;
}

void np_task_destroy(struct np_task *task)
{
    np_trace_release(task->tracer.trace);
    np_arena_release(&task->arena);
}

void np_task_abort(struct np_task *task, const char *reason)
{
    task->setback = np_entry_failure(task->question.name, task->question.type,
                                     (struct np_fault){NP_EDE_OTHER, reason});
    task->answer = (struct np_answer){&task->setback, 1};
    task->circumstantial = true;
}

static bool is_forwarding(const struct np_task *task)
{
    return task->route->kind == NP_ROUTE_FORWARD;
}

static void trace_route(const struct np_task *task)
{
    static const char *const manners[] = {[NP_ROUTE_RECURSE] = "recurse",
                                          [NP_ROUTE_STUB] = "recurse from stub servers",
                                          [NP_ROUTE_FORWARD] = "forward"};
    const bool checks = task->validates && !(task->question.flags & NP_ASK_UNCHECKED);

    /* For each key and server name the default would be mere noise. */
    if (!task->is_subtask || !np_name_is_root(task->route->zone))
        NP_TRACE(task->tracer, NP_NOTE_RULE, "for names under %s %s%s",
                 np_name_text(task->route->zone).text, manners[task->route->kind],
                 checks ? " and validate" : "");
}

static enum np_next start(struct np_step *step)
{
    struct np_task *task = step->task;
    const struct np_question *question = &task->question;

    task->deadline = task->wanted_by ? task->wanted_by : step->event->now + NP_TASK_TIME;
    task->route = np_routes_find(&step->resolver->routes, question->name, question->type);
    task->validates = task->route->validates && np_validator_covers(step->resolver->validator,
                                                                    question->name, question->type);
    trace_route(task);
    return task->refresh || question->flags & NP_ASK_GLUE ? NP_NEXT_ROUTE
                                                          : np_settle_from_cache(step);
}

static enum np_next fail(struct np_step *step)
{
    struct np_task *task = step->task;
    struct np_entry *failure = &task->setback;

    if (!failure->fault.reason)
        np_step_setback(step, NP_EDE_NO_REACHABLE_AUTHORITY, "no usable server for %s",
                        np_name_text(task->zone).text);
    if (task->question.flags & NP_ASK_UNCHECKED)
        failure->security = NP_UNCHECKED;

    /* What failed only for one asker's sake must not fail for the next. */
    task->circumstantial &= task->is_subtask;
    if (!task->circumstantial) {
        failure->set.ttl = FAILURE_TTL;
        np_step_store(step, failure);
    }
    task->answer = (struct np_answer){failure, 1};
    step->action.kind = NP_ACTION_FINISH;
    return NP_NEXT_ACT;
}

static uint16_t query_flags(const struct np_task *task)
{
    if (!is_forwarding(task))
        return 0;
    /* When we validate, we want to see bogus data ourselves (RFC 6840 section 5.9). */
    return task->validates || task->question.flags & NP_ASK_UNCHECKED ? NP_FLAG_RD | NP_FLAG_CD
                                                                      : NP_FLAG_RD;
}

/* A stream loses nothing, and may have to be set up first. */
static np_ms least_wait(const struct np_candidate *candidate)
{
    if (candidate->encrypted)
        return (np_ms)TLS_WAIT_MIN << candidate->tries;
    return candidate->tcp ? TCP_WAIT_MIN : 0;
}

static np_ms wait_for(const struct np_step *step, const struct np_choice *choice)
{
    const np_ms backed_off = (np_ms)choice->health.timeout << choice->candidate->tries;
    const np_ms wait = NP_CLAMP(backed_off, least_wait(choice->candidate), WAIT_MAX);

    return NP_MIN(wait, step->task->deadline - step->event->now);
}

static enum np_next send_to(struct np_step *step, const struct np_choice *choice)
{
    struct np_task *task = step->task;
    struct np_candidate *candidate = choice->candidate;

    /* Keys and signatures cannot be had without EDNS, so a validator always offers it first. */
    const bool plain = candidate->plain || (choice->health.no_edns && !task->validates);
    const np_ms wait = wait_for(step, choice);

    step->action.kind = NP_ACTION_SEND;
    step->action.query = (struct np_outgoing){
        .attempt = {.server = candidate->address,
                    .encrypted = candidate->encrypted,
                    .flags = query_flags(task),
                    .edns = !plain,
                    .tcp = candidate->tcp,
                    .telling = candidate->tries == 0 && wait >= choice->health.timeout},
        .name = task->asking,
        .type = task->asking == task->question.name ? task->question.type : NP_TYPE_A,
    };
    step->action.wait = wait;
    step->action.probe = choice->probe;
    NP_TRACE(task->tracer, NP_NOTE_QUERY, "ask %s for %s %s%s%s",
             candidate->encrypted ? np_upstream_text(candidate->encrypted).text
                                  : np_address_text(&candidate->address).text,
             np_name_text(task->asking).text, np_type_text(step->action.query.type).text,
             candidate->tcp ? " over TCP" : "", plain ? " without EDNS" : "");
    candidate->tries++;
    task->spent.queries++;
    task->awaits = NP_AWAITS_SERVER;
    task->awaited = candidate->address;
    return NP_NEXT_ACT;
}

static bool has_budget(struct np_step *step)
{
    struct np_task *task = step->task;

    if (task->spent.queries >= NP_QUERIES_MAX) {
        np_step_setback(step, NP_EDE_OTHER, "gave up after %d queries", NP_QUERIES_MAX);
        task->circumstantial = true;
        return false;
    }
    if (step->event->now < task->deadline)
        return true;
    task->circumstantial |= task->wanted_by != 0;
    np_step_setback(step, NP_EDE_NO_REACHABLE_AUTHORITY, "timed out asking the servers for %s",
                    np_name_text(task->zone).text);
    return false;
}

static enum np_next ask(struct np_step *step)
{
    struct np_task *task = step->task;

    if (!has_budget(step))
        return NP_NEXT_FAIL;

    const struct np_choice choice = np_roster_choose(
        &task->roster, step->resolver->health, task->zone, step->event->luck, step->event->now);
    if (!choice.promising && np_iterate_recruit(step, &choice))
        return NP_NEXT_ACT;
    return choice.candidate ? send_to(step, &choice) : NP_NEXT_FAIL;
}

/* Asks the same server the same thing at once, in the manner it has just called for. */
static enum np_next ask_again(struct np_step *step, struct np_candidate *candidate)
{
    const struct np_choice choice = {
        .candidate = candidate,
        .health = np_health_of(step->resolver->health, &candidate->address, step->task->zone,
                               step->event->now),
    };

    return has_budget(step) ? send_to(step, &choice) : NP_NEXT_FAIL;
}

static enum np_next keep_waiting(struct np_step *step)
{
    step->action.kind = NP_ACTION_WAIT;
    return NP_NEXT_ACT;
}

static enum np_next dismiss(struct np_step *step)
{
    struct np_task *task = step->task;
    const struct np_address *server = &step->event->attempt.server;
    struct np_candidate *candidate = np_roster_find(&task->roster, server);

    if (candidate)
        candidate->dismissed = true;
    /* Bad news from a server we had given up on is no reason to stop waiting for the next. */
    return np_address_equal(server, &task->awaited) ? NP_NEXT_ASK : keep_waiting(step);
}

static bool carries_an_answer(const struct np_message *reply)
{
    return reply->head.has_question &&
           (reply->rcode == NP_RCODE_NOERROR || reply->rcode == NP_RCODE_NXDOMAIN ||
            reply->rcode == NP_RCODE_YXDOMAIN);
}

/* RFC 6891 section 7: a server that knows EDNS says so, even in an error. */
static bool rejects_edns(const struct np_attempt *attempt, const struct np_message *reply)
{
    return attempt->edns && (reply->rcode == NP_RCODE_FORMERR || reply->rcode == NP_RCODE_BADVERS ||
                             (reply->rcode == NP_RCODE_NOTIMP && !reply->head.edns.present));
}

static enum np_next on_refusal(struct np_step *step, const struct np_message *reply)
{
    struct np_task *task = step->task;
    const struct np_address *server = &step->event->attempt.server;

    if (np_iterate_reveal_all(step))
        return NP_NEXT_ASK;
    if (reply->rcode == NP_RCODE_REFUSED && !is_forwarding(task))
        np_health_lame(step->resolver->health, server, task->zone, step->event->now);
    if (is_forwarding(task) && reply->rcode <= NP_RCODE_REFUSED)
        task->setback.rcode = (uint8_t)reply->rcode;
    np_step_setback(step, NP_EDE_NO_REACHABLE_AUTHORITY, "%s answered %s for %s",
                    np_address_text(server).text, np_rcode_text(reply->rcode).text,
                    np_name_text(task->asking).text);
    return NP_NEXT_REJECT;
}

static enum np_next on_nonsense(struct np_step *step)
{
    np_step_setback(step, NP_EDE_NO_REACHABLE_AUTHORITY, "%s sent an unusable reply",
                    np_address_text(&step->event->attempt.server).text);
    return NP_NEXT_REJECT;
}

static bool is_truncated(struct np_bytes wire)
{
    struct np_reader reader = np_reader_of(wire);

    np_read_u16(&reader);
    return np_read_u16(&reader) & NP_FLAG_TC;
}

static void trace_reply(const struct np_step *step, const char *gist)
{
    const struct np_event *event = step->event;

    NP_TRACE(step->task->tracer, NP_NOTE_REPLY, "%s from %s in %u ms", gist,
             np_address_text(&event->attempt.server).text, (unsigned)(event->now - event->sent));
}

static enum np_next on_reply(struct np_step *step)
{
    const struct np_event *event = step->event;
    struct np_candidate *candidate = np_roster_find(&step->task->roster, &event->attempt.server);
    struct np_message reply;

    if (!candidate || (is_truncated(event->reply) && (event->attempt.tcp || candidate->encrypted)))
        return on_nonsense(step);
    if (is_truncated(event->reply)) {
        trace_reply(step, "truncated");
        candidate->tcp = true;
        return ask_again(step, candidate);
    }

    const enum np_status status = np_message_parse(event->reply, step->scratch, &reply);
    if (status != NP_OK)
        return status == NP_ERR_MEMORY ? np_step_out_of_memory(step) : on_nonsense(step);
    if (step->task->tracer.trace)
        trace_reply(step, np_rcode_text(reply.rcode).text);
    if (rejects_edns(&event->attempt, &reply)) {
        candidate->plain = true;
        return ask_again(step, candidate);
    }
    if (!carries_an_answer(&reply))
        return on_refusal(step, &reply);
    if (candidate->plain)
        np_health_no_edns(step->resolver->health, &candidate->address, event->now);
    return is_forwarding(step->task) ? np_forward_reply(step, &reply)
                                     : np_iterate_reply(step, &reply);
}

static enum np_next on_error(struct np_step *step)
{
    const struct np_event *event = step->event;
    char text[64];

    np_step_setback(step, NP_EDE_NETWORK_ERROR, "%s: %s",
                    np_address_text(&event->attempt.server).text,
                    event->detail ? event->detail : strerror_r(event->error, text, sizeof text));
    return NP_NEXT_REJECT;
}

static enum np_next on_timeout(struct np_step *step)
{
    struct np_task *task = step->task;
    const struct np_candidate *candidate = np_roster_find(&task->roster, &task->awaited);

    if (!task->setback.fault.reason)
        np_step_setback(step, NP_EDE_NO_REACHABLE_AUTHORITY, "no reply from %s",
                        np_address_text(&task->awaited).text);
    else
        NP_TRACE(task->tracer, NP_NOTE_PROBLEM, "no reply from %s",
                 np_address_text(&task->awaited).text);
    task->stalled = false;
    if (!is_forwarding(task) && np_iterate_overtaken(step))
        return NP_NEXT_ROUTE;
    /* Some servers drop questions about names that own nothing. */
    if (candidate && candidate->tries >= 2)
        np_iterate_reveal_all(step);
    return NP_NEXT_ASK;
}

static enum np_next on_event(struct np_step *step)
{
    switch (step->event->kind) {
    case NP_EVENT_START:
        return start(step);
    case NP_EVENT_REPLY:
        return on_reply(step);
    case NP_EVENT_ERROR:
        return on_error(step);
    case NP_EVENT_TIMEOUT:
        return on_timeout(step);
    case NP_EVENT_ANSWERED:
        break;
    }
    if (step->task->awaits == NP_AWAITS_ADDRESS && np_iterate_put_off(step))
        return NP_NEXT_ASK;
    step->task->circumstantial |= step->event->circumstantial;
    return step->task->awaits == NP_AWAITS_FACT ? np_settle_answered(step)
                                                : np_iterate_answered(step);
}

static enum np_next advance(struct np_step *step, enum np_next next)
{
    switch (next) {
    case NP_NEXT_ROUTE:
        return is_forwarding(step->task) ? np_forward_start(step) : np_iterate_start(step);
    case NP_NEXT_ASK:
        return ask(step);
    case NP_NEXT_REJECT:
        return dismiss(step);
    case NP_NEXT_SETTLE:
        step->action.moved_on = true;
        return np_settle(step);
    case NP_NEXT_FAIL:
        return fail(step);
    case NP_NEXT_ACT:
        break;
    }
    return NP_NEXT_ACT;
}

struct np_action np_task_step(struct np_task *task, const struct np_event *event)
{
    alignas(void *) uint8_t memory[SCRATCH_SIZE];
    struct np_arena scratch;
    struct np_step step = {
        .task = task, .resolver = task->resolver, .event = event, .scratch = &scratch};

    np_arena_init(&scratch, memory, sizeof memory);
    for (enum np_next next = on_event(&step); next != NP_NEXT_ACT;)
        next = advance(&step, next);
    np_arena_release(&scratch);
    return step.action;
}
