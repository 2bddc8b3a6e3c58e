/*
 * bench-gai SUFFIX NAMES SECONDS [once]: mean ns of getaddrinfo and freeaddrinfo over hN.SUFFIX.
 * Without "once" a first, untimed pass warms every cache; with it, that pass is the one timed.
 */
#include <err.h>
#include <netdb.h>
#include <stdbool.h>
#include <stdio.h>
#include <stdlib.h>

#include "tests/bench/stopwatch.h"

struct name {
    char text[64];
};

static void look_up_all(const struct name *names, size_t count)
{
    const struct addrinfo hints = {.ai_socktype = SOCK_STREAM};

    for (size_t i = 0; i < count; i++) {
        struct addrinfo *list;
        const int error = getaddrinfo(names[i].text, "443", &hints, &list);

        if (error)
            errx(1, "%s: %s", names[i].text, gai_strerror(error));
        freeaddrinfo(list);
    }
}

int main(int argc, char **argv)
{
    const size_t count = argc >= 4 ? strtoul(argv[2], NULL, 10) : 0;

    if (count == 0)
        errx(2, "usage: SUFFIX NAMES SECONDS [once]");

    const bool once = argc > 4;
    const double duration = once ? 0 : strtod(argv[3], NULL);
    struct name *names = calloc(count, sizeof *names);
    if (!names)
        err(2, "calloc");
    for (size_t i = 0; i < count; i++)
        snprintf(names[i].text, sizeof names[i].text, "h%zu.%s", i, argv[1]);
    if (!once)
        look_up_all(names, count);

    const double start = seconds_now();
    size_t calls = 0;
    do {
        look_up_all(names, count);
        calls += count;
    } while (seconds_now() - start < duration);
    printf("%.0f\n", (seconds_now() - start) / (double)calls * 1e9);
    free(names);
    return 0;
}
