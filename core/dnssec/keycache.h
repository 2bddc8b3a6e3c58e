/*
 * Parsed keys, kept because parsing one can cost as much as using it. Any thread: a key leaves the
 * cache while it is in use, so a busy one has a copy for each thread that needs it.
 */
#pragma once

#include "core/dnssec/records.h"

struct np_key_cache;

/* NULL on failure. */
struct np_key_cache *np_key_cache_new(void);
void np_key_cache_free(struct np_key_cache *cache);

bool np_key_cache_verify(struct np_key_cache *cache, const struct np_dnskey *dnskey,
                         struct np_bytes data, struct np_bytes signature);
