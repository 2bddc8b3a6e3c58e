/*
 * A query that nobody waits for. It is sent to a server that is new or was down, so that the
 * server's health shows whether it is there. Private to this floor; the lane's thread.
 */
#pragma once

#include "core/engine/state.h"
#include "core/resolve/roster.h"

/* Sends `server` a copy of `query`, if resources allow. */
void np_probe_start(struct np_lane *lane, struct np_outgoing query,
                    const struct np_candidate *server);
void np_probes_stop(struct np_lane *lane);
