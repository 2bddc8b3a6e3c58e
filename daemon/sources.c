#include "daemon/sources.h"

#include <netdb.h>
#include <resolv.h>

/* Forwarding to ourselves would answer nothing. */
static struct np_resolv_conf foreign_servers(const struct np_sources *sources)
{
    struct np_resolv_conf foreign = {0};

    for (size_t i = 0; i < sources->resolv_conf.count; i++)
        if (!np_ports_reached_by(sources->ports, &sources->resolv_conf.nameservers[i]))
            foreign.nameservers[foreign.count++] = sources->resolv_conf.nameservers[i];
    return foreign;
}

static enum np_status make_setup(const struct np_sources *sources, struct np_setup **setup,
                                 struct np_error *error)
{
    const struct np_setup_parts parts = {
        .settings = sources->settings,
        .hosts = sources->hosts,
        .resolv_conf = sources->resolv_conf,
        .usable = foreign_servers(sources),
        .imposed = sources->imposed,
    };

    return np_setup_new(&parts, setup, error);
}

static void announce_route(const struct np_sources *sources, const struct np_setup *setup)
{
    const struct np_route *route = np_routes_default(&setup->resolver.routes);
    const struct np_config *config = setup->config;
    const char *cause = setup->resolv_conf.count > 0 ? "names only this daemon" : "names no server";

    if (route->upstreams.count > 0)
        np_log(sources->log, NP_LOG_INFO, "%s %s%s",
               route->kind == NP_ROUTE_STUB ? "recursing from" : "forwarding to",
               np_upstream_text(&route->upstreams.items[0]).text,
               route->upstreams.count > 1 ? " and others" : "");
    else if (route->kind == NP_ROUTE_FORWARD)
        np_log(sources->log, NP_LOG_WARNING, "%s %s; lookups will fail until it names an upstream",
               config->resolv_conf, cause);
    else if (config->mode == NP_MODE_AUTO)
        np_log(sources->log, NP_LOG_INFO, "%s %s; recursing from the root", config->resolv_conf,
               cause);
    else
        np_log(sources->log, NP_LOG_INFO, "recursing from the root");
}

static enum np_status publish(const struct np_sources *sources, struct np_error *error)
{
    const struct np_routes *before = &np_engine_setup(sources->engine)->resolver.routes;
    struct np_setup *setup;
    const enum np_status status = make_setup(sources, &setup, error);

    if (status != NP_OK)
        return status;
    if (!np_route_equivalent(np_routes_default(before), np_routes_default(&setup->resolver.routes)))
        announce_route(sources, setup);
    np_engine_apply(sources->engine, setup);
    return NP_OK;
}

/* A bad file must wait for its next change, but a shortage passes by itself. */
static void retry_after_shortage(struct np_filewatch *watch, enum np_status status)
{
    if (np_is_shortage(status))
        np_filewatch_repeat(watch);
}

static void on_hosts_change(void *context)
{
    struct np_sources *sources = context;
    struct np_shared_hosts *previous = sources->hosts;
    struct np_error error;
    enum np_status status =
        np_shared_hosts_load(&sources->settings->config, sources->log, &sources->hosts, &error);

    if (status == NP_OK) {
        np_shared_hosts_release(previous);
        status = publish(sources, &error);
    }
    retry_after_shortage(sources->hosts_watch, status);
    if (status != NP_OK)
        np_log(sources->log, NP_LOG_WARNING, "%s; keeping the old hosts", error.text);
}

static void on_resolv_conf_change(void *context)
{
    struct np_sources *sources = context;
    struct np_resolv_conf fresh;
    struct np_error error;
    enum np_status status =
        np_resolv_conf_load(&fresh, sources->settings->config.resolv_conf, &error);

    if (status == NP_OK) {
        sources->resolv_conf = fresh;
        status = publish(sources, &error);
    }
    retry_after_shortage(sources->resolv_conf_watch, status);
    if (status != NP_OK)
        np_log(sources->log, NP_LOG_WARNING, "%s; keeping the old name servers", error.text);
}

/* Other programs write the system's files, and a crash can spoil them. We start all the same. */
static void go_without(struct np_log *log, const struct np_error *error)
{
    np_log(log, NP_LOG_WARNING, "%s; going on without it until it changes", error->text);
}

/* Fills in what `into->settings` names. The watches report to `owner`. */
static enum np_status load_files(struct np_sources *into, struct np_sources *owner,
                                 struct np_error *error)
{
    const struct np_config *config = &into->settings->config;

    into->hosts_watch = np_filewatch_new(into->loop, config->hosts_files.items,
                                         config->hosts_files.count, on_hosts_change, owner);
    into->resolv_conf_watch =
        np_filewatch_new(into->loop, &config->resolv_conf, 1, on_resolv_conf_change, owner);
    if (!into->hosts_watch || !into->resolv_conf_watch)
        return np_fail_memory(error);

    const bool starting = into == owner;
    const bool system_hosts =
        config->hosts_files.count == 1 && strcmp(config->hosts_files.items[0], _PATH_HOSTS) == 0;
    enum np_status status = np_shared_hosts_load(config, into->log, &into->hosts, error);

    if (status != NP_OK && starting && system_hosts) {
        go_without(into->log, error);
        status = np_shared_hosts_load(&(struct np_config){0}, into->log, &into->hosts, error);
    }
    if (status != NP_OK)
        return status;

    status = np_resolv_conf_load(&into->resolv_conf, config->resolv_conf, error);
    if (status == NP_OK || !starting || strcmp(config->resolv_conf, _PATH_RESCONF) != 0)
        return status;
    go_without(into->log, error);
    return NP_OK;
}

enum np_status np_sources_open(struct np_sources *sources, struct np_setup **setup,
                               struct np_error *error)
{
    enum np_status status = load_files(sources, sources, error);

    if (status == NP_OK)
        status = make_setup(sources, setup, error);
    if (status == NP_OK)
        announce_route(sources, *setup);
    return status;
}

static void warn_of_fixed_keys(struct np_log *log, const struct np_config *old,
                               const struct np_config *new)
{
    if (strcmp(old->socket, new->socket) != 0 ||
        strcmp(old->user ? old->user : "", new->user ? new->user : "") != 0 ||
        old->workers != new->workers || old->io_threads != new->io_threads)
        np_log(log, NP_LOG_WARNING,
               "socket, user, workers and io-threads take effect at the next start");
}

enum np_status np_sources_reload(struct np_sources *sources, struct np_settings *settings,
                                 struct np_error *error)
{
    struct np_sources fresh = {.ports = sources->ports,
                               .loop = sources->loop,
                               .log = sources->log,
                               .settings = settings,
                               .engine = sources->engine,
                               .imposed = sources->imposed};
    enum np_status status = load_files(&fresh, sources, error);

    if (status == NP_OK)
        status = publish(&fresh, error);
    if (status != NP_OK) {
        np_sources_close(&fresh);
        return status;
    }
    warn_of_fixed_keys(fresh.log, &sources->settings->config, &fresh.settings->config);
    fresh.log->level = fresh.settings->config.log_level;
    fresh.imposed_arena = sources->imposed_arena;
    sources->imposed_arena = (struct np_arena){0};
    np_sources_close(sources);
    *sources = fresh;
    return NP_OK;
}

static enum np_status parse_imposed(struct np_sources *into, const char *const *texts, size_t count,
                                    struct np_error *error)
{
    if (count > NP_CONFIG_UPSTREAMS_MAX)
        return np_fail(error, NP_ERR_LIMIT, "the limit is %d upstreams", NP_CONFIG_UPSTREAMS_MAX);
    into->imposed = (np_upstream_list){
        np_arena_alloc(&into->imposed_arena, count * sizeof(struct np_upstream)), count};
    if (!into->imposed.items)
        return np_fail_memory(error);

    for (size_t i = 0; i < count; i++) {
        struct np_upstream *upstream = &into->imposed.items[i];
        const char *hint = "expected an IP address, or a tls:// or https:// URL";
        const enum np_status status =
            np_upstream_parse(texts[i], &into->imposed_arena, upstream, &hint);

        if (status == NP_ERR_MEMORY)
            return np_fail_memory(error);
        if (status != NP_OK)
            return np_fail(error, status, "bad upstream \"%s\": %s", texts[i], hint);
        if (np_ports_reached_by(into->ports, &upstream->address))
            return np_fail(error, NP_ERR_MALFORMED, "bad upstream \"%s\": that is this daemon",
                           texts[i]);
    }
    return NP_OK;
}

enum np_status np_sources_impose(struct np_sources *sources, const char *const *upstreams,
                                 size_t count, struct np_error *error)
{
    struct np_sources draft = *sources;

    draft.imposed_arena = (struct np_arena){0};
    enum np_status status = parse_imposed(&draft, upstreams, count, error);
    if (status == NP_OK)
        status = publish(&draft, error);
    np_arena_release(status == NP_OK ? &sources->imposed_arena : &draft.imposed_arena);
    if (status == NP_OK)
        *sources = draft;
    return status;
}

enum np_status np_sources_flush(struct np_sources *sources, const uint8_t *name, bool subtree,
                                size_t *dropped, struct np_error *error)
{
    struct np_setup *setup;
    const enum np_status status = make_setup(sources, &setup, error);

    if (status == NP_OK)
        *dropped = np_engine_flush(sources->engine, setup, name, subtree);
    return status;
}

void np_sources_network_changed(struct np_sources *sources)
{
    struct np_error error;

    np_engine_forget_failures(sources->engine);
    /* Which of resolv.conf's servers is ourselves may have changed too. */
    const enum np_status status = publish(sources, &error);
    retry_after_shortage(sources->resolv_conf_watch, status);
    if (status != NP_OK)
        np_log(sources->log, NP_LOG_WARNING, "%s; the change of network is not followed",
               error.text);
}

void np_sources_close(struct np_sources *sources)
{
    np_arena_release(&sources->imposed_arena);
    np_filewatch_free(sources->hosts_watch);
    np_filewatch_free(sources->resolv_conf_watch);
    np_shared_hosts_release(sources->hosts);
    np_settings_release(sources->settings);
}
