/* What rollovers have taught us, on disk. docs/dnssec.md gives the format. Both calls may block. */
#pragma once

#include "core/dnssec/anchors.h"

/* Merges the file into freshly made anchors. A missing file is fine; on failure nothing changed. */
NP_MUST_USE enum np_status np_anchor_state_load(struct np_anchors *anchors, const char *path,
                                                struct np_error *error);

/* Replaces the file in one step, or leaves it as it was. */
NP_MUST_USE enum np_status np_anchor_state_save(struct np_anchors *anchors, const char *path,
                                                struct np_error *error);
