#include "core/base/random.h"

#include <errno.h>
#include <sys/random.h>

bool np_random_fill(void *buffer, size_t size)
{
    ssize_t got;

    do
        got = getrandom(buffer, size, 0);
    while (got < 0 && errno == EINTR);
    return got == (ssize_t)size;
}

bool np_random_next(struct np_random *random, uint32_t *value)
{
    if (random->left == 0) {
        if (!np_random_fill(random->words, sizeof random->words))
            return false;
        random->left = NP_COUNT(random->words);
    }
    *value = random->words[--random->left];
    return true;
}
