/* The keyed hash, random numbers and the reader-writer lock. */
#include <criterion/criterion.h>
#include <stdatomic.h>

#include "core/base/brlock.h"
#include "core/base/hash.h"
#include "core/base/random.h"

/* From `openssl mac -macopt size:8 -macopt c-rounds:1 -macopt d-rounds:3 ... SIPHASH`. */
Test(hash, is_siphash_1_3)
{
    const struct np_hash_key key = {{0x0706050403020100, 0x0f0e0d0c0b0a0908}};

    cr_expect_eq(np_hash(&key, "", 0), 0xabac0158050fc4dc);
    cr_expect_eq(np_hash(&key, "namepoo", 7), 0x060e518e232a73f3);
    cr_expect_eq(np_hash(&key, "namepool", 8), 0xd88b2b2cadfc05b0);
    cr_expect_eq(np_hash(&key, "a name for the pool", 19), 0x28eb8dc67da2afd6);
}

Test(random, does_not_repeat_after_a_refill)
{
    struct np_random random = {0};
    uint32_t values[4 * NP_COUNT(random.words)];
    size_t repeats = 0;

    for (size_t i = 0; i < NP_COUNT(values); i++) {
        cr_assert(np_random_next(&random, &values[i]));
        for (size_t j = 0; j < i; j++)
            repeats += values[i] == values[j];
    }
    cr_expect_lt(repeats, 3);
}

enum {
    ROUNDS = 5000
};

struct guarded {
    struct np_brlock lock;
    volatile size_t first;
    volatile size_t second;
    _Atomic size_t torn;
};

static void *write_and_read(void *context)
{
    struct guarded *pair = context;

    for (size_t i = 0; i < ROUNDS; i++) {
        np_brlock_write(&pair->lock);
        pair->first++;
        pair->second++;
        np_brlock_end_write(&pair->lock);

        struct np_brlock_share *share = np_brlock_read(&pair->lock);
        pair->torn += pair->first != pair->second;
        np_brlock_end_read(share);
    }
    return NULL;
}

Test(brlock, a_writer_excludes_everyone)
{
    static struct guarded pair;
    pthread_t threads[4];

    np_brlock_init(&pair.lock);
    for (size_t i = 0; i < NP_COUNT(threads); i++)
        cr_assert_eq(pthread_create(&threads[i], NULL, write_and_read, &pair), 0);
    for (size_t i = 0; i < NP_COUNT(threads); i++)
        pthread_join(threads[i], NULL);
    cr_expect_eq(pair.first, NP_COUNT(threads) * ROUNDS);
    cr_expect_eq(pair.torn, 0);
    np_brlock_destroy(&pair.lock);
}
