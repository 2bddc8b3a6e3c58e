/* A library that resolves PLUGIN_NAME as it is loaded, and frees lists for its program. */
#include "tests/system/guests/guest.h"

__attribute__((visibility("default"))) void plugin_release(struct addrinfo *list);

void plugin_release(struct addrinfo *list)
{
    puts(list->ai_canonname);
    freeaddrinfo(list);
}

static __attribute__((constructor)) void resolve_early(void)
{
    const char *name = getenv("PLUGIN_NAME");

    if (name)
        puts(first_address(name).text);
}
