/*
 * The NSS source "foreign", which stands for mdns or LDAP. It logs each name to FOREIGN_LOG, knows
 * printer.local, and looks loop.local up with getaddrinfo(), as a module might its own server.
 */
#include "tests/system/guests/guest.h"

#include <errno.h>
#include <nss.h>

/* NOLINTNEXTLINE(readability-identifier-naming): glibc chooses the name */
__attribute__((visibility("default"))) nss_gethostbyname2_r _nss_foreign_gethostbyname2_r;

struct storage {
    char *no_aliases[1];
    char *addresses[2];
    struct in_addr address;
    char name[4096]; /* more than a caller offers at first */
};

static void log_name(const char *name)
{
    const char *path = getenv("FOREIGN_LOG");
    FILE *log = path ? fopen(path, "ae") : NULL;

    CHECK(log);
    fprintf(log, "%s %s\n", program_invocation_short_name, name);
    fclose(log);
}

static enum nss_status fail(enum nss_status status, int *error, int *h_error)
{
    *error = status == NSS_STATUS_TRYAGAIN ? ERANGE : ENOENT;
    *h_error = status == NSS_STATUS_TRYAGAIN ? NETDB_INTERNAL : HOST_NOT_FOUND;
    return status;
}

enum nss_status _nss_foreign_gethostbyname2_r(const char *name, int family, struct hostent *host,
                                              char *buffer, size_t room, int *error, int *h_error)
{
    const bool loops = strcmp(name, "loop.local") == 0;
    struct storage *storage = (void *)buffer;

    if (!strstr(name, ".local"))
        return fail(NSS_STATUS_UNAVAIL, error, h_error);
    if (family != AF_INET || (!loops && strcmp(name, "printer.local") != 0))
        return fail(NSS_STATUS_NOTFOUND, error, h_error);
    if (room < sizeof *storage)
        return fail(NSS_STATUS_TRYAGAIN, error, h_error);

    log_name(name);
    *storage = (struct storage){.addresses = {(char *)&storage->address}};
    inet_aton(loops ? first_address("www.example.com").text : "192.0.2.77", &storage->address);
    snprintf(storage->name, sizeof storage->name, "%s", name);
    *host = (struct hostent){storage->name, storage->no_aliases, AF_INET, sizeof storage->address,
                             storage->addresses};
    return NSS_STATUS_SUCCESS;
}
