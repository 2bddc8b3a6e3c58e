/*
 * Prints a domain's mail servers with their addresses, asking the daemon.
 *
 *     cc blocking.c $(pkg-config --cflags --libs namepool) -o blocking
 *     ./blocking example.com
 */
#include <namepool.h>
#include <netdb.h>
#include <stdio.h>

enum {
    SMTP_PORT = 25,
    TIMEOUT_MS = 15000,
};

static void print_server(struct namepool *resolver, const struct namepool_mx *mx)
{
    const struct namepool_result *host =
        namepool_addresses(resolver, mx->exchange, SMTP_PORT, 0, TIMEOUT_MS);

    printf("%u %s", mx->preference, mx->exchange);
    for (size_t i = 0; i < host->endpoint_count; i++) {
        const struct namepool_endpoint *endpoint = host->endpoints[i];
        char text[NI_MAXHOST];

        if (getnameinfo(endpoint->address, endpoint->address_size, text, sizeof text, NULL, 0,
                        NI_NUMERICHOST) == 0)
            printf(" %s", text);
    }
    if (host->status != NAMEPOOL_OK)
        printf(" (%s)", host->reason);
    printf("\n");
    namepool_result_free(host);
}

int main(int argc, char **argv)
{
    char error[256];

    if (argc != 2) {
        fprintf(stderr, "usage: %s DOMAIN\n", argv[0]);
        return 2;
    }

    struct namepool *resolver = namepool_connect(NULL, error, sizeof error);
    if (!resolver) {
        fprintf(stderr, "%s\n", error);
        return 1;
    }

    const struct namepool_result *mail =
        namepool_query(resolver, argv[1], NAMEPOOL_TYPE_MX, 0, TIMEOUT_MS);
    const int failed = mail->status != NAMEPOOL_OK;

    if (failed)
        fprintf(stderr, "%s: %s\n", argv[1], mail->reason);
    for (size_t i = 0; i < mail->record_count; i++)
        if (mail->records[i]->as.mx)
            print_server(resolver, mail->records[i]->as.mx);
    namepool_result_free(mail);
    namepool_close(resolver);
    return failed;
}
