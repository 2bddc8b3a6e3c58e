#include "core/base/buffer.h"

#include <stdlib.h>

#include "core/base/macros.h"

bool np_buffer_reserve(struct np_writer *buffer, size_t size)
{
    if (buffer->failed || size <= buffer->capacity - buffer->size)
        return !buffer->failed;

    const size_t capacity = NP_MAX(buffer->size + size, buffer->capacity + buffer->capacity / 2);
    uint8_t *data = size < SIZE_MAX / 2 ? realloc(buffer->data, capacity) : NULL;
    if (!data) {
        buffer->failed = true;
        return false;
    }
    buffer->data = data;
    buffer->capacity = capacity;
    return true;
}

bool np_buffer_append(struct np_writer *buffer, const void *data, size_t size)
{
    np_buffer_reserve(buffer, size);
    np_write(buffer, data, size);
    return !buffer->failed;
}

void np_buffer_free(struct np_writer *buffer)
{
    free(buffer->data);
    *buffer = (struct np_writer){0};
}
