/* All the bytes of one connection to the unix socket, served by an engine that has no upstream. */
#include <unistd.h>

#include "compat/lib/question.h"
#include "daemon/socket/caller.h"
#include "daemon/socket/server.h"
#include "tests/fuzz/fuzz.h"

enum {
    STREAM_MAX = 1 << 16 /* fits in a socket's buffer */
};

static struct np_engine *new_engine(void)
{
    static const char *const flags[] = {"--mode=forward", "--workers=1", "--cache-size=64K"};
    const struct np_config_source source = {.flags = flags, .flag_count = NP_COUNT(flags)};
    struct np_setup_parts parts = {0};
    struct np_setup *setup;
    struct np_error error;

    REQUIRE(np_settings_load(&source, NULL, &parts.settings, &error) == NP_OK);
    REQUIRE(np_shared_hosts_load(&parts.settings->config, NULL, &parts.hosts, &error) == NP_OK);
    REQUIRE(np_setup_new(&parts, &setup, &error) == NP_OK);
    return np_engine_new(setup, NULL);
}

/* Control requests would need the rest of the daemon. */
static bool forbid(struct np_socket_extension *extension, struct np_caller *caller,
                   const struct np_frame *frame, struct np_span body)
{
    (void)extension;
    (void)body;
    np_caller_verdict(caller, frame->id, NP_VERDICT_FORBIDDEN);
    return true;
}

/* Its listener has a name that the kernel picks, and nobody calls it. */
static struct np_socket_server *the_server(void)
{
    static struct np_socket_server *server;
    static struct np_socket_extension extension = {.serve = forbid};
    static struct np_tally tally;
    struct np_error error;

    if (server)
        return server;

    struct np_engine *engine = new_engine();
    struct np_loop *loop = np_loop_new();
    struct np_lane *lane = engine && loop ? np_lane_new(engine, loop, NULL, NULL) : NULL;
    const int fd = socket(AF_UNIX, SOCK_STREAM | SOCK_NONBLOCK, 0);
    REQUIRE(bind(fd, &(struct sockaddr){.sa_family = AF_UNIX}, sizeof(sa_family_t)) == 0);
    REQUIRE(lane && listen(fd, 1) == 0);
    REQUIRE(np_socket_server_open(lane, fd, &server, &error) == NP_OK);
    np_socket_server_attach(server, &tally, &extension);
    return server;
}

/* The server must hang up in the end, and hold nothing afterwards. Returns the bytes it sent. */
static size_t converse(struct np_bytes input)
{
    struct np_socket_server *server = the_server();
    const size_t size = NP_MIN(input.size, STREAM_MAX);
    size_t received = 0;
    uint8_t replies[4096];
    int ends[2];

    REQUIRE(socketpair(AF_UNIX, SOCK_STREAM | SOCK_NONBLOCK, 0, ends) == 0);
    REQUIRE(write(ends[0], input.data, size) == (ssize_t)size && shutdown(ends[0], SHUT_WR) == 0);
    np_caller_accept(server, ends[1]);
    while (!np_list_empty(&server->users.all)) {
        np_loop_turn(server->loop, -1);
        for (ssize_t got; (got = read(ends[0], replies, sizeof replies)) > 0;)
            received += (size_t)got;
    }
    close(ends[0]);
    return received;
}

static void run_stream(struct np_bytes input)
{
    converse(input);
}

static void put_request(struct np_output *seed, uint16_t code, uint32_t id, const char *name)
{
    struct np_output body = {.start = (uint8_t[64]){0}, .room = 64};

    if (name)
        np_put_question(&body, &(struct np_question){(const uint8_t *)name, .type = NP_TYPE_A});
    np_put(seed, &(struct np_frame){NP_PROTOCOL_VERSION, code, id, (uint32_t)body.used},
           sizeof(struct np_frame));
    np_put(seed, body.start, body.used);
}

static void sow_stream(void)
{
    struct np_output seed = {.start = (uint8_t[512]){0}, .room = 512};

    put_request(&seed, NP_OP_PING, 1, NULL);
    put_request(&seed, NP_OP_QUESTION, 2, "\11localhost");
    put_request(&seed, NP_OP_QUESTION, 3, "\1a");
    put_request(&seed, NP_OP_QUESTION, 4, "\1b");
    put_request(&seed, NP_OP_CANCEL, 3, NULL);
    put_request(&seed, NP_OP_COUNTERS, 5, NULL);
    REQUIRE(converse((struct np_bytes){seed.start, seed.used}) > 5 * sizeof(struct np_frame));
    fuzz_seed((struct np_bytes){seed.start, seed.used});
}

FUZZ_TARGET(stream);
