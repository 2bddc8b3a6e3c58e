#include "daemon/socket/caller.h"

#include <errno.h>
#include <stdlib.h>
#include <unistd.h>

#include "core/base/buffer.h"
#include "daemon/socket/inquiry.h"
#include "daemon/socket/questions.h"
#include "daemon/socket/ticket.h"

enum {
    IDLE_TIME = 30 * NP_SECOND,
    INBOX_SIZE = sizeof(struct np_frame) + NP_REQUEST_MAX,
    OUTBOX_MAX = 1 << 18, /* for a caller that asks and does not read */
};

void np_caller_close(struct np_caller *caller)
{
    struct np_socket_server *server = caller->server;

    np_tickets_abandon(caller);
    free(caller->questions);
    np_timer_stop(server->loop, &caller->timer);
    np_watch_close(server->loop, &caller->watch);
    np_list_remove(&caller->node);
    np_users_give_back(&server->users, caller->user, NP_HOLDS_CONNECTION);
    np_buffer_free(&caller->outbox);
    free(caller);
}

static ssize_t send_with_table(const struct np_caller *caller)
{
    _Alignas(struct cmsghdr) char control[CMSG_SPACE(sizeof(int))] = {0};
    struct iovec bytes = {caller->outbox.data, caller->outbox.size};
    const struct msghdr message = {.msg_iov = &bytes,
                                   .msg_iovlen = 1,
                                   .msg_control = control,
                                   .msg_controllen = sizeof control};
    struct cmsghdr *header = CMSG_FIRSTHDR(&message);

    *header = (struct cmsghdr){CMSG_LEN(sizeof(int)), SOL_SOCKET, SCM_RIGHTS};
    memcpy(CMSG_DATA(header), &caller->user->writer.fd, sizeof(int));
    return sendmsg(caller->watch.fd, &message, MSG_NOSIGNAL);
}

static void flush(struct np_caller *caller)
{
    struct np_writer *outbox = &caller->outbox;

    if (outbox->size == 0 || caller->broken)
        return;

    /* The kernel limits descriptors in transit, and a reply is of use without the table. */
    ssize_t sent = caller->owes_table && caller->user->writer.table ? send_with_table(caller) : -1;
    if (sent > 0) {
        caller->server->counters.tables_passed++;
        caller->has_table = true;
        caller->owes_table = false;
    } else {
        sent = send(caller->watch.fd, outbox->data, outbox->size, MSG_NOSIGNAL);
    }
    if (sent < 0) {
        caller->broken = errno != EAGAIN;
        return;
    }
    outbox->size -= (size_t)sent;
    memmove(outbox->data, outbox->data + sent, outbox->size);
}

void np_caller_reply(struct np_caller *caller, uint32_t id, enum np_verdict verdict,
                     struct np_span front, struct np_span back)
{
    const struct np_frame frame = {NP_PROTOCOL_VERSION, (uint16_t)verdict, id,
                                   (uint32_t)(front.size + back.size)};

    if (caller->outbox.size > OUTBOX_MAX)
        flush(caller);
    caller->broken |= caller->outbox.size > OUTBOX_MAX;
    if (caller->broken)
        return;
    np_buffer_append(&caller->outbox, &frame, sizeof frame);
    np_buffer_append(&caller->outbox, front.data, front.size);
    caller->broken = !np_buffer_append(&caller->outbox, back.data, back.size);
    caller->active_at = np_loop_now(caller->server->loop);
}

/* No more is read while replies are waiting to be. */
static bool keep_watching(struct np_caller *caller)
{
    const uint32_t when_flushed = caller->hung_up ? 0 : EPOLLIN;

    if (caller->hung_up && caller->outbox.size == 0 && np_list_empty(&caller->open_lookups))
        return false;
    return np_watch_set(caller->server->loop, &caller->watch,
                        caller->outbox.size > 0 ? EPOLLOUT : when_flushed) == NP_OK;
}

void np_caller_settle(struct np_caller *caller)
{
    flush(caller);
    np_questions_resume(caller);
    if (caller->broken || !keep_watching(caller))
        np_caller_close(caller);
}

static void send_counters(struct np_caller *caller, uint32_t id)
{
    const struct np_socket_counters *counters = &caller->server->counters;
    const struct np_users *users = &caller->server->users;
    const struct {
        const char *name;
        uint64_t value;
    } rows[] = {
        {"connections", counters->connections},
        {"turned-away", counters->turned_away},
        {"malformed", counters->malformed},
        {"lookups", counters->lookups},
        {"questions", counters->questions},
        {"answered", counters->answered},
        {"declined", counters->declined},
        {"strangers", counters->strangers},
        {"tables-passed", counters->tables_passed},
        {"invalidations", counters->invalidations},
        {"open-connections", users->held[NP_HOLDS_CONNECTION]},
        {"open-lookups", users->held[NP_HOLDS_LOOKUP]},
        {"open-tables", users->tables},
    };
    uint8_t bytes[32 * NP_COUNT(rows)];
    struct np_output body = {.start = bytes, .room = sizeof bytes};

    for (size_t i = 0; i < NP_COUNT(rows); i++) {
        np_put_field(&body, (struct np_span){rows[i].name, strlen(rows[i].name)});
        np_put(&body, &rows[i].value, sizeof rows[i].value);
    }
    np_caller_reply(caller, id, NP_VERDICT_DONE, np_output_span(&body), (struct np_span){0});
}

/* False if the request is malformed. */
static bool serve(struct np_caller *caller, const struct np_frame *frame, struct np_span body)
{
    caller->active_at = np_loop_now(caller->server->loop);
    switch (frame->code) {
    case NP_OP_LOOKUP:
    case NP_OP_LAST_LOOKUP:
        caller->hung_up = frame->code == NP_OP_LAST_LOOKUP;
        return np_inquiry_serve(caller, frame->id, body);
    case NP_OP_QUESTION:
        return np_questions_serve(caller, frame->id, body);
    case NP_OP_CANCEL:
        np_questions_cancel(caller, frame->id);
        return true;
    case NP_OP_COUNTERS:
        send_counters(caller, frame->id);
        return true;
    case NP_OP_PING:
        np_caller_verdict(caller, frame->id, NP_VERDICT_DONE);
        return true;
    default:
        return caller->server->extension->serve(caller->server->extension, caller, frame, body);
    }
}

/* What it asked before is still answered. */
static void stop_listening(struct np_caller *caller)
{
    caller->server->counters.malformed++;
    caller->hung_up = true;
}

static void serve_inbox(struct np_caller *caller)
{
    struct np_span rest = {caller->inbox, caller->received};

    while (rest.size >= sizeof(struct np_frame) && !caller->hung_up && !caller->broken) {
        struct np_input input = {.rest = rest};
        struct np_frame frame;

        np_take(&input, &frame, sizeof frame);

        const struct np_span body = np_take_span(&input, frame.size);
        const bool readable = frame.version == NP_PROTOCOL_VERSION && frame.size <= NP_REQUEST_MAX;
        if (readable && input.failed)
            break;
        if (frame.version != NP_PROTOCOL_VERSION)
            np_caller_verdict(caller, frame.id, NP_VERDICT_UNSUPPORTED);
        if (!readable || !serve(caller, &frame, body))
            stop_listening(caller);
        rest = input.rest;
    }
    memmove(caller->inbox, rest.data, rest.size);
    caller->received = rest.size;
}

static void receive(struct np_caller *caller)
{
    const ssize_t size =
        read(caller->watch.fd, caller->inbox + caller->received, INBOX_SIZE - caller->received);
    const bool was_idle = np_list_empty(&caller->open_lookups);

    if (size <= 0) {
        caller->hung_up = size == 0;
        caller->broken = size < 0 && errno != EAGAIN;
        return;
    }
    caller->received += (size_t)size;
    serve_inbox(caller);
    if (was_idle && !np_list_empty(&caller->open_lookups))
        np_timer_start(caller->server->loop, &caller->timer, NP_WORKING_PERIOD);
}

static void on_ready(struct np_watch *watch, uint32_t events)
{
    struct np_caller *caller = NP_CONTAINER(watch, struct np_caller, watch);

    if (events & (EPOLLHUP | EPOLLERR))
        caller->broken = true;
    else if (events & EPOLLIN)
        receive(caller);
    np_caller_settle(caller);
}

static void on_timer(struct np_timer *timer)
{
    struct np_caller *caller = NP_CONTAINER(timer, struct np_caller, timer);
    struct np_loop *loop = caller->server->loop;
    const np_ms idle = np_loop_now(loop) - caller->active_at;

    if (!np_list_empty(&caller->open_lookups)) {
        np_caller_verdict(caller, np_tickets_oldest_id(caller), NP_VERDICT_WORKING);
        np_timer_start(loop, timer, NP_WORKING_PERIOD);
    } else if (idle < IDLE_TIME) {
        np_timer_start(loop, timer, IDLE_TIME - idle);
    } else {
        caller->broken = true;
    }
    np_caller_settle(caller);
}

static struct np_caller *new_caller(struct np_socket_server *server, int fd)
{
    struct ucred peer;

    if (getsockopt(fd, SOL_SOCKET, SO_PEERCRED, &peer, &(socklen_t){sizeof peer}) != 0)
        return NULL;

    struct np_caller *caller = malloc(sizeof *caller + INBOX_SIZE);
    struct np_user *user =
        caller ? np_users_take(&server->users, peer.uid, NP_HOLDS_CONNECTION) : NULL;
    if (!user) {
        free(caller);
        return NULL;
    }
    *caller = (struct np_caller){
        .server = server,
        .user = user,
        .peer = peer,
        .watch = {.fd = fd, .ready = on_ready},
        .timer.expired = on_timer,
        .active_at = np_loop_now(server->loop),
    };
    np_list_init(&caller->open_lookups);
    np_list_append(&server->callers, &caller->node);
    return caller;
}

void np_caller_accept(struct np_socket_server *server, int fd)
{
    struct np_caller *caller = new_caller(server, fd);

    if (!caller) {
        np_log(np_lane_log(server->lane), NP_LOG_WARNING,
               "too many connections to the socket; some programs will use glibc");
        server->counters.turned_away++;
        close(fd);
        return;
    }
    server->counters.connections++;
    np_timer_start(server->loop, &caller->timer, IDLE_TIME);
    on_ready(&caller->watch, EPOLLIN); /* the request is often there already */
}
