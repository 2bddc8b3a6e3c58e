/*
 * Preloaded ahead of libfaketime, which allocates inside the calls that it intercepts. jemalloc
 * makes two of those calls from inside malloc, so its calls must go around it.
 */
#include <dlfcn.h>
#include <link.h>
#include <pthread.h>
#include <stdbool.h>
#include <string.h>
#include <sys/syscall.h>
#include <time.h>
#include <unistd.h>

#define EXPORT __attribute__((visibility("default")))

static bool is_in_allocator(void *code)
{
    struct dl_find_object object;
    return _dl_find_object(code, &object) == 0 &&
           strstr(object.dlfo_link_map->l_name, "libjemalloc") != NULL;
}

EXPORT int clock_gettime(clockid_t clock, struct timespec *now)
{
    static __typeof__(clock_gettime) *_Atomic faked;

    if (is_in_allocator(__builtin_return_address(0)))
        return (int)syscall(SYS_clock_gettime, clock, now);
    if (!faked)
        faked = dlsym(RTLD_NEXT, "clock_gettime");
    return faked(clock, now);
}

EXPORT int pthread_cond_init(pthread_cond_t *condition, const pthread_condattr_t *attributes)
{
    static __typeof__(pthread_cond_init) *_Atomic faked;

    if (!attributes && is_in_allocator(__builtin_return_address(0))) {
        memset(condition, 0, sizeof(pthread_cond_t)); /* glibc's PTHREAD_COND_INITIALIZER */
        return 0;
    }
    if (!faked)
        faked = dlsym(RTLD_NEXT, "pthread_cond_init");
    return faked(condition, attributes);
}
