#include "daemon/socket/ticket.h"

bool np_ticket_open(struct np_ticket *ticket, struct np_caller *caller, uint32_t id,
                    np_ticket_fn *abandoned)
{
    struct np_socket_server *server = caller->server;

    if (!np_users_take(&server->users, caller->peer.uid, NP_HOLDS_LOOKUP)) {
        server->counters.turned_away++;
        return false;
    }
    *ticket = (struct np_ticket){
        .server = server, .caller = caller, .user = caller->user, .id = id, .abandoned = abandoned};
    np_list_append(&caller->open_lookups, &ticket->node);
    return true;
}

void np_ticket_close(struct np_ticket *ticket)
{
    np_list_remove(&ticket->node);
    np_users_give_back(&ticket->server->users, ticket->user, NP_HOLDS_LOOKUP);
}

void np_ticket_abandon(struct np_ticket *ticket)
{
    np_list_remove(&ticket->node);
    ticket->caller = NULL;
    if (ticket->abandoned)
        ticket->abandoned(ticket);
}

void np_tickets_abandon(struct np_caller *caller)
{
    for (struct np_list *node; (node = np_list_pop(&caller->open_lookups));)
        np_ticket_abandon(NP_CONTAINER(node, struct np_ticket, node));
}

uint32_t np_tickets_oldest_id(const struct np_caller *caller)
{
    return NP_CONTAINER(caller->open_lookups.next, struct np_ticket, node)->id;
}
