/* The work behind one public call, from its arguments to its result. The loop's thread. */
#pragma once

#include "compat/lib/report.h"

enum np_errand_kind {
    NP_ERRAND_QUERY,
    NP_ERRAND_ADDRESSES,
    NP_ERRAND_SERVICE,
};

struct np_order {
    enum np_errand_kind kind;
    const char *name; /* borrowed */
    uint16_t type;    /* of a query */
    uint16_t port;    /* of addresses */
    unsigned flags;
    const char *objection; /* unless NULL, why the arguments are invalid */
};

struct np_target;

/* Embedded by the caller, who sets the first two, zeroes the rest and keeps it in place. */
struct np_errand {
    struct np_order order;

    /* Takes over the result. The errand holds nothing by then. */
    void (*done)(struct np_errand *errand, const struct namepool_result *result);

    /* Private. */
    struct np_search search;
    struct np_draft *draft;
    struct np_target *targets;
    size_t target_count;
    size_t awaited;
};

/* `done` runs exactly once, perhaps from inside this call. */
void np_errand_start(struct np_errand *errand, struct np_backend *backend, struct np_host *host);

/* Calls `done` now, with the addresses that have come or else with `status`. */
void np_errand_stop(struct np_errand *errand, enum namepool_status status);
