/*
 * bench-load SUFFIX NAMES WINDOW SECONDS [once|zipf]: closed-loop UDP load on 127.0.0.1:53.
 * Asks hN.SUFFIX A over several sockets, WINDOW at a time; with "once", each name exactly once;
 * with "zipf", NAMES queries in all, for names of uneven popularity.
 * Prints the good answers, the other answers and the seconds taken.
 */
#include <math.h>
#include <poll.h>

#include "tests/bench/client.h"

enum {
    SOCKETS = 8,
    BATCH = 64,
    ZIPF_NAMES = 1000000,
    LOST_AFTER_MS = 500,
};

struct load {
    struct query *queries;
    size_t names;
    size_t window; /* of one socket */
    bool once;

    struct pollfd sockets[SOCKETS];
    size_t waiting[SOCKETS];
    size_t sent;
    size_t good;
    size_t other;
    double last_reply;
};

/* Three in four follow Zipf's law over a million names; the rest are never asked again. */
static size_t zipf_number(size_t serial)
{
    static unsigned short state[3] = {1, 2, 3};

    return serial % 4 == 0 ? ZIPF_NAMES + serial : (size_t)pow(ZIPF_NAMES, erand48(state));
}

static void fill_window(struct load *load, size_t index)
{
    struct mmsghdr messages[BATCH];
    struct iovec vectors[BATCH];
    unsigned count = 0;

    for (; count < BATCH && load->waiting[index] + count < load->window; count++) {
        const size_t serial = load->sent + count;

        if (load->once && serial == load->names)
            break;

        struct query *query = &load->queries[load->once ? serial : serial * STRIDE % load->names];
        vectors[count] = (struct iovec){query->wire, query->size};
        messages[count].msg_hdr = (struct msghdr){.msg_iov = &vectors[count], .msg_iovlen = 1};
    }

    const int sent = count > 0 ? sendmmsg(load->sockets[index].fd, messages, count, 0) : 0;
    if (sent > 0) {
        load->waiting[index] += (size_t)sent;
        load->sent += (size_t)sent;
    }
}

static void collect(struct load *load, size_t index)
{
    static uint8_t replies[BATCH][1500];
    struct mmsghdr messages[BATCH];
    struct iovec vectors[BATCH];

    for (size_t i = 0; i < BATCH; i++) {
        vectors[i] = (struct iovec){replies[i], sizeof replies[i]};
        messages[i].msg_hdr = (struct msghdr){.msg_iov = &vectors[i], .msg_iovlen = 1};
    }

    const int count = recvmmsg(load->sockets[index].fd, messages, BATCH, 0, NULL);
    for (int i = 0; i < count; i++) {
        if (is_good(replies[i]))
            load->good++;
        else
            load->other++;
        load->waiting[index] -= load->waiting[index] > 0; /* it may have been given up as lost */
    }
    load->last_reply = seconds_now();
}

/* False when there is nothing more to wait for. */
static bool take_turn(struct load *load)
{
    for (size_t i = 0; i < SOCKETS; i++)
        fill_window(load, i);
    if (poll(load->sockets, SOCKETS, LOST_AFTER_MS) == 0) {
        memset(load->waiting, 0, sizeof load->waiting);
        return !load->once || load->sent < load->names;
    }
    for (size_t i = 0; i < SOCKETS; i++)
        if (load->sockets[i].revents)
            collect(load, i);
    return !load->once || load->good + load->other < load->names;
}

int main(int argc, char **argv)
{
    struct load load = {.names = argc >= 5 ? strtoul(argv[2], NULL, 10) : 0, .once = argc > 5};

    if (load.names == 0)
        errx(2, "usage: SUFFIX NAMES WINDOW SECONDS [once|zipf]");
    load.window = strtoul(argv[3], NULL, 10) / SOCKETS;
    load.queries = must_allocate(load.names, sizeof *load.queries);

    const bool zipf = load.once && strcmp(argv[5], "zipf") == 0;
    for (size_t i = 0; i < load.names; i++)
        make_query(&load.queries[i], zipf ? zipf_number(i) : i, argv[1]);
    for (size_t i = 0; i < SOCKETS; i++)
        load.sockets[i] =
            (struct pollfd){.fd = open_socket(SOCK_DGRAM | SOCK_NONBLOCK), .events = POLLIN};

    const double start = load.last_reply = seconds_now();
    const double end = start + strtod(argv[4], NULL);
    while (take_turn(&load) && seconds_now() < end)
        continue;
    printf("%zu %zu %.3f\n", load.good, load.other, load.last_reply - start);
    free(load.queries);
    return 0;
}
