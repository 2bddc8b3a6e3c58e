#include "daemon/control/control.h"

#include <stdlib.h>

#include "daemon/control/explain.h"
#include "daemon/control/orders.h"
#include "daemon/control/reply.h"
#include "daemon/socket/ticket.h"
#include "daemon/socket/users.h"

enum {
    PUBLIC_ORDERS_MAX = 64 /* so that a flood of them cannot keep the main thread from its work */
};

struct operation {
    enum np_operation code;
    bool public;
    size_t least_arguments;
    size_t most_arguments;
    np_order_fn *carry_out; /* NULL for the trace, which stays on the socket's thread */
};

static const struct operation operations[] = {
    {NP_OP_STATUS, true, 0, 0, np_order_status},
    {NP_OP_STATS, true, 0, 0, np_order_stats},
    {NP_OP_TOP, false, 0, 0, np_order_top},
    {NP_OP_CACHE, false, 1, 1, np_order_cache},
    {NP_OP_FLUSH, false, 2, 2, np_order_flush},
    {NP_OP_RELOAD, false, 0, 0, np_order_reload},
    {NP_OP_UPSTREAMS, false, 0, NP_ORDER_ARGUMENTS_MAX, np_order_upstreams},
    {NP_OP_TRACE, false, 2, 2, NULL},
};

/* An order on its way to the main thread and back. */
struct trip {
    struct np_ticket ticket;
    struct np_post post;
    struct np_loop *home;
    np_order_fn *carry_out;
    struct np_order order;
    struct np_control_reply reply;
    char body[];
};

bool np_name_argument(const char *text, uint8_t name[NP_NAME_MAX], struct np_error *error)
{
    if (np_name_parse(text, name))
        return true;
    np_fail(error, NP_ERR_MALFORMED, "\"%.300s\" is not a domain name", text);
    return false;
}

static void on_return(struct np_post *post)
{
    struct trip *trip = NP_CONTAINER(post, struct trip, post);
    struct np_caller *caller = trip->ticket.caller;

    trip->order.control->public_orders -= !trip->order.privileged;
    np_control_reply_send(caller, trip->ticket.id, trip->reply);
    np_ticket_close(&trip->ticket);
    free(trip);
    if (caller)
        np_caller_settle(caller);
}

static void go_home(struct trip *trip, json_t *document)
{
    trip->reply = np_control_reply_of(document, &trip->order.error);
    trip->post.deliver = on_return;
    np_loop_post(trip->home, &trip->post);
}

static void turn_back(struct trip *trip)
{
    np_fail(&trip->order.error, NP_ERR_CANCELLED, "the daemon is stopping");
    go_home(trip, NULL);
}

/* On the main thread. */
static void on_arrival(struct np_post *post)
{
    struct trip *trip = NP_CONTAINER(post, struct trip, post);

    if (trip->order.control->stopped)
        turn_back(trip);
    else
        go_home(trip, trip->carry_out(&trip->order));
}

static void set_out(struct trip *trip)
{
    struct np_control *control = trip->order.control;

    control->public_orders += !trip->order.privileged;
    trip->post.deliver = on_arrival;
    pthread_mutex_lock(&control->mutex);
    if (control->stopped)
        turn_back(trip);
    else
        np_loop_post(control->loop, &trip->post);
    pthread_mutex_unlock(&control->mutex);
}

/* The arguments point into `body`. False if they are not what the operation takes. */
static bool read_arguments(struct np_order *order, const struct operation *operation,
                           struct np_span body)
{
    if (!np_is_string_list(body))
        return false;
    while (body.size > 0 && order->argument_count < operation->most_arguments)
        order->arguments[order->argument_count++] = np_next_string(&body);
    return body.size == 0 && order->argument_count >= operation->least_arguments;
}

static void dispatch(struct np_caller *caller, uint32_t id, const struct operation *operation,
                     struct np_order order, struct np_span body)
{
    struct trip *trip = malloc(sizeof *trip + body.size);

    if (!trip) {
        np_control_decline(caller, id, "out of memory");
        return;
    }
    *trip = (struct trip){
        .home = caller->server->loop, .carry_out = operation->carry_out, .order = order};
    body.data = memcpy(trip->body, body.data, body.size);
    np_fail_memory(&trip->order.error);

    if (!read_arguments(&trip->order, operation, body)) {
        np_control_decline(caller, id, "too many or too few arguments");
    } else if (!operation->carry_out) {
        np_explain_trace(caller, id, trip->order.arguments[0], trip->order.arguments[1]);
    } else if ((order.privileged || order.control->public_orders < PUBLIC_ORDERS_MAX) &&
               np_ticket_open(&trip->ticket, caller, id, NULL)) {
        set_out(trip);
        return;
    } else {
        np_control_decline(caller, id, "too many requests are waiting");
    }
    free(trip);
}

static bool serve(struct np_socket_extension *extension, struct np_caller *caller,
                  const struct np_frame *frame, struct np_span body)
{
    struct np_control *control = NP_CONTAINER(extension, struct np_control, extension);
    const uid_t user = caller->peer.uid;
    const struct np_order order = {
        .control = control, .user = user, .privileged = np_uid_is_privileged(user)};
    const struct operation *operation = operations;

    if (frame->code == NP_OP_EXPLAIN)
        return np_explain_lookup(caller, frame->id, body, order.privileged);
    while (operation < operations + NP_COUNT(operations) && operation->code != frame->code)
        operation++;

    if (operation == operations + NP_COUNT(operations))
        np_caller_verdict(caller, frame->id, NP_VERDICT_UNSUPPORTED);
    else if (!operation->public && !order.privileged)
        np_caller_verdict(caller, frame->id, NP_VERDICT_FORBIDDEN);
    else
        dispatch(caller, frame->id, operation, order, body);
    return true;
}

enum np_status np_control_open(struct np_control *control, struct np_error *error)
{
    struct np_outlets outlets;

    control->loop = control->sources->loop;
    control->extension.serve = serve;
    control->started = np_clock_now();
    pthread_mutex_init(&control->mutex, NULL);

    const enum np_status status =
        np_outlets_open(control, &control->sources->settings->config, &outlets, error);
    np_outlets_settle(control, &outlets, status == NP_OK);
    return status;
}

void np_control_stop(struct np_control *control)
{
    if (!control->loop)
        return;
    pthread_mutex_lock(&control->mutex);
    control->stopped = true;
    pthread_mutex_unlock(&control->mutex);

    np_http_close(control->outlets.metrics);
    control->outlets.metrics = NULL;
    np_timer_stop(control->loop, &control->sketch_timer);
    np_loop_deliver(control->loop);
}

void np_control_close(struct np_control *control)
{
    if (!control->loop)
        return;
    np_query_log_close(control->outlets.query_log);
    free(control->sketches);
    pthread_mutex_destroy(&control->mutex);
}
