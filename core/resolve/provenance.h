/*
 * A fingerprint of the settings by which a question is resolved: its servers, and the anchors that
 * judge it. Cache snapshots hold these numbers, so docs/snapshot.md fixes how they are made.
 * Any thread.
 */
#pragma once

#include "core/resolve/resolver.h"

struct np_provenance {
    const struct np_resolver *resolver; /* borrowed */
    uint64_t root_hints;
};

struct np_provenance np_provenance_of(const struct np_resolver *resolver);

/* An np_provenance_fn, whose context is an np_provenance. */
uint64_t np_provenance_find(const void *context, const uint8_t *name, uint16_t type);
