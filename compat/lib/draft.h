/*
 * A result while it is being written. All that it points to lives in one arena, which
 * namepool_result_free() releases. Running out of memory is sticky. One thread at a time.
 */
#pragma once

#include "compat/lib/namepool.h"
#include "core/wire/name.h"

struct np_draft {
    struct namepool_result result;
    struct np_arena arena;
    bool failed;
    bool is_static;
};

/* NULL when memory runs out. */
struct np_draft *np_draft_new(void);

/* The result; or, if memory ran out on the way or `draft` is NULL, one that says so. */
const struct namepool_result *np_draft_finish(struct np_draft *draft);

/* Holds only a status. It takes no memory, and may be freed like any other. */
const struct namepool_result *np_bare_result(enum namepool_status status);

/* These return NULL when memory runs out. */
void *np_draft_array(struct np_draft *draft, size_t count, size_t size);
void *np_draft_copy(struct np_draft *draft, const void *object, size_t size);
const char *np_draft_name(struct np_draft *draft, const uint8_t *name);

/* With "?" for whatever is not printable ASCII. */
const char *np_draft_text(struct np_draft *draft, const char *text);

/* A copy with a zero after it, aligned for any record's data. */
struct namepool_bytes np_draft_bytes(struct np_draft *draft, struct np_bytes bytes);
