/*
 * namepool-demo NAME...: an ordinary program that knows nothing of namepool. It looks each name up
 * with getaddrinfo(), once and then many times more, and shows the answer and the times.
 */
#include <netdb.h>
#include <stdbool.h>
#include <stdio.h>
#include <time.h>

enum {
    REPEATS = 1000
};

static const struct addrinfo hints = {.ai_socktype = SOCK_STREAM};

static double microseconds_since(const struct timespec *start)
{
    struct timespec now;

    clock_gettime(CLOCK_MONOTONIC, &now);
    return (double)(now.tv_sec - start->tv_sec) * 1e6 +
           (double)(now.tv_nsec - start->tv_nsec) / 1e3;
}

static double mean_of_repeats(const char *name)
{
    struct timespec start;
    struct addrinfo *list;

    clock_gettime(CLOCK_MONOTONIC, &start);
    for (int i = 0; i < REPEATS; i++)
        if (getaddrinfo(name, NULL, &hints, &list) == 0)
            freeaddrinfo(list);
    return microseconds_since(&start) / REPEATS;
}

static void print_addresses(const struct addrinfo *list)
{
    char text[NI_MAXHOST];

    for (; list; list = list->ai_next)
        if (getnameinfo(list->ai_addr, list->ai_addrlen, text, sizeof text, NULL, 0,
                        NI_NUMERICHOST) == 0)
            printf("  %s", text);
    printf("\n");
}

static bool show(const char *name)
{
    struct timespec start;
    struct addrinfo *list;

    clock_gettime(CLOCK_MONOTONIC, &start);
    const int error = getaddrinfo(name, NULL, &hints, &list);
    const double first = microseconds_since(&start);

    if (error) {
        fprintf(stderr, "%s: %s\n", name, gai_strerror(error));
        return false;
    }
    printf("%-26s %8.1f us %8.2f us", name, first, mean_of_repeats(name));
    print_addresses(list);
    freeaddrinfo(list);
    return true;
}

int main(int argc, char **argv)
{
    printf("%-26s %11s %11s  %s\n", "name", "first", "again", "addresses");
    for (int i = 1; i < argc; i++)
        if (!show(argv[i]))
            return 1;
    return 0;
}
