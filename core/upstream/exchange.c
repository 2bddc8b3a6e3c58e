#include "core/upstream/exchange.h"

#include <errno.h>
#include <stdlib.h>

#include "core/wire/builder.h"
#include "core/wire/message.h"

enum {
    PREFIX_SIZE = 2,
    QUESTION_FIELDS_SIZE = 4,
};

bool np_error_is_local(int error)
{
    return error == EMFILE || error == ENFILE || error == ENOMEM || error == ENOBUFS ||
           error == EAGAIN || error == ENOSPC;
}

static struct np_bytes query_of(const struct np_exchange *exchange)
{
    return (struct np_bytes){exchange->query + PREFIX_SIZE, exchange->query_size};
}

static void close_socket(struct np_exchange *exchange)
{
    if (exchange->watch.fd >= 0)
        exchange->dialer->open_sockets--;
    np_watch_close(exchange->dialer->loop, &exchange->watch);
}

static void settle(struct np_exchange *exchange, int error)
{
    const struct np_dialer *dialer = exchange->dialer;
    const struct np_address *server = &exchange->attempt.server;

    close_socket(exchange);
    exchange->finished = true;
    exchange->error = error;
    if (error == 0)
        exchange->reply = (struct np_bytes){exchange->inbound, exchange->inbound_size};

    /* TCP's times and refusals say little about how the server does over UDP. */
    if (exchange->attempt.tcp)
        return;
    if (error == 0)
        np_health_replied(dialer->health, server, exchange->sent, np_loop_now(dialer->loop));
    else if (!np_error_is_local(error))
        np_health_unreachable(dialer->health, server, np_loop_now(dialer->loop));
}

static void finish(struct np_exchange *exchange, int error)
{
    settle(exchange, error);
    exchange->done(exchange);
}

/* Old servers, and some refusing ones, send back a header alone. It cannot carry false data. */
static bool is_bare_error(const struct np_query *head)
{
    const uint16_t rcode = head->flags & NP_FLAG_RCODE;

    return rcode != NP_RCODE_NOERROR && rcode != NP_RCODE_NXDOMAIN && rcode != NP_RCODE_YXDOMAIN;
}

static bool is_our_reply(const struct np_exchange *exchange, struct np_bytes wire)
{
    struct np_reader ours = np_reader_of(query_of(exchange));
    struct np_reader theirs = np_reader_of(wire);
    struct np_query query;
    struct np_query reply;

    if (!np_read_head(&ours, &query) || !np_read_head(&theirs, &reply) || reply.id != query.id ||
        (reply.flags & (NP_FLAG_QR | NP_FLAG_OPCODE)) != NP_FLAG_QR)
        return false;
    if (reply.has_question ? reply.type != query.type || reply.qclass != query.qclass ||
                                 !np_name_equal(reply.name, query.name)
                           : !is_bare_error(&reply))
        return false;
    /* A truncated reply may stop anywhere. */
    return reply.flags & NP_FLAG_TC || np_message_body_is_sound(&theirs, &reply);
}

static bool would_block(void)
{
    return errno == EAGAIN || errno == EINTR;
}

static void udp_ready(struct np_watch *watch, uint32_t events)
{
    struct np_exchange *exchange = NP_CONTAINER(watch, struct np_exchange, watch);
    uint8_t *datagram = exchange->dialer->datagram;
    const ssize_t size = recv(watch->fd, datagram, NP_MESSAGE_MAX, 0);

    (void)events;
    if (size < 0) {
        if (!would_block())
            finish(exchange, errno);
        return;
    }
    if (!is_our_reply(exchange, (struct np_bytes){datagram, (size_t)size}))
        return;

    exchange->inbound_size = (size_t)size;
    exchange->inbound = malloc(exchange->inbound_size);
    if (exchange->inbound)
        memcpy(exchange->inbound, datagram, exchange->inbound_size);
    finish(exchange, exchange->inbound ? 0 : ENOMEM);
}

/* These return an errno value; EAGAIN means that there is more to come. */
static int tcp_write(struct np_exchange *exchange)
{
    const size_t total = PREFIX_SIZE + (size_t)exchange->query_size;
    const ssize_t size = send(exchange->watch.fd, exchange->query + exchange->progress,
                              total - exchange->progress, MSG_NOSIGNAL);

    if (size < 0)
        return errno;
    exchange->progress += (size_t)size;
    if (exchange->progress < total)
        return EAGAIN;
    exchange->progress = 0;
    return np_watch_set(exchange->dialer->loop, &exchange->watch, EPOLLIN) == NP_OK ? EAGAIN
                                                                                    : errno;
}

static int tcp_fill(struct np_exchange *exchange, uint8_t *buffer, size_t total)
{
    const ssize_t size =
        recv(exchange->watch.fd, buffer + exchange->progress, total - exchange->progress, 0);

    if (size <= 0)
        return size == 0 ? ECONNRESET : errno;
    exchange->progress += (size_t)size;
    if (exchange->progress < total)
        return EAGAIN;
    exchange->progress = 0;
    return 0;
}

static int tcp_read(struct np_exchange *exchange)
{
    if (!exchange->inbound) {
        struct np_reader prefix = {.data = exchange->length_prefix, .size = PREFIX_SIZE};
        const int error = tcp_fill(exchange, exchange->length_prefix, PREFIX_SIZE);

        if (error)
            return error;
        exchange->inbound_size = np_read_u16(&prefix);
        if (exchange->inbound_size < NP_HEADER_SIZE)
            return EBADMSG;
        exchange->inbound = malloc(exchange->inbound_size);
        if (!exchange->inbound)
            return ENOMEM;
    }

    const int error = tcp_fill(exchange, exchange->inbound, exchange->inbound_size);
    const struct np_bytes wire = {exchange->inbound, exchange->inbound_size};
    return error || is_our_reply(exchange, wire) ? error : EBADMSG;
}

static void tcp_ready(struct np_watch *watch, uint32_t events)
{
    struct np_exchange *exchange = NP_CONTAINER(watch, struct np_exchange, watch);
    const int error = watch->events & EPOLLOUT ? tcp_write(exchange) : tcp_read(exchange);

    (void)events;
    if (error != EAGAIN && error != EINTR)
        finish(exchange, error);
}

static bool write_query(struct np_exchange *exchange, const struct np_outgoing *query)
{
    struct np_writer prefix = np_writer_of(exchange->query, PREFIX_SIZE);
    struct np_builder builder;
    uint8_t name[NP_NAME_MAX];
    uint32_t id;

    if (!np_random_next(&exchange->dialer->random, &id))
        return false;
    np_name_lower(name, query->name);
    np_write_u16(&prefix, exchange->query_size);
    np_builder_start(&builder, np_writer_of(exchange->query + PREFIX_SIZE, exchange->query_size),
                     (uint16_t)id, query->attempt.flags);
    np_builder_question(&builder, name, query->type, NP_CLASS_IN);
    if (query->attempt.edns)
        np_builder_edns(&builder, NP_RCODE_NOERROR, true, (struct np_fault){0});
    np_builder_finish(&builder);
    return true;
}

/* False with errno set. */
static bool dial(struct np_exchange *exchange)
{
    const bool tcp = exchange->attempt.tcp;
    const struct np_bytes query = query_of(exchange);
    struct np_watch *watch = &exchange->watch;
    union np_sockaddr server;
    const socklen_t length = np_address_to_sockaddr(&exchange->attempt.server, &server);

    watch->fd = socket(server.any.sa_family,
                       (tcp ? SOCK_STREAM : SOCK_DGRAM) | SOCK_NONBLOCK | SOCK_CLOEXEC, 0);
    if (watch->fd < 0)
        return false;
    exchange->dialer->open_sockets++;
    if (connect(watch->fd, &server.any, length) < 0 && errno != EINPROGRESS)
        return false;
    if (!tcp && send(watch->fd, query.data, query.size, 0) < 0)
        return false;
    return np_watch_set(exchange->dialer->loop, watch, tcp ? EPOLLOUT : EPOLLIN) == NP_OK;
}

struct np_exchange *np_exchange_start(struct np_dialer *dialer, const struct np_outgoing *query,
                                      np_exchange_fn *done, void *owner)
{
    const size_t size = NP_HEADER_SIZE + np_name_size(query->name) + QUESTION_FIELDS_SIZE +
                        (query->attempt.edns ? NP_OPT_SIZE : 0);
    struct np_exchange *exchange = malloc(sizeof *exchange + PREFIX_SIZE + size);

    if (!exchange)
        return NULL;
    *exchange = (struct np_exchange){
        .attempt = query->attempt,
        .sent = np_loop_now(dialer->loop),
        .owner = owner,
        .dialer = dialer,
        .watch = {.fd = -1, .ready = query->attempt.tcp ? tcp_ready : udp_ready},
        .done = done,
        .query_size = (uint16_t)size,
    };
    if (!write_query(exchange, query) || !dial(exchange))
        settle(exchange, errno);
    return exchange;
}

void np_exchange_free(struct np_exchange *exchange)
{
    if (!exchange)
        return;
    close_socket(exchange);
    free(exchange->inbound);
    free(exchange);
}
