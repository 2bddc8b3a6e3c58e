/* getaddrinfo() and gethostby*_r(): the sources in turn, and what glibc makes of their replies. */
#pragma once

#include "core/gai/pass.h"

/* The result is valid if the pass ends with no need. The caller releases the pass's arena. */
struct np_gai_result np_gai_resolve(struct np_pass *pass);
