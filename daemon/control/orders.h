/* The control requests that run on the main thread. */
#pragma once

#include "daemon/control/document.h"
#include "daemon/control/state.h"

enum {
    NP_ORDER_ARGUMENTS_MAX = NP_CONFIG_UPSTREAMS_MAX
};

struct np_order {
    struct np_control *control;
    uid_t user;
    bool privileged;
    const char *arguments[NP_ORDER_ARGUMENTS_MAX]; /* NULL beyond `argument_count` */
    size_t argument_count;
    struct np_error error; /* starts as "out of memory" */
};

/* Returns the reply, or NULL with the order's `error` saying why there is none. */
typedef json_t *np_order_fn(struct np_order *order);

np_order_fn np_order_status;
np_order_fn np_order_stats;
np_order_fn np_order_top;
np_order_fn np_order_cache;
np_order_fn np_order_flush;
np_order_fn np_order_reload;
np_order_fn np_order_upstreams;

json_t *np_stats_document(struct np_control *control);
json_t *np_traffic_document(struct np_traffic traffic);
json_t *np_routing_document(const struct np_sources *sources, bool privileged);

/* Every configured upstream once, with its health and its traffic. */
json_t *np_upstreams_document(const struct np_setup *setup,
                              const struct np_lane_counters *counters);

/* Reads a name, or says in `error` what is wrong with it. */
bool np_name_argument(const char *text, uint8_t name[NP_NAME_MAX], struct np_error *error);
