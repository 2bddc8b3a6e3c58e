#include "daemon/dns/udp.h"

#include <stdlib.h>

enum {
    BATCH = 64,
    QUERY_MAX = 1500, /* a longer one arrives cut short, and is found malformed */
};

/* The way back to a client. On a wildcard socket, `control` names the address that it asked. */
struct path {
    union np_sockaddr client;
    socklen_t client_size;
    size_t control_size;
    alignas(struct cmsghdr) uint8_t control[CMSG_SPACE(sizeof(struct in6_pktinfo))];
};

struct batch {
    struct mmsghdr headers[BATCH];
    struct iovec vectors[BATCH];
    struct path paths[BATCH];
};

struct np_udp_listener {
    struct np_dns_service *service;
    struct np_loop *loop;
    struct np_watch watch;
    size_t waiting;
    bool abandoned; /* it lives on only for the queries that wait */

    struct batch in;
    struct batch out;
    unsigned queued;
    uint8_t queries[BATCH][QUERY_MAX];
    uint8_t replies[BATCH][NP_UDP_EDNS_SIZE];
};

struct udp_request {
    struct np_request request;
    struct np_udp_listener *listener;
    struct path path;
};

static void describe(struct batch *batch, size_t slot, void *buffer, size_t size)
{
    struct path *path = &batch->paths[slot];

    batch->vectors[slot] = (struct iovec){buffer, size};
    batch->headers[slot].msg_hdr = (struct msghdr){
        .msg_name = &path->client,
        .msg_namelen = path->client_size,
        .msg_iov = &batch->vectors[slot],
        .msg_iovlen = 1,
        .msg_control = path->control_size > 0 ? path->control : NULL,
        .msg_controllen = path->control_size,
    };
}

static void prepare_to_receive(struct np_udp_listener *listener, size_t slot)
{
    struct path *path = &listener->in.paths[slot];

    path->client_size = sizeof path->client;
    path->control_size = sizeof path->control;
    describe(&listener->in, slot, listener->queries[slot], QUERY_MAX);
}

/* A reply that cannot be sent is lost, as any datagram may be; the others still go. */
static void flush(void *context)
{
    struct np_udp_listener *listener = context;

    for (unsigned at = 0; at < listener->queued;) {
        const int sent =
            sendmmsg(listener->watch.fd, &listener->out.headers[at], listener->queued - at, 0);

        at += sent > 0 ? (unsigned)sent : 1;
    }
    listener->queued = 0;
}

static struct np_writer next_reply(struct np_udp_listener *listener)
{
    return np_writer_of(listener->replies[listener->queued], NP_UDP_EDNS_SIZE);
}

/* Queues what was written to next_reply(). */
static void queue_reply(struct np_udp_listener *listener, const struct path *path, size_t size)
{
    const unsigned slot = listener->queued;

    if (size == 0)
        return;
    listener->out.paths[slot] = *path;
    describe(&listener->out, slot, listener->replies[slot], size);
    if (++listener->queued == BATCH)
        flush(listener);
    else if (slot == 0)
        np_loop_batch(listener->loop, flush, listener);
}

static void on_answer(struct np_lookup *lookup)
{
    struct udp_request *pending = NP_CONTAINER(lookup, struct udp_request, request.lookup);
    struct np_udp_listener *listener = pending->listener;
    const struct np_bytes reply = np_request_finish(&pending->request, next_reply(listener));

    listener->waiting--;
    if (!listener->abandoned)
        queue_reply(listener, &pending->path, reply.size);
    else if (listener->waiting == 0)
        free(listener);
    free(pending);
}

static void defer(struct np_udp_listener *listener, const struct path *path,
                  const struct np_arrival *arrival, const struct np_query *query)
{
    struct udp_request *pending = malloc(sizeof *pending);

    if (!pending) {
        queue_reply(listener, path, np_reply_overloaded(query, next_reply(listener)).size);
        return;
    }
    listener->waiting++;
    pending->listener = listener;
    pending->path = *path;
    np_request_start(&pending->request, listener->service, arrival, query, on_answer);
}

static void keep_only_ipv4_source(uint8_t *data)
{
    struct in_pktinfo info;

    memcpy(&info, data, sizeof info);
    info.ipi_ifindex = 0;
    /* Unset if the query reached an inherited socket before we did. */
    if (info.ipi_spec_dst.s_addr == 0)
        info.ipi_spec_dst = info.ipi_addr;
    memcpy(data, &info, sizeof info);
}

/* The reply keeps the source address that the query names, and is left to find its own route. */
static void forget_interface(const struct msghdr *header)
{
    struct cmsghdr *control = CMSG_FIRSTHDR(header);

    if (control && control->cmsg_level == IPPROTO_IP)
        keep_only_ipv4_source(CMSG_DATA(control));
    else if (control)
        memset(CMSG_DATA(control) + offsetof(struct in6_pktinfo, ipi6_ifindex), 0, sizeof(int));
}

static void serve(struct np_udp_listener *listener, size_t slot)
{
    const struct mmsghdr *header = &listener->in.headers[slot];
    struct path *path = &listener->in.paths[slot];
    const struct np_arrival arrival = {
        .wire = {listener->queries[slot], header->msg_len},
        .client = np_address_from_sockaddr(&path->client),
        .datagram = true,
    };
    struct np_query query;
    struct np_bytes reply;

    path->client_size = header->msg_hdr.msg_namelen;
    path->control_size = header->msg_hdr.msg_controllen;
    forget_interface(&header->msg_hdr);
    if (np_dns_serve(listener->service, &arrival, &query, next_reply(listener), &reply) ==
        NP_SERVED)
        queue_reply(listener, path, reply.size);
    else
        defer(listener, path, &arrival, &query);
}

static void on_readable(struct np_watch *watch, uint32_t events)
{
    struct np_udp_listener *listener = NP_CONTAINER(watch, struct np_udp_listener, watch);
    const int count = recvmmsg(watch->fd, listener->in.headers, BATCH, 0, NULL);

    (void)events;
    for (int slot = 0; slot < count; slot++) {
        serve(listener, (size_t)slot);
        prepare_to_receive(listener, (size_t)slot);
    }
}

struct np_udp_listener *np_udp_listen(struct np_dns_service *service, int fd)
{
    struct np_udp_listener *listener = calloc(1, sizeof *listener);

    if (!listener)
        return NULL;
    listener->service = service;
    listener->loop = np_lane_loop(service->lane);
    listener->watch = (struct np_watch){.fd = fd, .ready = on_readable};
    for (size_t slot = 0; slot < BATCH; slot++)
        prepare_to_receive(listener, slot);
    if (np_watch_set(listener->loop, &listener->watch, EPOLLIN | EPOLLEXCLUSIVE) == NP_OK)
        return listener;
    free(listener);
    return NULL;
}

void np_udp_stop(struct np_udp_listener *listener)
{
    if (listener)
        np_watch_stop(listener->loop, &listener->watch);
}

void np_udp_free(struct np_udp_listener *listener)
{
    if (!listener)
        return;
    np_udp_stop(listener);
    np_loop_flush(listener->loop);
    listener->abandoned = true;
    if (listener->waiting == 0)
        free(listener);
}
