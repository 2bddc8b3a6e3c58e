/*
 * A "big reader" lock: one read-write lock for each group of CPUs. A reader takes its own CPU's
 * share and a writer takes all, so readers on different cores touch no common cache line.
 */
#pragma once

#include <pthread.h>
#include <stdalign.h>

#include "core/base/macros.h"

enum {
    NP_BRLOCK_SHARES = 4
};

struct np_brlock_share {
    alignas(NP_CACHE_LINE) pthread_rwlock_t lock;
};

/* Whatever embeds this needs aligned_alloc(). Not recursive. */
struct np_brlock {
    struct np_brlock_share shares[NP_BRLOCK_SHARES];
};

void np_brlock_init(struct np_brlock *lock);
void np_brlock_destroy(struct np_brlock *lock);

/* Returns the share to give back: the thread may change CPU in between. */
struct np_brlock_share *np_brlock_read(struct np_brlock *lock);
void np_brlock_end_read(struct np_brlock_share *share);

void np_brlock_write(struct np_brlock *lock);
void np_brlock_end_write(struct np_brlock *lock);
