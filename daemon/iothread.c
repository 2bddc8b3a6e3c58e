#include "daemon/iothread.h"

#include <errno.h>
#include <stdlib.h>

#include "daemon/dns/tcp.h"
#include "daemon/dns/udp.h"
#include "daemon/socket/server.h"

struct listener {
    struct np_udp_listener *udp;
    struct np_tcp_listener tcp;
};

struct np_io_thread {
    pthread_t id;
    bool running;
    struct np_loop *loop;
    struct np_post stop;
    struct np_dns_service service;
    struct np_connections connections;
    struct np_socket_server *socket_server; /* the first thread's */
    size_t listener_count;
    struct listener listeners[];
};

static void close_socket_server(struct np_io_thread *thread)
{
    np_socket_server_close(thread->socket_server);
    thread->socket_server = NULL;
}

static void wind_down(struct np_io_thread *thread)
{
    for (size_t i = 0; i < thread->listener_count; i++) {
        np_udp_stop(thread->listeners[i].udp);
        np_tcp_stop(&thread->listeners[i].tcp);
    }
    np_connections_close(&thread->connections);
    close_socket_server(thread);
    np_lane_close(thread->service.lane);
}

static void *run(void *context)
{
    struct np_io_thread *thread = context;

    pthread_setname_np(pthread_self(), "np-io");
    np_loop_run(thread->loop);
    wind_down(thread);
    return NULL;
}

static void on_stop(struct np_post *post)
{
    np_loop_stop(NP_CONTAINER(post, struct np_io_thread, stop)->loop);
}

static void on_new_setup(void *context)
{
    const struct np_io_thread *thread = context;

    np_socket_server_invalidate(thread->socket_server);
}

/* False with errno set. */
static bool equip(struct np_io_thread *thread, struct np_engine *engine,
                  const struct np_ports *ports, size_t index)
{
    thread->stop.deliver = on_stop;
    thread->loop = np_loop_new();
    thread->service.lane =
        thread->loop ? np_lane_new(engine, thread->loop, on_new_setup, thread) : NULL;
    if (!thread->service.lane)
        return false;
    np_connections_init(&thread->connections, &thread->service);

    for (size_t i = 0; i < ports->count; i++) {
        struct listener *listener = &thread->listeners[thread->listener_count++];

        listener->udp = np_udp_listen(&thread->service, ports->items[i].udp[index]);
        if (!listener->udp ||
            np_tcp_listen(&listener->tcp, &thread->connections, ports->items[i].tcp) != NP_OK)
            return false;
    }
    return true;
}

enum np_status np_io_thread_start(struct np_engine *engine, const struct np_ports *ports,
                                  size_t index, struct np_io_thread **thread,
                                  struct np_error *error)
{
    struct np_io_thread *started =
        calloc(1, sizeof *started + ports->count * sizeof(struct listener));

    *thread = started;
    if (!started || !equip(started, engine, ports, index))
        return np_fail_errno(error, "cannot set up an I/O thread");
    if (index == 0 &&
        np_socket_server_open(started->service.lane, &started->socket_server, error) != NP_OK)
        return NP_ERR_SYSTEM;
    errno = pthread_create(&started->id, NULL, run, started);
    started->running = errno == 0;
    if (started->running)
        return NP_OK;

    const enum np_status status = np_fail_errno(error, "cannot start an I/O thread");
    close_socket_server(started);
    return status;
}

void np_io_thread_stop(struct np_io_thread *thread)
{
    if (!thread || !thread->running)
        return;
    np_loop_post(thread->loop, &thread->stop);
    pthread_join(thread->id, NULL);
    thread->running = false;
}

void np_io_thread_free(struct np_io_thread *thread)
{
    if (!thread)
        return;
    for (size_t i = 0; i < thread->listener_count; i++)
        np_udp_free(thread->listeners[i].udp);
    np_loop_free(thread->loop);
    free(thread);
}
