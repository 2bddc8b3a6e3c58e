#include "daemon/socket/questions.h"

#include <stdlib.h>

#include "compat/lib/question.h"
#include "core/engine/lookup.h"
#include "daemon/socket/ticket.h"

enum {
    PEEK_MEMORY = 4096,

    /*
     * With this much unread, questions are parked without their answers and asked again later. A
     * long pipeline of large answers thus costs neither memory nor the connection.
     */
    OUTBOX_CROWDED = 1 << 16,
};

struct open_question {
    struct np_list node; /* in `parked`, unless it is running */
    struct np_ticket ticket;
    struct np_question question;
    struct np_lookup lookup;
    uint8_t name[];
};

/* Made for a caller's first open question. */
struct np_questions {
    struct np_list parked;
    struct open_question *by_id[NP_QUESTION_IDS];
};

static bool is_crowded(const struct np_caller *caller)
{
    return caller->outbox.size > OUTBOX_CROWDED;
}

static void reply(struct np_caller *caller, uint32_t id, const struct np_answer *answer,
                  struct np_arena *arena)
{
    const struct np_span body = np_encode_answer(answer, arena);

    np_caller_reply(caller, id, body.size > 0 ? NP_VERDICT_DONE : NP_VERDICT_DECLINED, body,
                    (struct np_span){0});
}

static void count(const struct np_caller *caller, const struct np_question *question,
                  const struct np_answer *answer, enum np_origin_kind origin, np_ms elapsed)
{
    np_tally_add(caller->server->tally, &(struct np_served){.door = NP_DOOR_LIBRARY,
                                                            .user = caller->peer.uid,
                                                            .name = question->name,
                                                            .type = question->type,
                                                            .result = np_result_of(answer),
                                                            .origin = origin,
                                                            .elapsed = (uint32_t)elapsed});
}

static bool answer_at_once(struct np_caller *caller, uint32_t id,
                           const struct np_question *question)
{
    alignas(void *) uint8_t memory[PEEK_MEMORY];
    struct np_arena arena;
    struct np_answer answer;

    np_arena_init(&arena, memory, sizeof memory);
    const bool known = np_question_peek(caller->server->lane, question, &arena, &answer);
    const bool may_wait = !(question->flags & NP_ASK_LOCAL_ONLY);
    if (known) {
        count(caller, question, &answer, np_answer_origin(&answer), 0);
        reply(caller, id, &answer, &arena);
    } else if (!may_wait) {
        np_caller_verdict(caller, id, NP_VERDICT_DECLINED);
    }
    np_arena_release(&arena);
    return known || !may_wait;
}

static void free_question(struct open_question *open)
{
    if (open->ticket.caller)
        open->ticket.caller->questions->by_id[open->ticket.id] = NULL;
    np_list_remove(&open->node);
    np_ticket_close(&open->ticket);
    free(open);
}

static void on_abandoned(struct np_ticket *ticket)
{
    struct open_question *open = NP_CONTAINER(ticket, struct open_question, ticket);

    if (np_list_empty(&open->node))
        np_lookup_cancel(&open->lookup);
    else
        free_question(open);
}

static void on_lookup_done(struct np_lookup *lookup)
{
    struct open_question *open = NP_CONTAINER(lookup, struct open_question, lookup);
    struct np_caller *caller = open->ticket.caller;
    const bool parks = caller && is_crowded(caller);
    struct np_arena arena = {0};

    if (caller && !parks) {
        count(caller, &open->question, &lookup->answer, lookup->origin.kind,
              np_loop_now(caller->server->loop) - lookup->started);
        reply(caller, open->ticket.id, &lookup->answer, &arena);
    }
    np_arena_release(&arena);
    np_lookup_release(lookup);
    if (parks)
        np_list_append(&caller->questions->parked, &open->node);
    else
        free_question(open);
    if (caller)
        np_caller_settle(caller);
}

static bool make_room(struct np_caller *caller)
{
    if (caller->questions)
        return true;
    caller->questions = calloc(1, sizeof *caller->questions);
    if (caller->questions)
        np_list_init(&caller->questions->parked);
    return caller->questions;
}

static struct open_question *new_question(struct np_caller *caller, uint32_t id,
                                          const struct np_question *question)
{
    const size_t name_size = np_name_size(question->name);
    struct open_question *open = make_room(caller) ? malloc(sizeof *open + name_size) : NULL;

    if (!open || !np_ticket_open(&open->ticket, caller, id, on_abandoned)) {
        free(open);
        return NULL;
    }
    open->question = *question;
    open->question.name = memcpy(open->name, question->name, name_size);
    np_list_init(&open->node);
    caller->questions->by_id[id] = open;
    return open;
}

static struct open_question *find(const struct np_caller *caller, uint32_t id)
{
    return caller->questions && id < NP_QUESTION_IDS ? caller->questions->by_id[id] : NULL;
}

bool np_questions_serve(struct np_caller *caller, uint32_t id, struct np_span body)
{
    struct np_question question;

    if (id >= NP_QUESTION_IDS || find(caller, id) || !np_decode_question(body, &question))
        return false;
    caller->server->counters.questions++;
    if (!np_question_is_supported(&question)) {
        np_caller_verdict(caller, id, NP_VERDICT_UNSUPPORTED);
        return true;
    }
    if (!is_crowded(caller) && answer_at_once(caller, id, &question))
        return true;

    struct open_question *open = new_question(caller, id, &question);
    if (!open)
        np_caller_verdict(caller, id, NP_VERDICT_DECLINED);
    else if (is_crowded(caller))
        np_list_append(&caller->questions->parked, &open->node);
    else
        np_lookup_start(caller->server->lane, &open->lookup, &open->question, on_lookup_done);
    return true;
}

void np_questions_resume(struct np_caller *caller)
{
    struct np_list *node;

    while (caller->questions && !caller->broken && !is_crowded(caller) &&
           (node = np_list_pop(&caller->questions->parked))) {
        struct open_question *open = NP_CONTAINER(node, struct open_question, node);

        if (answer_at_once(caller, open->ticket.id, &open->question))
            free_question(open);
        else
            np_lookup_start(caller->server->lane, &open->lookup, &open->question, on_lookup_done);
    }
}

void np_questions_cancel(struct np_caller *caller, uint32_t id)
{
    struct open_question *open = find(caller, id);

    if (!open)
        return;
    caller->questions->by_id[id] = NULL;
    np_ticket_abandon(&open->ticket);
    np_caller_verdict(caller, id, NP_VERDICT_DECLINED);
}
