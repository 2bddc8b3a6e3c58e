/* What the load generators share: queries for hN.SUFFIX, and sockets to 127.0.0.1:53. */
#pragma once

#include <arpa/inet.h>
#include <err.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/socket.h>

#include "core/base/bytes.h"
#include "tests/bench/stopwatch.h"

enum {
    STRIDE = 7919, /* a prime: names are asked out of order */
    RCODE_AT = 3,
    ANSWER_COUNT_AT = 7,
};

struct query {
    uint8_t size;
    uint8_t wire[63];
};

static inline void *must_allocate(size_t count, size_t size)
{
    void *memory = calloc(count, size);

    if (!memory)
        err(2, "calloc");
    return memory;
}

static inline bool is_good(const uint8_t *reply)
{
    return (reply[RCODE_AT] & 0xf) == 0 && reply[ANSWER_COUNT_AT] > 0;
}

static inline void make_query(struct query *query, size_t number, const char *suffix)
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

static inline int open_socket(int type)
{
    const struct sockaddr_in server = {
        .sin_family = AF_INET, .sin_port = htons(53), .sin_addr = {htonl(INADDR_LOOPBACK)}};
    const int fd = socket(AF_INET, type, 0);

    if (connect(fd, (const struct sockaddr *)&server, sizeof server) < 0)
        err(2, "connect");
    return fd;
}
