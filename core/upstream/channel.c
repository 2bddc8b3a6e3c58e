#include "core/upstream/channel.h"

#include <errno.h>
#include <netinet/tcp.h>
#include <stdlib.h>

enum {
    IDLE_TIME = 30 * NP_SECOND,
    DOUBT_TIME = 700,           /* of silence, after which new queries prefer a new connection */
    DEAD_TIME = 10 * NP_SECOND, /* of silence, after which nobody is waiting any more */
    RESENDS_MAX = 3,
    BACKLOG_MAX = 1 << 20,
};

static struct np_loop *loop_of(const struct np_channel *channel)
{
    return channel->peer->dialer->loop;
}

static np_ms expiry(const struct np_channel *channel)
{
    return channel->silent_since ? channel->silent_since + DEAD_TIME
                                 : channel->last_used + IDLE_TIME;
}

static void restart_timer(struct np_channel *channel)
{
    const np_ms now = np_loop_now(loop_of(channel));

    np_timer_start(loop_of(channel), &channel->timer, NP_MAX(expiry(channel), now) - now);
}

static void vacate(struct np_exchange *exchange)
{
    struct np_channel *channel = exchange->shared.channel;

    np_list_remove(&exchange->shared.unsent);
    channel->slots[exchange->shared.slot] = NULL;
    channel->busy--;
    exchange->release = NULL;
}

void np_channel_return(struct np_channel *channel, struct np_exchange *exchange)
{
    vacate(exchange);
    exchange->inbound_size = 0;
    if (exchange->shared.resends++ < RESENDS_MAX)
        channel->peer->resend(channel->peer, exchange);
    else
        np_exchange_finish(exchange, ECONNRESET, "the server keeps dropping the query");
}

/* A server may close a working connection at any time; then its queries just move (RFC 7766). */
static void end(struct np_channel *channel, int error, const char *detail)
{
    np_list_remove(&channel->node);
    for (size_t slot = 0; slot < NP_CHANNEL_SLOTS && channel->busy > 0; slot++) {
        if (channel->slots[slot] && channel->proven)
            np_channel_return(channel, channel->slots[slot]);
        else if (channel->slots[slot])
            np_exchange_finish(channel->slots[slot], error, detail);
    }
    if (channel->state)
        channel->framing->close(channel);
    else /* the ticket may be what the server, or something on the way, cannot take */
        np_tls_ticket_clear(&channel->peer->ticket);
    np_tls_close(&channel->tls);
    np_list_remove(&channel->unflushed);
    np_timer_stop(loop_of(channel), &channel->timer);
    np_watch_close(loop_of(channel), &channel->watch);
    free(channel);
}

void np_channel_close(struct np_channel *channel)
{
    channel->proven = false;
    end(channel, ECONNABORTED, NULL);
}

static void on_timer(struct np_timer *timer)
{
    end(NP_CONTAINER(timer, struct np_channel, timer), ETIMEDOUT, NULL);
}

/* These two return NULL, or why the channel must end. Nothing is written before the handshake. */
static const char *shake_hands(struct np_channel *channel)
{
    if (!channel->state && np_tls_shake_hands(&channel->tls))
        return channel->framing->open(channel);
    return channel->tls.failure;
}

static const char *encrypt_queries(struct np_channel *channel)
{
    const char *failure = shake_hands(channel);

    if (!channel->state)
        return failure;
    for (struct np_list *node; !failure && (node = np_list_pop(&channel->unsent));)
        failure =
            channel->framing->send(channel, NP_CONTAINER(node, struct np_exchange, shared.unsent));
    if (!failure)
        failure = channel->framing->flush(channel);
    return failure ? failure : channel->tls.failure;
}

/* Returns an errno value. While the socket is connecting, it only says to try again. */
static int transmit(struct np_channel *channel)
{
    const struct np_bytes outgoing = np_tls_outgoing(&channel->tls);
    const ssize_t sent =
        outgoing.size > 0 ? send(channel->watch.fd, outgoing.data, outgoing.size, MSG_NOSIGNAL) : 0;

    if (sent < 0 && errno != EAGAIN && errno != EINTR)
        return errno;
    np_tls_sent(&channel->tls, sent > 0 ? (size_t)sent : 0);

    const size_t left = np_tls_outgoing(&channel->tls).size;
    if (left > BACKLOG_MAX)
        return ETIMEDOUT;
    return np_watch_set(loop_of(channel), &channel->watch,
                        left > 0 ? EPOLLIN | EPOLLOUT : EPOLLIN) == NP_OK
               ? 0
               : errno;
}

static void flush(struct np_channel *channel)
{
    const char *failure = encrypt_queries(channel);
    const int error = failure ? EPROTO : transmit(channel);

    if (error)
        end(channel, error, failure);
    else
        restart_timer(channel);
}

static void flush_all(struct np_post *post)
{
    struct np_dialer *dialer = NP_CONTAINER(post, struct np_dialer, flush);

    for (struct np_list *node; (node = np_list_pop(&dialer->unflushed));)
        flush(NP_CONTAINER(node, struct np_channel, unflushed));
    dialer->flush_posted = false;
}

/* By a post, so that one write serves many queries and a failure is never reported mid-call. */
static void flush_soon(struct np_channel *channel)
{
    struct np_dialer *dialer = channel->peer->dialer;

    if (np_list_empty(&channel->unflushed))
        np_list_append(&dialer->unflushed, &channel->unflushed);
    if (dialer->flush_posted)
        return;
    dialer->flush_posted = true;
    dialer->flush.deliver = flush_all;
    np_loop_post(dialer->loop, &dialer->flush);
}

static const char *decrypt_replies(struct np_channel *channel)
{
    uint8_t *plain = channel->peer->dialer->scratch;
    const char *failure = shake_hands(channel);

    for (size_t size; !failure && channel->state &&
                      (size = np_tls_read(&channel->tls, plain, NP_MESSAGE_MAX)) > 0;)
        failure = channel->framing->receive(channel, (struct np_bytes){plain, size});
    return failure ? failure : channel->tls.failure;
}

/* False if the channel has ended. */
static bool receive(struct np_channel *channel)
{
    uint8_t *buffer = channel->peer->dialer->scratch;
    const ssize_t size = recv(channel->watch.fd, buffer, NP_MESSAGE_MAX, 0);

    if (size < 0 && (errno == EAGAIN || errno == EINTR))
        return true;
    if (size <= 0) {
        end(channel, size == 0 ? ECONNRESET : errno, NULL);
        return false;
    }
    /* Acknowledge at once, or a server that waits for it holds its next reply back for 40 ms. */
    setsockopt(channel->watch.fd, IPPROTO_TCP, TCP_QUICKACK, &(int){1}, sizeof(int));
    channel->silent_since = channel->state ? 0 : np_loop_now(loop_of(channel));
    np_tls_feed(&channel->tls, (struct np_bytes){buffer, (size_t)size});

    const char *failure = decrypt_replies(channel);
    if (failure)
        end(channel, EPROTO, failure);
    return !failure;
}

static void on_ready(struct np_watch *watch, uint32_t events)
{
    struct np_channel *channel = NP_CONTAINER(watch, struct np_channel, watch);

    if (events == EPOLLOUT || receive(channel))
        flush(channel);
}

static bool dial(struct np_channel *channel)
{
    struct np_peer *peer = channel->peer;
    union np_sockaddr server;
    const socklen_t length = np_address_to_sockaddr(&peer->upstream.address, &server);

    if (!np_tls_open(&channel->tls, peer->dialer->tls, &peer->upstream, &peer->ticket)) {
        errno = ENOMEM;
        return false;
    }

    const int fd = channel->watch.fd =
        socket(server.any.sa_family, SOCK_STREAM | SOCK_NONBLOCK | SOCK_CLOEXEC, 0);
    return fd >= 0 && setsockopt(fd, IPPROTO_TCP, TCP_NODELAY, &(int){1}, sizeof(int)) == 0 &&
           (connect(fd, &server.any, length) == 0 || errno == EINPROGRESS);
}

struct np_channel *np_channel_open(struct np_peer *peer)
{
    struct np_channel *channel = calloc(1, sizeof *channel);

    if (!channel)
        return NULL;
    channel->peer = peer;
    channel->framing =
        peer->upstream.transport == NP_TRANSPORT_HTTPS ? &np_doh_framing : &np_dot_framing;
    channel->watch = (struct np_watch){.fd = -1, .ready = on_ready};
    channel->timer.expired = on_timer;
    np_list_init(&channel->unflushed);
    np_list_init(&channel->unsent);
    np_list_append(&peer->channels, &channel->node);
    if (dial(channel))
        return channel;

    const int cause = errno;
    np_channel_close(channel);
    errno = cause;
    return NULL;
}

bool np_channel_is_fit(const struct np_channel *channel)
{
    const np_ms now = np_loop_now(loop_of(channel));

    /* Its timer may be overdue without having fired: the machine has just woken. */
    return now < expiry(channel) &&
           (!channel->silent_since || now < channel->silent_since + DOUBT_TIME) &&
           channel->busy < channel->framing->capacity(channel);
}

static void abandon(struct np_exchange *exchange)
{
    struct np_channel *channel = exchange->shared.channel;
    const bool sent = np_list_empty(&exchange->shared.unsent);

    vacate(exchange);
    if (sent && channel->framing->abandon) {
        channel->framing->abandon(channel, exchange);
        flush_soon(channel);
    }
}

void np_channel_add(struct np_channel *channel, struct np_exchange *exchange)
{
    /* Round and round, so that a slot rests as long as possible before it is used again. */
    do
        channel->next_slot = (channel->next_slot + 1) % NP_CHANNEL_SLOTS;
    while (channel->slots[channel->next_slot]);

    channel->slots[channel->next_slot] = exchange;
    channel->busy++;
    channel->last_used = np_loop_now(loop_of(channel));
    if (!channel->silent_since)
        channel->silent_since = channel->last_used;
    exchange->shared.channel = channel;
    exchange->shared.slot = (uint16_t)channel->next_slot;
    exchange->shared.stream = 0;
    exchange->release = abandon;
    np_list_append(&channel->unsent, &exchange->shared.unsent);
    flush_soon(channel);
}

void np_channel_deliver(struct np_channel *channel, struct np_exchange *exchange)
{
    channel->proven = true;
    vacate(exchange);
    np_exchange_finish(exchange, 0, NULL);
}
