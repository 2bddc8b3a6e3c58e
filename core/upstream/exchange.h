/*
 * One query and its reply, over UDP or TCP, on a socket of its own.
 *
 * Each exchange has a random id and a port that the kernel picks at random, and its socket is
 * connected. A reply counts only if it also repeats the question and is well formed; anything else
 * is ignored and the wait goes on. There is no timeout: the owner ends the wait by freeing it.
 *
 * Threading: the loop's thread.
 */
#pragma once

#include "core/base/random.h"
#include "core/loop/loop.h"
#include "core/upstream/health.h"
#include "core/upstream/outgoing.h"
#include "core/wire/dns.h"

/* What the exchanges of one loop share. Set the first two members and zero the rest. */
struct np_dialer {
    struct np_loop *loop;
    struct np_health *health; /* told of every reply and refusal */
    size_t open_sockets;
    struct np_random random;
    uint8_t datagram[NP_MESSAGE_MAX];
};

struct np_exchange;

/* Called at most once, with the socket already closed. It may free the exchange. */
typedef void np_exchange_fn(struct np_exchange *exchange);

struct np_exchange {
    struct np_attempt attempt;
    np_ms sent;
    void *owner;
    bool finished;
    int error;             /* once finished: an errno value, or 0 and then... */
    struct np_bytes reply; /* ...the reply, which the exchange owns */

    /* Private. */
    struct np_dialer *dialer;
    struct np_watch watch;
    np_exchange_fn *done;
    uint8_t *inbound;
    size_t inbound_size;
    size_t progress; /* over TCP: bytes written, then bytes read */
    uint8_t length_prefix[2];
    uint16_t query_size;
    uint8_t query[]; /* behind its TCP length prefix */
};

/*
 * NULL when memory runs out. If the query cannot even be sent, the exchange comes back already
 * finished, and `done` is not called.
 */
struct np_exchange *np_exchange_start(struct np_dialer *dialer, const struct np_outgoing *query,
                                      np_exchange_fn *done, void *owner);

void np_exchange_free(struct np_exchange *exchange);

/* Whether an errno value tells of a shortage here, rather than anything about the server. */
bool np_error_is_local(int error);
