/*
 * Asking the engine. Every front door goes through here: local data, then the cache, then a job
 * shared with all who ask the same, once for each alias on the way.
 *
 * Everything here is called on the lane's own thread, and so is `done`.
 */
#pragma once

#include "core/loop/loop.h"
#include "core/wire/entry.h"

struct np_lane;

enum np_question_flag {
    NP_ASK_UNCHECKED = 1 << 0, /* the CD bit: do not validate, and show bogus data */
    NP_ASK_DNS_ONLY = 1 << 1,  /* skip hosts files and special-use names, as glibc's DNS does */
};

struct np_question {
    const uint8_t *name;
    uint16_t type;
    unsigned flags;
};

/*
 * Aliases in order, then the outcome: data, a denial or a failure. Never empty. Bogus data has
 * become a failure unless the question was NP_ASK_UNCHECKED. TTLs are what is left; zero means
 * "do not keep".
 */
struct np_answer {
    struct np_entry *chain;
    size_t count;
};

static inline const struct np_entry *np_answer_outcome(const struct np_answer *answer)
{
    return &answer->chain[answer->count - 1];
}

/* Answers at once from local data and the cache, or returns false. Valid until the turn ends. */
bool np_lane_peek(struct np_lane *lane, const struct np_question *question, struct np_arena *arena,
                  struct np_answer *answer);

struct np_lookup;
typedef void np_lookup_fn(struct np_lookup *lookup);

/* Embedded by the caller, who keeps it in place until np_lookup_release(). */
struct np_lookup {
    struct np_answer answer; /* ready when `done` is called */
    /* The rest is private. */
};

/* Copies the question. `done` runs exactly once, never from inside this call, within 10 s. */
void np_lookup_start(struct np_lane *lane, struct np_lookup *lookup,
                     const struct np_question *question, np_lookup_fn *done);

/* Makes `done` come soon, likely with a failure; never from inside this call. The job goes on. */
void np_lookup_cancel(struct np_lookup *lookup);

/* Frees the answer. Call it once, in or after `done`; the lookup may then be started again. */
void np_lookup_release(struct np_lookup *lookup);
