/* Sends a query by the transport that its server calls for. Threading: the loop's thread. */
#pragma once

#include "core/upstream/exchange.h"

/* `dialer` must be all zeroes. Set its `tls` before sending to an encrypted upstream. */
void np_dialer_init(struct np_dialer *dialer, struct np_loop *loop, struct np_health *health);

/* Closes spare sockets and shared connections, failing what is on those. Needed before the dialer
 * goes. */
void np_dialer_hang_up(struct np_dialer *dialer);

/*
 * NULL when memory runs out. If the query cannot even be sent, the exchange comes back already
 * finished, and `done` is not called.
 */
struct np_exchange *np_dial(struct np_dialer *dialer, const struct np_outgoing *query,
                            np_exchange_fn *done, void *owner);
