/* Who has a UDP port, by what /proc shows of this network namespace. */
#pragma once

#include "core/base/address.h"

struct np_port_holder {
    bool exists;
    char name[64]; /* "another program" unless its descriptors may be read */
};

/* A socket bound to the wildcard address holds every address of its family. */
struct np_port_holder np_port_holder_of(const struct np_address *address);
