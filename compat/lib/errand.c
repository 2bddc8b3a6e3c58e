#include "compat/lib/errand.h"

#include <stdlib.h>

#include "compat/lib/service.h"

enum {
    TARGETS_MAX = 256, /* of one service; those later in the order get no addresses */
    BOTH_FAMILIES = NAMEPOOL_NO_IPV4 | NAMEPOOL_NO_IPV6,
    KNOWN_FLAGS = BOTH_FAMILIES | NAMEPOOL_SEARCH | NAMEPOOL_NO_HOSTS | NAMEPOOL_UNCHECKED,
};

/* The search for one SRV record's addresses. */
struct np_target {
    struct np_search search;
    struct np_errand *errand;
    struct namepool_srv *srv;
    bool running;
};

static void finish(struct np_errand *errand)
{
    np_search_release(&errand->search);
    free(errand->targets);
    errand->done(errand, np_draft_finish(errand->draft));
}

static void want_addresses(struct np_search *search)
{
    search->types[0] = search->flags & NAMEPOOL_NO_IPV4 ? NP_TYPE_AAAA : NP_TYPE_A;
    search->types[1] = search->flags & BOTH_FAMILIES ? 0 : NP_TYPE_AAAA;
}

static void await_one_less(struct np_errand *errand)
{
    if (--errand->awaited > 0)
        return;
    np_service_conclude(errand->draft);
    finish(errand);
}

static void on_target_found(struct np_search *search)
{
    struct np_target *target = NP_CONTAINER(search, struct np_target, search);
    struct np_draft *draft = target->errand->draft;
    struct namepool_result host;

    np_report_search(draft, search, &host);
    np_report_endpoints(draft, search->host, target->srv->port, &host);
    target->srv->host = np_draft_copy(draft, &host, sizeof host);
    target->running = false;
    np_search_release(search);
    await_one_less(target->errand);
}

static void find_target(struct np_errand *errand, struct namepool_srv *srv)
{
    struct np_target *target = &errand->targets[errand->target_count++];

    *target = (struct np_target){
        .search = {.backend = errand->search.backend,
                   .host = errand->search.host,
                   .text = srv->target,
                   .flags = errand->order.flags,
                   .done = on_target_found},
        .errand = errand,
        .srv = srv,
        .running = true,
    };
    errand->awaited++;
    want_addresses(&target->search);
    np_search_start(&target->search);
}

/* The records are constant only to the program: until the draft is finished they are ours. */
static void find_targets(struct np_errand *errand)
{
    const struct namepool_result *result = &errand->draft->result;
    const size_t most = NP_MIN(result->record_count, TARGETS_MAX);

    np_service_order(errand->search.host, (const struct namepool_record **)result->records,
                     result->record_count);
    errand->targets = malloc(most * sizeof *errand->targets);
    errand->draft->failed |= !errand->targets;
    errand->awaited = 1;
    for (size_t i = 0; errand->targets && i < most; i++) {
        const struct namepool_srv *srv = result->records[i]->as.srv;

        if (srv && strcmp(srv->target, ".") != 0)
            find_target(errand, (struct namepool_srv *)srv);
    }
    await_one_less(errand);
}

static void on_found(struct np_search *search)
{
    struct np_errand *errand = NP_CONTAINER(search, struct np_errand, search);
    struct np_draft *draft = errand->draft = np_draft_new();

    if (draft)
        np_report_search(draft, search, &draft->result);

    const bool found = draft && !draft->failed && draft->result.status == NAMEPOOL_OK;
    if (found && errand->order.kind == NP_ERRAND_SERVICE) {
        find_targets(errand);
        return;
    }
    if (found && errand->order.kind == NP_ERRAND_ADDRESSES)
        np_report_endpoints(draft, search->host, errand->order.port, &draft->result);
    finish(errand);
}

static void refuse(struct np_errand *errand, enum namepool_status status, const char *reason)
{
    errand->search.trouble = (struct np_trouble){status, reason};
    on_found(&errand->search);
}

static void answer_numeric(struct np_errand *errand, struct np_address address)
{
    if (errand->order.flags & (address.family == AF_INET ? NAMEPOOL_NO_IPV4 : NAMEPOOL_NO_IPV6)) {
        refuse(errand, NAMEPOOL_NO_DATA, "the address is of the other family");
        return;
    }
    address.port = errand->order.port;
    errand->draft = np_draft_new();
    if (errand->draft)
        np_report_numeric(errand->draft, errand->order.name, &address);
    finish(errand);
}

static const char *objection_to(const struct np_order *order)
{
    if (order->flags & ~(unsigned)KNOWN_FLAGS)
        return "unknown flag";
    if ((order->flags & BOTH_FAMILIES) == BOTH_FAMILIES)
        return "both address families are ruled out";
    if (order->kind == NP_ERRAND_QUERY &&
        !np_question_is_supported(&(struct np_question){.type = order->type}))
        return "not a type of record";
    return order->objection;
}

void np_errand_start(struct np_errand *errand, struct np_backend *backend, struct np_host *host)
{
    const struct np_order *order = &errand->order;
    const char *objection = objection_to(order);
    struct np_address address;

    errand->search = (struct np_search){
        .backend = backend,
        .host = host,
        .text = order->name,
        .types = {order->kind == NP_ERRAND_SERVICE ? NP_TYPE_SRV : order->type},
        .flags = order->flags | (order->kind == NP_ERRAND_QUERY ? 0 : NAMEPOOL_SEARCH),
        .done = on_found,
    };
    if (order->kind == NP_ERRAND_ADDRESSES)
        want_addresses(&errand->search);

    if (objection)
        refuse(errand, NAMEPOOL_INVALID, objection);
    else if (order->kind != NP_ERRAND_ADDRESSES || !np_address_parse(order->name, 0, &address))
        np_search_start(&errand->search);
    else if (address.port != 0)
        refuse(errand, NAMEPOOL_INVALID, "the port is not part of the name");
    else
        answer_numeric(errand, address);
}

void np_errand_stop(struct np_errand *errand, enum namepool_status status)
{
    const struct np_trouble trouble = {status, NULL};

    if (errand->awaited == 0) {
        np_search_stop(&errand->search, trouble);
        return;
    }
    errand->awaited++;
    for (size_t i = 0; i < errand->target_count; i++)
        if (errand->targets[i].running)
            np_search_stop(&errand->targets[i].search, trouble);
    await_one_less(errand);
}
