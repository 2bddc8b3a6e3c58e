/* A keyed hash (SipHash-1-3) for tables whose keys a stranger may choose. Pure. */
#pragma once

#include <stddef.h>
#include <stdint.h>

struct np_hash_key {
    uint64_t words[2];
};

uint64_t np_hash(const struct np_hash_key *key, const void *data, size_t size);
