/*
 * A request that is not answered at once. While it has a ticket it counts against its user's bound,
 * its caller gets signs of life, and the server will not close. The lane's thread.
 */
#pragma once

#include "daemon/socket/caller.h"

struct np_ticket;

/* The caller has gone. The owner must close the ticket, now or soon. */
typedef void np_ticket_fn(struct np_ticket *ticket);

/* Embedded by its owner. */
struct np_ticket {
    struct np_list node;
    struct np_socket_server *server;
    struct np_caller *caller; /* NULL once it has gone */
    struct np_user *user;
    uint32_t id;
    np_ticket_fn *abandoned; /* may be NULL */
};

/* False if a bound would be passed; then there is nothing to close. */
NP_MUST_USE bool np_ticket_open(struct np_ticket *ticket, struct np_caller *caller, uint32_t id,
                                np_ticket_fn *abandoned);
void np_ticket_close(struct np_ticket *ticket);

/* Its caller no longer waits for this one, or for any. */
void np_ticket_abandon(struct np_ticket *ticket);
void np_tickets_abandon(struct np_caller *caller);

/* The caller must have one open. */
uint32_t np_tickets_oldest_id(const struct np_caller *caller);
