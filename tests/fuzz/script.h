/* Seeds that are DNS messages, made from master-file text. */
#pragma once

#include "core/wire/query.h"
#include "tests/fuzz/fuzz.h"

enum {
    SCRIPT_TODAY = 1800000000
};

/* Every zone has this Ed25519 key, and a signature by it is good if its first byte is zero. */
#define SCRIPT_KEY " DNSKEY 257 3 15 AAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAA=\n"

/* In the sections, a DS of key tag 0 stands for the right one. */
struct scripted_reply {
    const char *name;
    uint16_t type;
    uint16_t flags;     /* with the rcode */
    const char *signer; /* NULL if the zone is unsigned */
    const char *sections[NP_SECTIONS];
    bool from_wildcard; /* the answer is signed as if its first label were "*" */
};

/* Good until the next call. */
struct np_bytes script_message(const struct scripted_reply *reply);
