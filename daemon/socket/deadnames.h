/*
 * The lookups that lately ran into silent servers. getaddrinfo() holds its caller's thread, and
 * Node has only four, so a name that has failed that way is not waited for in full a second time.
 *
 * A fixed table of hashes, in which newer entries push out older ones. All zeroes is a valid start.
 * One thread at a time.
 */
#pragma once

#include "core/gai/job.h"

enum {
    NP_DEAD_NAMES = 1024
};

struct np_dead_name {
    uint64_t hash;
    np_ms until;
};

struct np_dead_names {
    struct np_dead_name slots[NP_DEAD_NAMES];
};

bool np_dead_names_has(const struct np_dead_names *names, uint64_t hash, np_ms now);

/* Learns from a job that has its answer. */
void np_dead_names_note(struct np_dead_names *names, uint64_t hash, const struct np_gai_job *job,
                        np_ms now);
