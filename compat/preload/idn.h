/*
 * International names, through the libidn2 that glibc also loads when it first meets one. Results
 * come from malloc. Any thread.
 */
#pragma once

#include <stdbool.h>

bool np_idn_is_ascii(const char *name);

/* From the locale's encoding to the DNS's. NULL on any failure. */
char *np_idn_encode(const char *name);

/* The other way; a name that cannot be decoded is copied. NULL when memory runs out. */
char *np_idn_decode(const char *name);
