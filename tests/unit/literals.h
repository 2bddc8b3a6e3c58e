/* Short ways to spell bytes and names in a test. */
#pragma once

#include <criterion/criterion.h>

#include "core/wire/name.h"

/* A string literal's bytes, less the final zero. */
#define BYTES(literal) ((struct np_bytes){(const uint8_t *)(literal), sizeof(literal) - 1})

/* The name lives until the end of the enclosing block. */
#define NAME(text) parsed_name(text, (uint8_t[NP_NAME_MAX]){0})

static inline const uint8_t *parsed_name(const char *text, uint8_t out[NP_NAME_MAX])
{
    cr_assert(np_name_parse(text, out), "'%s' is not a name", text);
    return out;
}

/* Criterion's own comparison would keep a pointer into the temporary that these return. */
static inline void expect_text(const char *actual, const char *expected)
{
    cr_expect_str_eq(actual, expected, "got '%s', expected '%s'", actual, expected);
}

/* Case matters. */
static inline void expect_name(const uint8_t *name, const char *expected)
{
    expect_text(np_name_text(name).text, expected);
}
