/*
 * Memory that is handed out piece by piece and freed all at once. It starts in a buffer that the
 * caller lends, so small jobs never reach malloc. One thread at a time.
 */
#pragma once

#include "core/base/bytes.h"
#include "core/base/macros.h"

struct np_arena_chunk;

/* All zeroes is a valid, empty arena. */
struct np_arena {
    uint8_t *next;
    size_t left;
    struct np_arena_chunk *chunks;
};

/* `buffer` must be aligned for a pointer and outlive the arena. */
void np_arena_init(struct np_arena *arena, void *buffer, size_t size);

/* Frees every piece. The arena stays usable, without the lent buffer. */
void np_arena_release(struct np_arena *arena);

/* These return NULL when memory runs out. Pieces are aligned for a pointer and not cleared. */
void *np_arena_alloc(struct np_arena *arena, size_t size);
void *np_arena_copy(struct np_arena *arena, const void *data, size_t size);
char *np_arena_printf(struct np_arena *arena, const char *format, ...) NP_PRINTF(2, 3);
