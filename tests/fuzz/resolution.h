/* What the resolution target and its seeds share. */
#pragma once

#include "tests/fuzz/script.h"

/* The input's first byte. */
enum {
    CHOICE_FORWARD = 1 << 0,
    CHOICE_SILENCE = 1 << 1, /* a query with no reply times out, and is not refused */
};

/* Runs one input. Gives the security of its last answer, with NP_BOGUS for any failure. */
enum np_security resolve_all(struct np_bytes input);

void sow_resolution(void);
