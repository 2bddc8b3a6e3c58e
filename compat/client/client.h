/*
 * Lookups for code that is a guest in another program: from the shared table if it has the answer,
 * otherwise over the socket.
 *
 * Any thread, also after fork(): there is no lock. Each library that links this has its own state
 * and keeps to one role.
 */
#pragma once

#include <stdlib.h>

#include "compat/client/view.h"
#include "compat/protocol/table.h"

/* Lives on the caller's stack. */
struct np_client_reply {
    struct np_outcome outcome;
    uint32_t turn; /* random; decides the rotation */
    uint8_t *heap;
    struct np_table_hit hit;
};

/*
 * False if the caller must turn to glibc; after true, call np_client_release(). Keeps errno. A
 * cancellation point.
 */
bool np_client_ask(enum np_role role, const struct np_inquiry *inquiry,
                   struct np_client_reply *reply);

/* Makes every later np_client_ask() in this process false. */
void np_client_retire(void);

static inline void np_client_release(struct np_client_reply *reply)
{
    if (reply->heap)
        free(reply->heap);
}

/* Goes through a reply's addresses, best first, with equals rotated. */
struct np_rotation {
    struct np_span runs;
    struct np_run run;
    uint32_t turn;
    uint32_t at;
    uint32_t left;
};

static inline struct np_rotation np_rotation_of(const struct np_client_reply *reply)
{
    return (struct np_rotation){.runs = reply->outcome.runs, .turn = reply->turn};
}

/* The next address, whose family is then rotation->run.head.family; NULL after the last. */
static inline const uint8_t *np_rotation_next(struct np_rotation *rotation)
{
    const struct np_run_head *head = &rotation->run.head;

    if (rotation->left > 0) {
        rotation->at++;
        rotation->at *= rotation->at < head->count; /* a branch on a random turn would mispredict */
    } else if (np_next_run(&rotation->runs, &rotation->run)) {
        rotation->left = head->count;
        rotation->at = (uint32_t)((uint64_t)rotation->turn * head->count >> 32);
    } else {
        return NULL;
    }
    rotation->left--;
    return rotation->run.addresses + rotation->at * np_run_stride(head->family);
}
