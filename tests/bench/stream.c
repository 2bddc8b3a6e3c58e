/*
 * bench-stream SUFFIX NAMES WINDOW SECONDS: pipelined load on one TCP connection to 127.0.0.1:53.
 * Prints the good answers, the other answers and the seconds taken.
 */
#include <netinet/tcp.h>

#include "tests/bench/client.h"

enum {
    WINDOW_MAX = 256
};

struct stream {
    int socket;
    struct query *queries;
    size_t names;
    size_t sent;
    size_t good;
    size_t other;
    size_t buffered;
    uint8_t buffer[1 << 17];
};

static void send_queries(struct stream *stream, size_t count)
{
    uint8_t buffer[WINDOW_MAX * (2 + sizeof(struct query))];
    struct np_writer out = np_writer_of(buffer, sizeof buffer);

    for (size_t i = 0; i < count; i++) {
        const struct query *query = &stream->queries[stream->sent++ * STRIDE % stream->names];

        np_write_sized(&out, (struct np_bytes){query->wire, query->size});
    }
    if (send(stream->socket, buffer, out.size, MSG_NOSIGNAL) != (ssize_t)out.size)
        err(1, "send");
}

static void receive_replies(struct stream *stream)
{
    const ssize_t size = recv(stream->socket, stream->buffer + stream->buffered,
                              sizeof stream->buffer - stream->buffered, 0);

    if (size <= 0)
        errx(1, "the server hung up");
    setsockopt(stream->socket, IPPROTO_TCP, TCP_QUICKACK, &(int){1}, sizeof(int));

    struct np_reader reader = {.data = stream->buffer, .size = stream->buffered + (size_t)size};
    size_t taken = 0;
    for (struct np_bytes reply; (reply = np_read_sized(&reader)).size > ANSWER_COUNT_AT;
         taken = reader.at)
        ++*(is_good(reply.data) ? &stream->good : &stream->other);
    stream->buffered = reader.size - taken;
    memmove(stream->buffer, stream->buffer + taken, stream->buffered);
}

int main(int argc, char **argv)
{
    static struct stream stream;
    const size_t window = argc == 5 ? strtoul(argv[3], NULL, 10) : 0;

    stream.names = argc == 5 ? strtoul(argv[2], NULL, 10) : 0;
    if (stream.names == 0 || window == 0 || window > WINDOW_MAX)
        errx(2, "usage: SUFFIX NAMES WINDOW SECONDS");
    stream.queries = must_allocate(stream.names, sizeof *stream.queries);
    for (size_t i = 0; i < stream.names; i++)
        make_query(&stream.queries[i], i, argv[1]);
    stream.socket = open_socket(SOCK_STREAM);
    setsockopt(stream.socket, IPPROTO_TCP, TCP_NODELAY, &(int){1}, sizeof(int));

    const double start = seconds_now();
    const double end = start + strtod(argv[4], NULL);
    while (seconds_now() < end) {
        send_queries(&stream, window - (stream.sent - stream.good - stream.other));
        receive_replies(&stream);
    }
    printf("%zu %zu %.3f\n", stream.good, stream.other, seconds_now() - start);
    return 0;
}
