#include "core/upstream/dial.h"

#include <errno.h>
#include <stdlib.h>

#include "core/upstream/channel.h"
#include "core/upstream/plain.h"
#include "core/upstream/udpsocket.h"

enum {
    CHANNELS_MAX = 64 /* to one upstream, from one loop */
};

void np_dialer_init(struct np_dialer *dialer, struct np_loop *loop, struct np_health *health)
{
    dialer->loop = loop;
    dialer->health = health;
    np_list_init(&dialer->peers);
    np_list_init(&dialer->unflushed);
}

static void free_peer(struct np_peer *peer)
{
    NP_LIST_EACH (node, &peer->channels)
        np_channel_close(NP_CONTAINER(node, struct np_channel, node));
    np_list_remove(&peer->node);
    np_tls_ticket_clear(&peer->ticket);
    np_arena_release(&peer->arena);
    free(peer);
}

void np_dialer_hang_up(struct np_dialer *dialer)
{
    np_udp_sockets_close_spares(dialer);
    NP_LIST_EACH (node, &dialer->peers)
        free_peer(NP_CONTAINER(node, struct np_peer, node));
}

/* The oldest fit channel, so that the others fall idle. NULL on failure, with errno set. */
static struct np_channel *choose_channel(struct np_peer *peer)
{
    struct np_channel *emptiest = NULL;
    size_t count = 0;

    NP_LIST_EACH (node, &peer->channels) {
        struct np_channel *channel = NP_CONTAINER(node, struct np_channel, node);

        if (np_channel_is_fit(channel))
            return channel;
        if (!emptiest || channel->busy < emptiest->busy)
            emptiest = channel;
        count++;
    }
    if (count < CHANNELS_MAX)
        return np_channel_open(peer);
    errno = ENOBUFS;
    return emptiest->busy < NP_CHANNEL_SLOTS ? emptiest : NULL;
}

/* Returns an errno value. */
static int send_to_peer(struct np_peer *peer, struct np_exchange *exchange)
{
    struct np_channel *channel = choose_channel(peer);

    if (!channel)
        return errno;
    np_channel_add(channel, exchange);
    return 0;
}

static void resend(struct np_peer *peer, struct np_exchange *exchange)
{
    const int error = send_to_peer(peer, exchange);

    if (error)
        np_exchange_finish(exchange, error, NULL);
}

/* Peers are bounded by the settings, since a change of upstreams hangs up. */
static struct np_peer *find_peer(struct np_dialer *dialer, const struct np_upstream *upstream)
{
    NP_LIST_EACH (node, &dialer->peers) {
        struct np_peer *peer = NP_CONTAINER(node, struct np_peer, node);

        if (np_upstream_equal(&peer->upstream, upstream))
            return peer;
    }

    struct np_peer *peer = malloc(sizeof *peer);
    if (!peer)
        return NULL;
    *peer = (struct np_peer){.dialer = dialer, .upstream = *upstream, .resend = resend};
    np_list_init(&peer->channels);
    np_list_append(&dialer->peers, &peer->node);
    if (np_upstream_clone(&peer->arena, &peer->upstream))
        return peer;
    free_peer(peer);
    return NULL;
}

static int send_encrypted(struct np_exchange *exchange)
{
    struct np_peer *peer = find_peer(exchange->dialer, exchange->attempt.encrypted);

    return peer ? send_to_peer(peer, exchange) : ENOMEM;
}

struct np_exchange *np_dial(struct np_dialer *dialer, const struct np_outgoing *query,
                            np_exchange_fn *done, void *owner)
{
    struct np_exchange *exchange = np_exchange_new(dialer, query, done, owner);

    if (!exchange)
        return NULL;

    const int error = query->attempt.encrypted ? send_encrypted(exchange) : np_plain_send(exchange);
    if (error)
        np_exchange_settle(exchange, error, NULL);
    return exchange;
}
