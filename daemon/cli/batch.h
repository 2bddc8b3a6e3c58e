/* Resolving the lines of standard input, many at once. Results come out in the order of the lines.
 */
#pragma once

#include "daemon/cli/records.h"

enum np_exit np_batch_run(const struct np_invocation *invocation, struct namepool *resolver,
                          unsigned flags);
