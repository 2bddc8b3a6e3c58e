#include "core/engine/setup.h"

#include <stdlib.h>

#include "core/resolve/hints.h"

enum np_status np_settings_load(const struct np_config_source *source, struct np_log *log,
                                struct np_settings **settings, struct np_error *error)
{
    struct np_settings *loaded = calloc(1, sizeof *loaded);

    if (!loaded)
        return np_fail_memory(error);

    enum np_status status = np_config_load(&loaded->config, source, error);
    if (status != NP_OK) {
        free(loaded);
        return status;
    }
    loaded->references = 1;
    status = np_hints_load(loaded->config.root_hints, &loaded->arena, &loaded->root_hints, error);
    if (status == NP_OK)
        status = np_zones_load(&loaded->config, &loaded->zones, error);
    if (status == NP_OK)
        status = np_validator_new(&loaded->config, log, &loaded->validator, error);
    if (status == NP_OK)
        *settings = loaded;
    else
        np_settings_release(loaded);
    return status;
}

void np_settings_release(struct np_settings *settings)
{
    if (!settings || --settings->references > 0)
        return;
    np_validator_free(settings->validator);
    np_zones_free(settings->zones);
    np_arena_release(&settings->arena);
    np_config_free(&settings->config);
    free(settings);
}

enum np_status np_shared_hosts_load(const struct np_config *config, struct np_log *log,
                                    struct np_shared_hosts **hosts, struct np_error *error)
{
    struct np_shared_hosts *loaded = calloc(1, sizeof *loaded);

    if (!loaded)
        return np_fail_memory(error);

    const enum np_status status = np_hosts_load(&config->hosts_files, log, &loaded->hosts, error);
    if (status != NP_OK) {
        free(loaded);
        return status;
    }
    loaded->references = 1;
    *hosts = loaded;
    return NP_OK;
}

void np_shared_hosts_release(struct np_shared_hosts *hosts)
{
    if (!hosts || --hosts->references > 0)
        return;
    np_hosts_free(hosts->hosts);
    free(hosts);
}

static bool make_routes(struct np_setup *setup, const struct np_resolv_conf *usable)
{
    const np_upstream_list system = {
        np_arena_alloc(&setup->arena, usable->count * sizeof(struct np_upstream)), usable->count};

    if (!system.items)
        return false;
    for (size_t i = 0; i < system.count; i++)
        system.items[i] = (struct np_upstream){.address = usable->nameservers[i]};
    return np_routes_init(&setup->resolver.routes, setup->config, system, &setup->arena);
}

struct np_setup *np_setup_new(struct np_settings *settings, struct np_shared_hosts *hosts,
                              const struct np_resolv_conf *resolv_conf,
                              const struct np_resolv_conf *usable)
{
    struct np_setup *setup = malloc(sizeof *setup);

    if (!setup)
        return NULL;
    settings->references++;
    hosts->references++;
    *setup = (struct np_setup){
        .references = 1,
        .settings = settings,
        .hosts = hosts,
        .config = &settings->config,
        .resolv_conf = *resolv_conf,
        .resolver.config = &settings->config,
        .resolver.root_hints = settings->root_hints,
        .resolver.zones = settings->zones,
        .resolver.validator = settings->validator,
    };
    if (make_routes(setup, usable))
        return setup;
    np_setup_release(setup);
    return NULL;
}

struct np_setup *np_setup_hold(struct np_setup *setup)
{
    setup->references++;
    return setup;
}

void np_setup_release(struct np_setup *setup)
{
    if (!setup || --setup->references > 0)
        return;
    np_shared_hosts_release(setup->hosts);
    np_settings_release(setup->settings);
    np_arena_release(&setup->arena);
    free(setup);
}
