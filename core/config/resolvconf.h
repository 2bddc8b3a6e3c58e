/* The name servers of a resolv.conf, as a plain value. Loading may block. Any thread. */
#pragma once

#include "core/base/address.h"
#include "core/base/error.h"

enum {
    NP_RESOLV_CONF_SERVERS_MAX = 16 /* further ones are passed over */
};

/* In the file's order, without repeats. Unused bytes are zero, so two can be compared as bytes. */
struct np_resolv_conf {
    size_t count;
    struct np_address nameservers[NP_RESOLV_CONF_SERVERS_MAX];
};

/*
 * A missing file is an empty one. Other programs write this file, so lines that make no sense are
 * passed over, as libc does. On failure `conf` is empty.
 */
NP_MUST_USE enum np_status np_resolv_conf_load(struct np_resolv_conf *conf, const char *path,
                                               struct np_error *error);
