/* Time, read through libc so that a test can move it. Any thread. */
#pragma once

#include <stdint.h>
#include <time.h>

/* Milliseconds on a clock that never steps back and keeps running during suspend. */
typedef uint64_t np_ms;

enum {
    NP_SECOND = 1000
};

static inline np_ms np_clock_now(void)
{
    struct timespec now;

    clock_gettime(CLOCK_BOOTTIME, &now);
    return (np_ms)now.tv_sec * NP_SECOND + (np_ms)now.tv_nsec / 1000000;
}

/* Zero once `then` has passed. */
static inline np_ms np_time_until(np_ms then, np_ms now)
{
    return then > now ? then - now : 0;
}

/* Seconds since 1970 modulo 2^32, as signatures count them. */
static inline uint32_t np_clock_wall(void)
{
    return (uint32_t)time(NULL);
}

/* Milliseconds since 1970. Unlike an np_ms, it outlasts a reboot and may step either way. */
static inline uint64_t np_clock_wall_ms(void)
{
    struct timespec now;

    clock_gettime(CLOCK_REALTIME, &now);
    return (uint64_t)now.tv_sec * NP_SECOND + (uint64_t)now.tv_nsec / 1000000;
}
