#include "core/engine/setup.h"

#include <stdlib.h>

#include "core/base/crypto.h"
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
        status = np_rules_load(&loaded->config, log, &loaded->rules, error);
    if (status == NP_OK)
        status = np_validator_new(&loaded->config, log, &loaded->validator, error);
    if (status == NP_OK && loaded->config.tls_ca_file)
        status = np_tls_load(&loaded->tls, loaded->config.tls_ca_file, error);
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
    np_tls_unload(&settings->tls);
    np_validator_free(settings->validator);
    np_rules_free(settings->rules);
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

static bool make_routes(struct np_setup *setup, const struct np_setup_parts *parts)
{
    const bool imposed = parts->imposed.count > 0;
    const size_t count = imposed ? parts->imposed.count : parts->usable.count;
    const np_upstream_list offered = {
        np_arena_alloc(&setup->arena, count * sizeof(struct np_upstream)), count};

    if (!offered.items)
        return false;
    for (size_t i = 0; i < count; i++) {
        offered.items[i] = imposed ? parts->imposed.items[i]
                                   : (struct np_upstream){.address = parts->usable.nameservers[i]};
        if (!np_upstream_clone(&setup->arena, &offered.items[i]))
            return false;
    }
    return np_routes_init(&setup->resolver.routes, setup->config, offered, imposed, &setup->arena);
}

static bool validates_any(const struct np_routes *routes)
{
    for (size_t i = 0; i < routes->count; i++)
        if (routes->rules[i].validates)
            return true;
    return false;
}

enum np_status np_setup_new(const struct np_setup_parts *parts, struct np_setup **setup,
                            struct np_error *error)
{
    struct np_settings *settings = parts->settings;
    struct np_setup *made = malloc(sizeof *made);

    if (!made)
        return np_fail_memory(error);
    settings->references++;
    parts->hosts->references++;
    *made = (struct np_setup){
        .references = 1,
        .settings = settings,
        .hosts = parts->hosts,
        .config = &settings->config,
        .resolv_conf = parts->resolv_conf,
        .resolver.config = &settings->config,
        .resolver.root_hints = settings->root_hints,
        .resolver.zones = settings->zones,
        .resolver.validator = settings->validator,
    };

    enum np_status status = make_routes(made, parts) ? NP_OK : np_fail_memory(error);
    if (status == NP_OK && validates_any(&made->resolver.routes))
        status = np_crypto_load_for_signatures(error);
    if (status == NP_OK && np_routes_use_tls(&made->resolver.routes))
        status = np_crypto_load_for_tls(error);
    if (status == NP_OK && np_routes_use_tls(&made->resolver.routes))
        status = np_tls_load(&settings->tls, settings->config.tls_ca_file, error);
    if (status == NP_OK)
        *setup = made;
    else
        np_setup_release(made);
    return status;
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
