#include "daemon/control/http.h"

#include <errno.h>
#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>

enum {
    CLIENTS_MAX = 16, /* a further one displaces the oldest, so idlers cannot keep a scraper out */
    REQUEST_MAX = 8192,
    CLIENT_TIME = 10 * NP_SECOND,
    ACCEPT_PAUSE = 100,
};

struct np_http {
    struct np_loop *loop;
    struct np_http_page page;
    struct np_watch watch;
    struct np_timer pause;
    struct np_list clients; /* oldest first */
    size_t client_count;
};

struct client {
    struct np_list node;
    struct np_http *server;
    struct np_watch watch;
    struct np_timer deadline;

    char *response; /* NULL until the request is complete */
    size_t response_size;
    size_t sent;

    size_t received;
    char request[REQUEST_MAX + 1];
};

static void close_client(struct client *client)
{
    struct np_http *server = client->server;

    np_timer_stop(server->loop, &client->deadline);
    np_watch_close(server->loop, &client->watch);
    np_list_remove(&client->node);
    server->client_count--;
    free(client->response);
    free(client);
}

static bool starts_with(const char *text, const char *prefix)
{
    return strncmp(text, prefix, strlen(prefix)) == 0;
}

static bool respond(struct client *client, const char *status, const char *type, const char *body)
{
    const int size =
        asprintf(&client->response,
                 "HTTP/1.1 %s\r\nAllow: GET, HEAD\r\nConnection: close\r\n"
                 "Content-Type: %s\r\nContent-Length: %zu\r\n\r\n%s",
                 status, type, strlen(body), starts_with(client->request, "HEAD ") ? "" : body);

    if (size < 0) {
        client->response = NULL;
        return false;
    }
    client->response_size = (size_t)size;
    return np_watch_set(client->server->loop, &client->watch, EPOLLOUT) == NP_OK;
}

static bool refuse(struct client *client, const char *status)
{
    return respond(client, status, "text/plain", status);
}

static bool answer(struct client *client)
{
    const struct np_http_page *page = &client->server->page;

    if (!starts_with(client->request, "GET ") && !starts_with(client->request, "HEAD "))
        return refuse(client, "405 Method Not Allowed");

    const char *target = strchr(client->request, ' ') + 1;
    if (!starts_with(target, page->path) || strcspn(target, " ?") != strlen(page->path))
        return refuse(client, "404 Not Found");

    char *body = page->write(page->context);
    const bool alive = body ? respond(client, "200 OK", page->content_type, body)
                            : refuse(client, "503 Service Unavailable");
    free(body);
    return alive;
}

/* This and the next two return whether the connection lives on. */
static bool receive(struct client *client)
{
    const ssize_t size = recv(client->watch.fd, client->request + client->received,
                              REQUEST_MAX - client->received, 0);

    if (size <= 0)
        return size < 0 && errno == EAGAIN;
    client->received += (size_t)size;
    if (strstr(client->request, "\n\r\n") || strstr(client->request, "\n\n"))
        return answer(client);
    return client->received < REQUEST_MAX || refuse(client, "431 Request Header Fields Too Large");
}

static bool transmit(struct client *client)
{
    const ssize_t size = send(client->watch.fd, client->response + client->sent,
                              client->response_size - client->sent, MSG_NOSIGNAL);

    if (size < 0)
        return errno == EAGAIN;
    client->sent += (size_t)size;
    return client->sent < client->response_size ||
           (shutdown(client->watch.fd, SHUT_WR) == 0 &&
            np_watch_set(client->server->loop, &client->watch, EPOLLIN) == NP_OK);
}

/* To close with bytes unread would reset the connection, and the response might be lost. */
static bool drain(struct client *client)
{
    return recv(client->watch.fd, client->request, REQUEST_MAX, 0) > 0;
}

static bool advance(struct client *client)
{
    if (!client->response)
        return receive(client);
    return client->sent < client->response_size ? transmit(client) : drain(client);
}

static void on_client_ready(struct np_watch *watch, uint32_t events)
{
    struct client *client = NP_CONTAINER(watch, struct client, watch);

    (void)events;
    if (!advance(client))
        close_client(client);
}

static void on_deadline(struct np_timer *timer)
{
    close_client(NP_CONTAINER(timer, struct client, deadline));
}

void np_http_add_client(struct np_http *server, int fd)
{
    struct client *client = calloc(1, sizeof *client);

    if (!client) {
        close(fd);
        return;
    }
    client->server = server;
    client->watch = (struct np_watch){.fd = fd, .ready = on_client_ready};
    client->deadline.expired = on_deadline;
    np_timer_start(server->loop, &client->deadline, CLIENT_TIME);
    np_list_append(&server->clients, &client->node);
    server->client_count++;
    if (np_watch_set(server->loop, &client->watch, EPOLLIN) != NP_OK)
        close_client(client);
    else if (server->client_count > CLIENTS_MAX)
        close_client(NP_CONTAINER(server->clients.next, struct client, node));
}

static void start_accepting(struct np_timer *timer)
{
    struct np_http *server = NP_CONTAINER(timer, struct np_http, pause);

    if (np_watch_set(server->loop, &server->watch, EPOLLIN) != NP_OK)
        np_timer_start(server->loop, timer, ACCEPT_PAUSE);
}

static void on_connection(struct np_watch *watch, uint32_t events)
{
    struct np_http *server = NP_CONTAINER(watch, struct np_http, watch);
    const int fd = accept4(watch->fd, NULL, NULL, SOCK_NONBLOCK | SOCK_CLOEXEC);

    (void)events;
    if (fd >= 0) {
        np_http_add_client(server, fd);
    } else if (errno != EAGAIN) { /* out of descriptors, the loop would spin */
        np_watch_stop(server->loop, watch);
        np_timer_start(server->loop, &server->pause, ACCEPT_PAUSE);
    }
}

static bool listen_at(int fd, const struct np_address *address)
{
    union np_sockaddr sockaddr;
    const socklen_t size = np_address_to_sockaddr(address, &sockaddr);

    return setsockopt(fd, SOL_SOCKET, SO_REUSEADDR, &(int){1}, sizeof(int)) == 0 &&
           bind(fd, &sockaddr.any, size) == 0 && listen(fd, SOMAXCONN) == 0;
}

struct np_http *np_http_open(struct np_loop *loop, const struct np_address *address,
                             struct np_http_page page)
{
    struct np_http *server = malloc(sizeof *server);

    if (!server)
        return NULL;
    *server = (struct np_http){
        .loop = loop, .page = page, .watch.ready = on_connection, .pause.expired = start_accepting};
    np_list_init(&server->clients);
    server->watch.fd = socket(address->family, SOCK_STREAM | SOCK_NONBLOCK | SOCK_CLOEXEC, 0);
    if (server->watch.fd >= 0 && listen_at(server->watch.fd, address)) {
        start_accepting(&server->pause);
        return server;
    }

    const int cause = errno;
    np_http_close(server);
    errno = cause;
    return NULL;
}

void np_http_close(struct np_http *server)
{
    if (!server)
        return;
    NP_LIST_EACH (node, &server->clients)
        close_client(NP_CONTAINER(node, struct client, node));
    np_timer_stop(server->loop, &server->pause);
    np_watch_close(server->loop, &server->watch);
    free(server);
}
