/* Counting the lookups of the shim and the NSS module. The lane's thread. */
#pragma once

#include "daemon/socket/caller.h"

/* From an outcome's NSS status and h_errno. */
enum np_result np_result_of_status(int status, int h_error);

/* Completes `served`, which has its result, origin and time, and adds it to the thread's tally. */
void np_count_inquiry(const struct np_caller *caller, const struct np_lookup_request *message,
                      struct np_served served);
