/*
 * bench-load SUFFIX NAMES WINDOW SECONDS [once]: closed-loop UDP load on 127.0.0.1:53.
 * Asks hN.SUFFIX A over several sockets, WINDOW at a time; with "once", each name exactly once.
 * Prints the good answers, the other answers and the seconds taken.
 */
#include <arpa/inet.h>
#include <err.h>
#include <poll.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/socket.h>

#include "core/base/bytes.h"
#include "tests/bench/stopwatch.h"

enum {
    SOCKETS = 8,
    BATCH = 64,
    STRIDE = 7919, /* a prime: names are asked out of order */
    LOST_AFTER_MS = 500,
    RCODE_AT = 3,
    ANSWER_COUNT_AT = 7,
};

struct query {
    uint8_t size;
    uint8_t wire[63];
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

static void make_query(struct query *query, size_t number, const char *suffix)
{
    struct np_writer out = np_writer_of(query->wire, sizeof query->wire);
    char name[sizeof query->wire];
    char *rest = name;

    snprintf(name, sizeof name, "h%zu.%s", number, suffix);
    np_write_u16(&out, (uint16_t)number);
    np_write(&out, "\1\0\0\1\0\0\0\0\0\0", 10); /* RD, and one question */
    for (const char *label; (label = strsep(&rest, ".")) && *label;) {
        np_write_u8(&out, (uint8_t)strlen(label));
        np_write(&out, label, strlen(label));
    }
    np_write(&out, "\0\0\1\0\1", 5); /* the root, A, IN */
    if (out.failed)
        errx(2, "the suffix is too long");
    query->size = (uint8_t)out.size;
}

static int open_socket(void)
{
    const struct sockaddr_in server = {
        .sin_family = AF_INET, .sin_port = htons(53), .sin_addr = {htonl(INADDR_LOOPBACK)}};
    const int fd = socket(AF_INET, SOCK_DGRAM | SOCK_NONBLOCK, 0);

    if (connect(fd, (const struct sockaddr *)&server, sizeof server) < 0)
        err(2, "connect");
    return fd;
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
        if ((replies[i][RCODE_AT] & 0xf) == 0 && replies[i][ANSWER_COUNT_AT] > 0)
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
        errx(2, "usage: SUFFIX NAMES WINDOW SECONDS [once]");
    load.window = strtoul(argv[3], NULL, 10) / SOCKETS;
    load.queries = calloc(load.names, sizeof *load.queries);
    if (!load.queries)
        err(2, "calloc");
    for (size_t i = 0; i < load.names; i++)
        make_query(&load.queries[i], i, argv[1]);
    for (size_t i = 0; i < SOCKETS; i++)
        load.sockets[i] = (struct pollfd){.fd = open_socket(), .events = POLLIN};

    const double start = load.last_reply = seconds_now();
    const double end = start + strtod(argv[4], NULL);
    while (take_turn(&load) && seconds_now() < end)
        continue;
    printf("%zu %zu %.3f\n", load.good, load.other, load.last_reply - start);
    free(load.queries);
    return 0;
}
