/* A server that we send queries to, and how it is written. Any thread. */
#pragma once

#include "core/base/address.h"
#include "core/base/arena.h"
#include "core/base/error.h"

enum {
    NP_UPSTREAM_NAME_MAX = 253,
    NP_UPSTREAM_PATH_MAX = 255,
};

enum np_transport {
    NP_TRANSPORT_PLAIN, /* UDP, and TCP for long replies */
    NP_TRANSPORT_TLS,
    NP_TRANSPORT_HTTPS,
};

/* It borrows its strings, which are NULL where the transport has no use for them. */
struct np_upstream {
    struct np_address address;
    enum np_transport transport;
    const char *name; /* that its certificate must bear: a host name or an IP address */
    const char *path;
};

/* Returned by value, so that np_upstream_text(u).text can be a printf argument. */
struct np_upstream_text {
    char text[NP_UPSTREAM_NAME_MAX + NP_UPSTREAM_PATH_MAX + sizeof(struct np_address_text) + 20];
};

/*
 * Reads ADDRESS, tls://ADDRESS#NAME or https://NAME/PATH#ADDRESS. The strings go into `arena`. If
 * the text is malformed, *hint may be set to a literal that says more.
 */
NP_MUST_USE enum np_status np_upstream_parse(const char *text, struct np_arena *arena,
                                             struct np_upstream *upstream, const char **hint);

/* In a form that np_upstream_parse() reads. */
struct np_upstream_text np_upstream_text(const struct np_upstream *upstream);

bool np_upstream_equal(const struct np_upstream *a, const struct np_upstream *b);

/* Copies the strings into `arena`, in place. False when memory runs out. */
NP_MUST_USE bool np_upstream_clone(struct np_arena *arena, struct np_upstream *upstream);
