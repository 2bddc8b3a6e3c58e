/* The bytes that a signature is made over (RFC 4034 sections 3.1.8.1 and 6). Pure. */
#pragma once

#include "core/dnssec/records.h"

/* They live in `arena`. Empty when memory runs out. */
struct np_bytes np_signed_data(struct np_arena *arena, const struct np_rrset *set,
                               const struct np_rrsig *rrsig);

/*
 * If the signature says that `owner` was answered from a wildcard, the name which that wildcard
 * lies directly under; otherwise NULL.
 */
const uint8_t *np_rrsig_encloser(const struct np_rrsig *rrsig, const uint8_t *owner);
