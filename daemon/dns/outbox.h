/*
 * UDP replies that wait to go out together. Those for one client that are of one size travel
 * through the kernel as a single packet, which is cut into datagrams at the last moment: a busy
 * proxy or program then costs one trip down the network stack for a whole batch.
 *
 * Threading: the loop's thread.
 */
#pragma once

#include <stdalign.h>

#include "core/base/address.h"
#include "core/loop/loop.h"
#include "core/wire/dns.h"

enum {
    NP_UDP_BATCH = 64,
    NP_PATH_CONTROL_SIZE = CMSG_SPACE(sizeof(struct in6_pktinfo)),
};

/* The way back to a client. On a wildcard socket, `control` names the address that it asked. */
struct np_return_path {
    union np_sockaddr client;
    socklen_t client_size;
    size_t control_size;
    alignas(struct cmsghdr) uint8_t control[NP_PATH_CONTROL_SIZE + CMSG_SPACE(sizeof(uint16_t))];
};

/* Members are private. */
struct np_outbox {
    struct np_loop *loop;
    int fd;
    bool can_segment;
    size_t count;
    uint16_t sizes[NP_UDP_BATCH];
    struct np_return_path paths[NP_UDP_BATCH];
    uint8_t replies[NP_UDP_BATCH][NP_UDP_EDNS_SIZE];
};

/* Borrows `fd`. Flush the loop before the outbox goes. */
void np_outbox_init(struct np_outbox *outbox, struct np_loop *loop, int fd);

/* Where the next reply is to be written. */
static inline struct np_writer np_outbox_space(struct np_outbox *outbox)
{
    return np_writer_of(outbox->replies[outbox->count], NP_UDP_EDNS_SIZE);
}

/* Sends the `size` bytes in that space before the loop next waits; nothing if `size` is 0. */
void np_outbox_add(struct np_outbox *outbox, const struct np_return_path *path, size_t size);
