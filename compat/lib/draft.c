#include "compat/lib/draft.h"

#include <stdlib.h>

enum {
    FIRST_MEMORY = 768 /* holds most results */
};

#define BARE(code, text)                                                                           \
    [code] = {.result = {.status = (code),                                                         \
                         .reason = (text),                                                         \
                         .rcode = -1,                                                              \
                         .extended_error = -1,                                                     \
                         .name = "",                                                               \
                         .canonical_name = ""},                                                    \
              .is_static = true}

static const struct np_draft bare[] = {
    BARE(NAMEPOOL_OK, "success"),
    BARE(NAMEPOOL_NO_DATA, "no such records"),
    BARE(NAMEPOOL_NO_NAME, "no such name"),
    BARE(NAMEPOOL_FAILED, "the lookup failed"),
    BARE(NAMEPOOL_TIMED_OUT, "timed out"),
    BARE(NAMEPOOL_CANCELLED, "cancelled"),
    BARE(NAMEPOOL_INVALID, "invalid argument"),
    BARE(NAMEPOOL_NO_DAEMON, "the daemon cannot be reached"),
    BARE(NAMEPOOL_BUSY, "too many requests are open"),
    BARE(NAMEPOOL_NO_RESOURCES, "out of memory or descriptors"),
    BARE(NAMEPOOL_FORKED, "the resolver belongs to the parent process"),
};

const struct namepool_result *np_bare_result(enum namepool_status status)
{
    return &bare[status].result;
}

const char *namepool_status_text(enum namepool_status status)
{
    return (size_t)status < NP_COUNT(bare) ? bare[status].result.reason : "unknown status";
}

void namepool_result_free(const struct namepool_result *result)
{
    struct np_draft *draft = result ? NP_CONTAINER(result, struct np_draft, result) : NULL;

    if (!draft || draft->is_static)
        return;
    np_arena_release(&draft->arena);
    free(draft);
}

struct np_draft *np_draft_new(void)
{
    struct np_draft *draft = malloc(sizeof *draft + FIRST_MEMORY);

    if (!draft)
        return NULL;
    *draft = (struct np_draft){0};
    np_arena_init(&draft->arena, draft + 1, FIRST_MEMORY);
    return draft;
}

const struct namepool_result *np_draft_finish(struct np_draft *draft)
{
    if (draft && !draft->failed)
        return &draft->result;
    if (draft)
        namepool_result_free(&draft->result);
    return np_bare_result(NAMEPOOL_NO_RESOURCES);
}

void *np_draft_array(struct np_draft *draft, size_t count, size_t size)
{
    void *array = np_arena_alloc(&draft->arena, count * size);

    draft->failed |= !array;
    return array;
}

void *np_draft_copy(struct np_draft *draft, const void *object, size_t size)
{
    void *copy = np_arena_copy(&draft->arena, object, size);

    draft->failed |= !copy;
    return copy;
}

const char *np_draft_text(struct np_draft *draft, const char *text)
{
    char *copy = np_draft_copy(draft, text, strlen(text) + 1);

    for (char *at = copy; at && *at; at++)
        if (*at < ' ' || *at > '~')
            *at = '?';
    return copy;
}

const char *np_draft_name(struct np_draft *draft, const uint8_t *name)
{
    return np_draft_text(draft, np_name_text(name).text);
}

struct namepool_bytes np_draft_bytes(struct np_draft *draft, struct np_bytes bytes)
{
    unsigned char *copy = np_draft_array(draft, bytes.size + 1, 1);

    if (!copy)
        return (struct namepool_bytes){0};
    if (bytes.size > 0)
        memcpy(copy, bytes.data, bytes.size);
    copy[bytes.size] = '\0';
    return (struct namepool_bytes){copy, bytes.size};
}
