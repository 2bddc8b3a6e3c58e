/* The sockets behind `listen`. Opened before the threads start, and closed after they end. */
#pragma once

#include "core/config/config.h"

struct np_port {
    struct np_address address;
    int tcp;  /* shared by the I/O threads */
    int *udp; /* one for each I/O thread; the kernel spreads clients over them */
};

struct np_ports {
    struct np_port *items;
    size_t count;
    size_t threads;
};

/* A default address that cannot be had is logged and left out. Close the ports also on failure. */
NP_MUST_USE enum np_status np_ports_open(struct np_ports *ports, const struct np_config *config,
                                         struct np_log *log, struct np_error *error);
void np_ports_close(struct np_ports *ports);

/* Whether a query sent to `server` would arrive at one of the ports. */
bool np_ports_reached_by(const struct np_ports *ports, const struct np_address *server);
