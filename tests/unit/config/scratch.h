/* A working directory of the test's own. Give these to a suite as .init and .fini. */
#pragma once

#include <stddef.h>

void scratch_enter(void);
void scratch_leave(void);

/* These return `path`. */
const char *save(const char *path, const char *text);
const char *save_bytes(const char *path, const void *data, size_t size);
