/* libFuzzer's entry points. It ignores flags that start with "--", so those are ours. */
#include <limits.h>
#include <stdio.h>
#include <stdlib.h>

#include "tests/fuzz/fuzz.h"

/* NOLINTBEGIN: the linker and libFuzzer chose these names and types. */
extern const struct fuzz_target *const __start_fuzz_targets[];
extern const struct fuzz_target *const __stop_fuzz_targets[];
int LLVMFuzzerInitialize(int *argc, char ***argv);
int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size);
/* NOLINTEND */

static const struct fuzz_target *target;
static const char *seed_folder;

void fuzz_fail(const char *file, int line, const char *condition)
{
    fprintf(stderr, "%s:%d: not true: %s\n", file, line, condition);
    abort();
}

void fuzz_seed(struct np_bytes seed)
{
    static unsigned count;
    char path[PATH_MAX];

    snprintf(path, sizeof path, "%s/seed-%u", seed_folder, ++count);

    FILE *file = fopen(path, "w");
    REQUIRE(file && fwrite(seed.data, 1, seed.size, file) == seed.size && fclose(file) == 0);
    LLVMFuzzerTestOneInput(seed.data, seed.size);
}

void fuzz_seed_stream(struct np_bytes stream)
{
    static const uint8_t pieces[] = {0, 7};

    for (size_t i = 0; i < NP_COUNT(pieces); i++) {
        struct np_writer seed = np_writer_of((uint8_t[1024]){0}, 1024);

        np_write_u8(&seed, pieces[i]);
        np_write_bytes(&seed, stream);
        REQUIRE(!seed.failed);
        fuzz_seed(np_written(&seed));
    }
}

static const char *flag(char **arguments, const char *prefix)
{
    for (; *arguments; arguments++)
        if (strncmp(*arguments, prefix, strlen(prefix)) == 0)
            return *arguments + strlen(prefix);
    return NULL;
}

/* --target=NAME picks one, and --seeds=FOLDER writes its seeds. Without a name, all are listed. */
int LLVMFuzzerInitialize(int *argc, char ***argv) /* NOLINT(readability-non-const-parameter) */
{
    const char *name = flag(*argv, "--target=");

    (void)argc;
    for (const struct fuzz_target *const *at = __start_fuzz_targets; at < __stop_fuzz_targets; at++)
        if (!name)
            puts((*at)->name);
        else if (strcmp((*at)->name, name) == 0)
            target = *at;
    if (!name)
        exit(EXIT_SUCCESS);
    REQUIRE(target);
    seed_folder = flag(*argv, "--seeds=");
    if (seed_folder)
        target->sow();
    return 0;
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    fuzz_rewind();
    target->run((struct np_bytes){data, size});
    return 0;
}
