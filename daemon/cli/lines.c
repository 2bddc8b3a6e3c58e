#include "daemon/cli/lines.h"

#include <errno.h>
#include <string.h>
#include <unistd.h>

#define BYTE_ORDER_MARK "\xef\xbb\xbf"

enum np_status np_lines_fill(struct np_lines *lines, struct np_error *error)
{
    lines->size -= lines->start;
    memmove(lines->text, lines->text + lines->start, lines->size);
    lines->start = 0;

    char *fresh = lines->text + lines->size;
    const ssize_t size = read(lines->fd, fresh, NP_LINE_MAX - lines->size);
    if (size < 0 && (errno == EAGAIN || errno == EINTR))
        return NP_OK;
    if (size >= 0 && !memchr(fresh, '\0', (size_t)size)) {
        lines->size += (size_t)size;
        lines->ended = size == 0;
        return NP_OK;
    }
    lines->ended = true;
    lines->size = 0;
    if (size < 0)
        return np_fail_errno(error, "cannot read the input");
    return np_fail(error, NP_ERR_MALFORMED,
                   "the input has zero bytes in it; if it is UTF-16, convert it to UTF-8");
}

enum np_line np_lines_take(struct np_lines *lines, char **line)
{
    char *text = lines->text + lines->start;
    const size_t left = lines->size - lines->start;
    const char *newline = memchr(text, '\n', left);
    const size_t length = newline ? (size_t)(newline - text) : left;
    const bool was_skipping = lines->skipping;

    if (!newline && left < NP_LINE_MAX && !(lines->ended && left > 0))
        return NP_LINE_NONE;
    lines->start += length + (newline != NULL);
    lines->skipping = length == NP_LINE_MAX;
    if (was_skipping)
        return np_lines_take(lines, line);
    lines->number++;
    if (lines->skipping)
        return NP_LINE_TOO_LONG;

    text[length - (length > 0 && text[length - 1] == '\r')] = '\0';
    const bool marked = strncmp(text, BYTE_ORDER_MARK, strlen(BYTE_ORDER_MARK)) == 0;
    *line = text + (marked ? strlen(BYTE_ORDER_MARK) : 0);
    return NP_LINE_TAKEN;
}
