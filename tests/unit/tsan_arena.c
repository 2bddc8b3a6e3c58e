/*
 * Lets Criterion start under ThreadSanitizer. It maps its shared memory at a slot that it draws
 * with rand_r(), nearly always in an address range that the sanitizer keeps for itself. This
 * rand_r() deals only slots in the range left to programs. Nothing of ours calls it.
 */
#include <stdlib.h>

#if defined(__SANITIZE_THREAD__) && defined(__x86_64__)

enum {
    FIRST_SLOT = 0x367000, /* slot n is at 0x2000'0000'0000 + (n << 24) */
    SLOTS = 0x800,
};

__attribute__((visibility("default"))) int rand_r(unsigned *seed)
{
    return FIRST_SLOT + (int)(++*seed % SLOTS);
}

#endif
