/* The insides of the engine and its lanes. Private to this floor. */
#pragma once

#include "core/engine/engine.h"
#include "core/engine/flights.h"
#include "core/engine/upkeep.h"
#include "core/upstream/dial.h"

struct np_engine {
    struct np_log *log;
    struct np_cache *cache;
    struct np_health *health;
    struct np_echoes *echoes;
    struct np_pool *pool;
    struct np_flights *flights;
    struct np_list lanes;

    pthread_mutex_t setup_mutex; /* for `setup`, and each lane's `update_posted` */
    struct np_setup *setup;
};

struct np_lane {
    struct np_list node;
    struct np_engine *engine;
    struct np_loop *loop;
    struct np_setup *setup;
    bool closing;

    struct np_post update;
    bool update_posted;
    np_lane_change_fn *changed;
    void *context;

    struct np_list lookups;
    struct np_list jobs; /* those that this lane drives */
    struct np_list probes;
    uint32_t jobs_started;
    size_t socket_allowance; /* past this many, a job keeps only its newest socket open */
    struct np_dialer dialer;
    struct np_upkeep upkeep;
    struct np_lane_counters counters;
};
