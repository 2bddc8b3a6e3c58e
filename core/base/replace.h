/* Writing a file so that a crash or a full disk leaves the old one whole. Blocks. Any thread. */
#pragma once

#include <stdio.h>

#include "core/base/error.h"

/* Need not check for errors: the stream remembers them. */
typedef void np_write_fn(FILE *out, void *context);

/* The new file is for its owner alone. Its directory is made if only that is missing. */
NP_MUST_USE enum np_status np_file_replace(const char *path, np_write_fn *write_content,
                                           void *context, struct np_error *error);
