/*
 * DNS over UDP and TCP. Each exchange has a random id, and a connected socket of its own on a port
 * that the kernel picks at random. A datagram that is not the reply is ignored, and the wait goes
 * on. Private to this floor; the loop's thread.
 */
#pragma once

#include "core/upstream/exchange.h"

/* Returns an errno value. */
int np_plain_send(struct np_exchange *exchange);
