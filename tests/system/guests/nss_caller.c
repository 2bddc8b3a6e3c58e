/* nss-caller MODULE NAME ADDRESS: calls the module's entry points as glibc and nscd do. */
#include "tests/system/guests/guest.h"

#include <dlfcn.h>
#include <errno.h>
#include <nss.h>

#define ENTRY_POINT(name) ((nss_##name *)dlsym(module, "_nss_namepool_" #name))

enum {
    ROOM = 1024,
    FILL = 0x5a,
};

static void *module;
static const char *name;
static struct in_addr address;

static _Alignas(void *) char arena[ROOM + 2];
static char *const buffer = arena + 1; /* misaligned */
static int error;
static int h_error;
static int32_t ttl;

static struct gaih_addrtuple preset;
static struct gaih_addrtuple *tuples;
static struct hostent host;
static char *canonical;

static enum nss_status by_name4(size_t room)
{
    return ENTRY_POINT(gethostbyname4_r)(name, &tuples, buffer, room, &error, &h_error, &ttl);
}

static enum nss_status by_name3(size_t room)
{
    return ENTRY_POINT(gethostbyname3_r)(name, AF_INET, &host, buffer, room, &error, &h_error, &ttl,
                                         &canonical);
}

static enum nss_status by_address(size_t room)
{
    return ENTRY_POINT(gethostbyaddr2_r)(&address, sizeof address, AF_INET, &host, buffer, room,
                                         &error, &h_error, &ttl);
}

/* Offers one more byte each time. Prints the outcome, and is true if that is success. */
static bool grow(const char *label, enum nss_status (*call)(size_t))
{
    for (size_t room = 0; room <= ROOM; room++) {
        memset(arena, FILL, sizeof arena);
        const enum nss_status status = call(room);

        CHECK(buffer[-1] == FILL && buffer[room] == FILL);
        if (status == NSS_STATUS_TRYAGAIN && error == ERANGE && h_error == NETDB_INTERNAL)
            continue;
        printf("\n%s status=%d h_errno=%d ttl=%d room=%zu", label, status, h_error, ttl, room);
        return status == NSS_STATUS_SUCCESS;
    }
    errx(1, "%s never had enough room", label);
}

static void print_address(int family, const void *ip)
{
    struct address_text out;

    printf(" %s", inet_ntop(family, ip, out.text, sizeof out.text));
}

static void print_tuples(void)
{
    printf(" %s", tuples->name);
    for (const struct gaih_addrtuple *tuple = tuples; tuple; tuple = tuple->next)
        print_address(tuple->family, tuple->addr);
}

static void print_host(void)
{
    printf(" %s", host.h_name);
    for (char **alias = host.h_aliases; *alias; alias++)
        printf(" %s", *alias);
    for (char **ip = host.h_addr_list; *ip; ip++)
        print_address(host.h_addrtype, *ip);
}

int main(int count, char **words)
{
    CHECK(count == 4 && inet_aton(words[3], &address));
    module = dlopen(words[1], RTLD_NOW);
    name = words[2];
    CHECK(module);

    if (grow("tuples", by_name4))
        print_tuples();
    tuples = &preset;
    if (grow("preset", by_name4))
        print_tuples();
    CHECK(tuples == &preset);
    if (grow("forward", by_name3)) {
        CHECK(canonical == host.h_name);
        print_host();
    }
    if (grow("reverse", by_address))
        print_host();
    return 0;
}
