#include "daemon/daemon.h"

#include <signal.h>
#include <stdlib.h>
#include <sys/resource.h>
#include <sys/signalfd.h>
#include <unistd.h>

#include "daemon/iothread.h"
#include "daemon/sources.h"

struct daemon {
    struct np_log *log;
    struct np_loop *loop;
    struct np_watch signals;
    struct np_ports ports;
    struct np_sources sources;
    struct np_engine *engine;
    struct np_io_thread **threads;
    size_t thread_count;
};

static void reload(struct daemon *daemon)
{
    struct np_error error;

    if (np_sources_reload(&daemon->sources, &error) == NP_OK)
        np_log(daemon->log, NP_LOG_INFO, "reloaded");
    else
        np_log(daemon->log, NP_LOG_ERROR, "reload failed, so nothing changed: %s", error.text);
}

static void on_signal(struct np_watch *watch, uint32_t events)
{
    struct daemon *daemon = NP_CONTAINER(watch, struct daemon, signals);
    struct signalfd_siginfo info;

    (void)events;
    if (read(watch->fd, &info, sizeof info) != sizeof info)
        return;
    if (info.ssi_signo == SIGHUP)
        reload(daemon);
    else
        np_loop_stop(daemon->loop);
}

/* Before any thread starts, so that all inherit the mask. */
static bool catch_signals(struct daemon *daemon)
{
    sigset_t caught;

    sigemptyset(&caught);
    sigaddset(&caught, SIGHUP);
    sigaddset(&caught, SIGINT);
    sigaddset(&caught, SIGTERM);
    pthread_sigmask(SIG_BLOCK, &caught, NULL);
    signal(SIGPIPE, SIG_IGN);
    daemon->signals.fd = signalfd(-1, &caught, SFD_NONBLOCK | SFD_CLOEXEC);
    return daemon->signals.fd >= 0 &&
           np_watch_set(daemon->loop, &daemon->signals, EPOLLIN) == NP_OK;
}

/* Every query in flight has a socket of its own. */
static void claim_descriptors(void)
{
    struct rlimit limit;

    if (getrlimit(RLIMIT_NOFILE, &limit) == 0) {
        limit.rlim_cur = limit.rlim_max;
        setrlimit(RLIMIT_NOFILE, &limit);
    }
}

static enum np_status start_engine(struct daemon *daemon, struct np_error *error)
{
    struct np_setup *setup;
    const enum np_status status = np_sources_open(&daemon->sources, &setup, error);

    if (status != NP_OK)
        return status;
    daemon->engine = np_engine_new(setup, daemon->log);
    daemon->sources.engine = daemon->engine;
    return daemon->engine ? NP_OK : np_fail_errno(error, "cannot start the engine");
}

static enum np_status start_threads(struct daemon *daemon, struct np_error *error)
{
    enum np_status status = NP_OK;

    daemon->threads = calloc(daemon->ports.threads, sizeof(struct np_io_thread *));
    if (!daemon->threads)
        return np_fail_memory(error);
    daemon->thread_count = daemon->ports.threads;
    /* The first starts last: its unix socket tells the world that the daemon is ready. */
    for (size_t i = daemon->thread_count; status == NP_OK && i-- > 0;)
        status = np_io_thread_start(daemon->engine, &daemon->ports, i, &daemon->threads[i], error);
    return status;
}

static enum np_status start(struct daemon *daemon, struct np_error *error)
{
    claim_descriptors();
    daemon->loop = daemon->sources.loop = np_loop_new();
    if (!daemon->loop || !catch_signals(daemon))
        return np_fail_errno(error, "cannot set up the main loop");

    enum np_status status =
        np_ports_open(&daemon->ports, &daemon->sources.settings->config, daemon->log, error);
    if (status == NP_OK)
        status = start_engine(daemon, error);
    return status == NP_OK ? start_threads(daemon, error) : status;
}

/* Also undoes a start that failed half way. */
static void stop(struct daemon *daemon)
{
    for (size_t i = 0; i < daemon->thread_count; i++)
        np_io_thread_stop(daemon->threads[i]);
    np_engine_free(daemon->engine);
    for (size_t i = 0; i < daemon->thread_count; i++)
        np_io_thread_free(daemon->threads[i]);
    free(daemon->threads);
    np_sources_close(&daemon->sources);
    np_ports_close(&daemon->ports);
    np_watch_close(daemon->loop, &daemon->signals);
    np_loop_free(daemon->loop);
}

enum np_status np_daemon_run(struct np_settings *settings, const struct np_config_source *origin,
                             struct np_log *log, struct np_error *error)
{
    struct daemon daemon = {
        .log = log,
        .signals = {.fd = -1, .ready = on_signal},
        .sources = {.origin = origin, .ports = &daemon.ports, .log = log, .settings = settings},
    };
    const enum np_status status = start(&daemon, error);

    if (status == NP_OK) {
        np_log(log, NP_LOG_INFO, "namepoold %s is ready", NP_VERSION);
        np_loop_run(daemon.loop);
        np_log(log, NP_LOG_INFO, "stopping");
    }
    stop(&daemon);
    return status;
}
