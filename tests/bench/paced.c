/*
 * bench-paced SUFFIX NAMES RATE SECONDS: open-loop UDP load on 127.0.0.1:53, RATE queries a second.
 * A query's time runs from when it was due, so a stall shows in every query that it holds up.
 * Prints the median, the 99th percentile and the worst in microseconds, and the queries lost.
 */
#include <poll.h>

#include "tests/bench/client.h"

enum {
    IDS = 65536,
    RECEIVE_BUFFER = 8 << 20,
};

static const double spin_time = 200e-6; /* sleeping is too coarse for anything shorter */
static const double straggler_time = 0.5;

struct pacer {
    int socket;
    double due[IDS];
    double *delays;
    size_t answered;
    size_t total;
};

static void collect(struct pacer *pacer)
{
    uint8_t reply[1500];

    while (pacer->answered < pacer->total &&
           recv(pacer->socket, reply, sizeof reply, 0) > ANSWER_COUNT_AT)
        if (is_good(reply))
            pacer->delays[pacer->answered++] = seconds_now() - pacer->due[reply[0] << 8 | reply[1]];
}

static void collect_until(struct pacer *pacer, double deadline)
{
    do {
        const double idle = deadline - seconds_now() - spin_time;

        if (idle > 0)
            ppoll(&(struct pollfd){.fd = pacer->socket, .events = POLLIN}, 1,
                  &(struct timespec){.tv_nsec = (long)(idle * 1e9)}, NULL);
        collect(pacer);
    } while (seconds_now() < deadline && pacer->answered < pacer->total);
}

static int compare_delays(const void *a, const void *b)
{
    return (*(const double *)a > *(const double *)b) - (*(const double *)a < *(const double *)b);
}

static void report(const struct pacer *pacer)
{
    const size_t count = pacer->answered;

    if (count == 0)
        errx(1, "no answers");
    qsort(pacer->delays, count, sizeof(double), compare_delays);
    printf("%.1f %.1f %.1f %zu\n", pacer->delays[count / 2] * 1e6,
           pacer->delays[count * 99 / 100] * 1e6, pacer->delays[count - 1] * 1e6,
           pacer->total - count);
}

int main(int argc, char **argv)
{
    static struct pacer pacer;
    const size_t names = argc == 5 ? strtoul(argv[2], NULL, 10) : 0;
    const double rate = argc == 5 ? strtod(argv[3], NULL) : 0;

    if (names == 0 || rate < 2)
        errx(2, "usage: SUFFIX NAMES RATE SECONDS");
    pacer.total = (size_t)(rate * strtod(argv[4], NULL));
    pacer.delays = must_allocate(pacer.total + 1, sizeof(double));
    pacer.socket = open_socket(SOCK_DGRAM | SOCK_NONBLOCK);
    setsockopt(pacer.socket, SOL_SOCKET, SO_RCVBUF, &(int){RECEIVE_BUFFER}, sizeof(int));

    const double start = seconds_now();
    for (size_t serial = 0; serial < pacer.total; serial++) {
        struct query query;

        make_query(&query, serial * STRIDE % names, argv[1]);
        query.wire[0] = (uint8_t)(serial >> 8);
        query.wire[1] = (uint8_t)serial;
        pacer.due[serial % IDS] = start + (double)serial / rate;
        collect_until(&pacer, pacer.due[serial % IDS]);
        send(pacer.socket, query.wire, query.size, 0);
    }
    collect_until(&pacer, seconds_now() + straggler_time);
    report(&pacer);
    return 0;
}
