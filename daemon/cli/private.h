/*
 * A daemon for this process alone, in a temporary directory. A detached guardian is its parent: it
 * waits for this process to end, however that happens and whatever it has become by exec, and then
 * stops the daemon and removes the directory.
 */
#pragma once

#include "daemon/cli/command.h"

/* Returns once the daemon serves, with NAMEPOOL_SOCKET naming it. */
NP_MUST_USE enum np_status np_private_daemon_start(const struct np_invocation *invocation,
                                                   struct np_error *error);
