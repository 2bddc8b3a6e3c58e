/*
 * What one client query may spend on cryptography. A zone chooses its keys, signatures and hash
 * parameters, so without these it would also choose our CPU bill (CVE-2023-50387, CVE-2023-50868).
 */
#pragma once

#include <stdbool.h>
#include <stdint.h>

enum {
    NP_CHECKS_MAX = 64,
    NP_FAILED_CHECKS_MAX = 8,
    NP_HASHES_MAX = 512, /* NSEC3 names and DS digests */
    NP_NSEC3_ITERATIONS_MAX = 50,
};

/* Starts at zero. */
struct np_crypto_budget {
    uint16_t checks;
    uint16_t failures;
    uint16_t hashes;
};

static inline bool np_checks_are_spent(const struct np_crypto_budget *spent)
{
    return spent->checks >= NP_CHECKS_MAX || spent->failures >= NP_FAILED_CHECKS_MAX;
}

static inline bool np_hashes_are_spent(const struct np_crypto_budget *spent)
{
    return spent->hashes >= NP_HASHES_MAX;
}

/* These are false, and count nothing, once the budget is gone. */
static inline bool np_spend_check(struct np_crypto_budget *spent)
{
    if (np_checks_are_spent(spent))
        return false;
    spent->checks++;
    return true;
}

static inline bool np_spend_hash(struct np_crypto_budget *spent)
{
    if (np_hashes_are_spent(spent))
        return false;
    spent->hashes++;
    return true;
}
