/*
 * Preloaded, it makes allocations fail. The file $STARVATION holds a struct plan, which the test
 * may change at any time.
 */
#include <dlfcn.h>
#include <errno.h>
#include <fcntl.h>
#include <stdatomic.h>
#include <stdbool.h>
#include <stdint.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <unistd.h>

#define EXPORT __attribute__((visibility("default")))

#define NEXT(function)                                                                             \
    ({                                                                                             \
        static void *_Atomic next;                                                                 \
        if (!next)                                                                                 \
            next = dlsym(RTLD_NEXT, #function);                                                    \
        (__typeof__(&(function)))atomic_load(&next);                                               \
    })

static struct plan {
    _Atomic uint32_t one_in; /* fail at random; 0 for none */
    _Atomic uint32_t nth;    /* and this one; 0 for none */
    _Atomic uint32_t failed;
    _Atomic uint64_t calls;
} * plan;

__attribute__((constructor)) static void map_plan(void)
{
    const char *path = getenv("STARVATION");
    const int fd = path ? open(path, O_RDWR) : -1;
    void *mapped = mmap(NULL, sizeof *plan, PROT_READ | PROT_WRITE, MAP_SHARED, fd, 0);

    if (mapped == MAP_FAILED)
        abort();
    close(fd);
    plan = mapped;
}

/* ldns asserts that some of its allocations succeed, as docs/security.md warns. */
static bool is_spared(const void *caller)
{
    Dl_info about;

    return dladdr(caller, &about) && strstr(about.dli_fname, "libldns");
}

static bool fails(const void *caller)
{
    if (!plan)
        return false;

    const uint32_t one_in = plan->one_in;
    const uint64_t call = ++plan->calls;
    const bool unlucky = one_in > 0 && (call * UINT64_C(0x9e3779b97f4a7c15) >> 33) % one_in == 0;
    if ((!unlucky && call != plan->nth) || is_spared(caller))
        return false;
    plan->failed++;
    errno = ENOMEM;
    return true;
}

EXPORT void *malloc(size_t size)
{
    return fails(__builtin_return_address(0)) ? NULL : NEXT(malloc)(size);
}

EXPORT void *calloc(size_t count, size_t size)
{
    return fails(__builtin_return_address(0)) ? NULL : NEXT(calloc)(count, size);
}

EXPORT void *realloc(void *old, size_t size)
{
    return size > 0 && fails(__builtin_return_address(0)) ? NULL : NEXT(realloc)(old, size);
}

EXPORT void *aligned_alloc(size_t alignment, size_t size)
{
    return fails(__builtin_return_address(0)) ? NULL : NEXT(aligned_alloc)(alignment, size);
}
