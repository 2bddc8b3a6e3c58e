/*
 * A lookup request, from its arrival to its reply and its record in the table. One that cannot be
 * answered at once stays open: it outlives its caller if need be, and frees itself.
 *
 * Threading: the lane's thread.
 */
#pragma once

#include "daemon/socket/caller.h"

/* Copies what it keeps of `body`. False if that is malformed. */
bool np_inquiry_serve(struct np_caller *caller, uint32_t id, struct np_span body);

/* Goes on with those that waited for the surroundings to load. */
void np_inquiries_resume(struct np_socket_server *server);
