/* Prints the first address of argv[1]. It is built against the installed -dev package. */
#include <arpa/inet.h>
#include <namepool.h>
#include <stdio.h>

int main(int argc, char **argv)
{
    struct namepool *resolver = argc == 2 ? namepool_connect(NULL, NULL, 0) : NULL;

    if (!resolver)
        return 1;

    const struct namepool_result *result = namepool_query(resolver, argv[1], NAMEPOOL_TYPE_A, 0, 0);
    puts(result->record_count > 0 ? inet_ntoa(*result->records[0]->as.a) : result->reason);
    namepool_result_free(result);
    namepool_close(resolver);
    return 0;
}
