/* Fails each allocation in turn. The suite is linked so that they all come through here. */
#include <criterion/criterion.h>
#include <stdatomic.h>
#include <stdbool.h>
#include <stdio.h>

#include "compat/lib/namepool.h"
#include "tests/unit/config/scratch.h"

enum {
    TARGETS = 20
};

/* NOLINTBEGIN(readability-identifier-naming): the linker chooses these names. */
void *__real_malloc(size_t size);
void *__real_calloc(size_t count, size_t size);
void *__wrap_malloc(size_t size);
void *__wrap_calloc(size_t count, size_t size);

static atomic_long allocations_left = -1;

__attribute__((used)) void *__wrap_malloc(size_t size)
{
    return allocations_left-- == 0 ? NULL : __real_malloc(size);
}

__attribute__((used)) void *__wrap_calloc(size_t count, size_t size)
{
    return allocations_left-- == 0 ? NULL : __real_calloc(count, size);
}
/* NOLINTEND(readability-identifier-naming) */

TestSuite(memory, .init = scratch_enter, .fini = scratch_leave);

static void write_zone(void)
{
    FILE *zone = fopen(save("zone", "@ 60 SOA ns admin 1 1 1 1 1\n@ NS ns\n"
                                    "* A 127.0.0.1\n* AAAA ::1\n"),
                       "a");

    cr_assert(zone);
    for (int i = 0; i < TARGETS; i++)
        fprintf(zone, "_s._tcp SRV 1 1 1 target%d\n", i);
    fclose(zone);
}

/* False if it reported a failure. The zone holds the root, so no question leaves the process. */
static bool find_service(void)
{
    static const char *const settings[] = {"zone-file=. zone",
                                           "upstream=127.0.0.1:9",
                                           "resolv-conf=/dev/null",
                                           "hosts-file=/dev/null",
                                           "search=.",
                                           NULL};
    char error[256] = "";
    struct namepool *resolver = namepool_embed(settings, error, sizeof error);
    const struct namepool_result *result = namepool_service(resolver, "_s._tcp", 0, 0);
    const bool found = result->status == NAMEPOOL_OK;

    cr_expect(resolver || *error);
    cr_expect(!resolver || found || result->status == NAMEPOOL_NO_RESOURCES ||
                  result->status == NAMEPOOL_FAILED,
              "%s", result->reason);
    cr_expect(!found || (result->record_count == TARGETS && result->endpoint_count > 0));
    namepool_close(resolver);
    namepool_result_free(result);
    return found;
}

Test(memory, any_allocation_may_fail)
{
    long failures = 0;
    bool found = false;

    write_zone();
    for (long allowed = 0; allowed == 0 || allocations_left < 0; allowed++) {
        allocations_left = allowed;
        found = find_service();
        failures += !found;
    }
    allocations_left = -1;
    cr_expect(found && failures > TARGETS, "%ld failures", failures);
}
