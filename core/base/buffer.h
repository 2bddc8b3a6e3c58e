/*
 * A writer over heap memory that grows. All zeroes is a valid, empty buffer, and running out of
 * memory sets `failed`, which is sticky. Growing moves the data. One thread at a time.
 */
#pragma once

#include "core/base/bytes.h"

/* Makes room for `size` more bytes. */
bool np_buffer_reserve(struct np_writer *buffer, size_t size);

bool np_buffer_append(struct np_writer *buffer, const void *data, size_t size);

/* Leaves the buffer empty and usable. */
void np_buffer_free(struct np_writer *buffer);
