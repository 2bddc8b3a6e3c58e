/* Following a trust point's key changes (RFC 5011). Any thread. */
#pragma once

#include "core/dnssec/anchors.h"
#include "core/dnssec/signature.h"

/*
 * Revokes the anchors that `set`, the trust point's DNSKEY set, shows as revoked and that signed it
 * so. Call it before validating the set: a revocation needs no other key's word.
 */
void np_rollover_revoke(struct np_anchors *anchors, struct np_trust_point *point,
                        const struct np_signer *signer, const struct np_rrset *set);

/* Takes in the set once a trusted anchor has validated it. */
void np_rollover_observe(struct np_anchors *anchors, struct np_trust_point *point,
                         const struct np_validation *validation, const struct np_rrset *set);
