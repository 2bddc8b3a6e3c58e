/* The numbers that a service manager leaves in the environment. Any thread. */
#pragma once

#include <errno.h>
#include <stdbool.h>
#include <stdint.h>
#include <stdlib.h>
#include <unistd.h>

/* 0 if the variable is unset or not a number. */
static inline uint64_t np_environment_number(const char *name)
{
    const char *text = getenv(name);
    char *end;

    if (!text || *text < '0' || *text > '9')
        return 0;
    errno = 0;

    const uint64_t number = strtoull(text, &end, 10);
    return errno == 0 && *end == '\0' ? number : 0;
}

/* Variables pass to children, so the manager names the process that it means. */
static inline bool np_environment_names_us(const char *name)
{
    return np_environment_number(name) == (uint64_t)getpid();
}
