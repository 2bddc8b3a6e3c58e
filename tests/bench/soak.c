/* bench-soak SUFFIX: what a million lookups under SUFFIX add to this process, once it is warm. */
#include <malloc.h>

#include "tests/system/guests/guest.h"

enum {
    WARM_UP = 20000,
    LOOKUPS = 1000000,
    POPULAR_NAMES = 500,
    NEW_NAME_EVERY = 20,
};

struct footprint {
    long heap_bytes;
    long private_kb; /* leaves out the daemon's table, which is shared and of fixed size */
    long descriptors;
};

static struct footprint measure(void)
{
    static const char label[] = "RssAnon:";
    FILE *status = fopen("/proc/self/status", "re");
    long private_kb = -1;

    CHECK(status);
    for (char line[256]; fgets(line, sizeof line, status);) {
        if (strncmp(line, label, strlen(label)) == 0)
            private_kb = strtol(line + strlen(label), NULL, 10);
    }
    fclose(status);
    CHECK(private_kb >= 0);

    const int descriptors = open_descriptors();
    return (struct footprint){(long)mallinfo2().uordblks, private_kb, descriptors};
}

static void look_up(const char *suffix, unsigned first, unsigned count)
{
    for (unsigned i = first; i < first + count; i++) {
        char name[NI_MAXHOST];

        snprintf(name, sizeof name, "h%u.%s", i % NEW_NAME_EVERY ? i % POPULAR_NAMES : i, suffix);
        if (i % 3 == 0)
            CHECK(gethostbyname(name));
        else
            freeaddrinfo(resolve(name, "443", AI_CANONNAME));
    }
}

int main(int argc, char **argv)
{
    if (argc != 2)
        errx(2, "usage: SUFFIX");
    look_up(argv[1], 0, WARM_UP);
    measure(); /* its own buffers are part of being warm */

    const struct footprint before = measure();
    look_up(argv[1], WARM_UP, LOOKUPS);

    const struct footprint after = measure();
    printf("heap_growth_bytes %ld\nprivate_growth_kb %ld\ndescriptor_growth %ld\n",
           after.heap_bytes - before.heap_bytes, after.private_kb - before.private_kb,
           after.descriptors - before.descriptors);
    return 0;
}
