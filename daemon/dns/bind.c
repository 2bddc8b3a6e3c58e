#include "daemon/dns/bind.h"

#include <netinet/tcp.h>
#include <stdlib.h>
#include <unistd.h>

enum {
    BACKLOG = 1024,
    RECEIVE_BUFFER = 4 << 20, /* rides out a burst; the kernel may grant less */
};

static bool set_option(int fd, int level, int name, int value)
{
    return setsockopt(fd, level, name, &value, sizeof value) == 0;
}

static bool configure_tcp(int fd)
{
    return set_option(fd, SOL_SOCKET, SO_REUSEADDR, 1) &&
           set_option(fd, IPPROTO_TCP, TCP_NODELAY, 1);
}

static bool configure_udp(int fd, const struct np_address *address, bool shared)
{
    if (!set_option(fd, SOL_SOCKET, SO_RCVBUFFORCE, RECEIVE_BUFFER))
        set_option(fd, SOL_SOCKET, SO_RCVBUF, RECEIVE_BUFFER);
    if (shared && !set_option(fd, SOL_SOCKET, SO_REUSEPORT, 1))
        return false;
    if (!np_address_is_unspecified(address))
        return true;
    return address->family == AF_INET ? set_option(fd, IPPROTO_IP, IP_PKTINFO, 1)
                                      : set_option(fd, IPPROTO_IPV6, IPV6_RECVPKTINFO, 1);
}

static bool bind_to(int fd, const struct np_address *address)
{
    union np_sockaddr sockaddr;
    const socklen_t size = np_address_to_sockaddr(address, &sockaddr);

    return (address->family == AF_INET || set_option(fd, IPPROTO_IPV6, IPV6_V6ONLY, 1)) &&
           bind(fd, &sockaddr.any, size) == 0;
}

static int open_socket(const struct np_address *address, int type)
{
    return socket(address->family, type | SOCK_NONBLOCK | SOCK_CLOEXEC, 0);
}

/* False with errno set. TCP goes first: it is never shared, so it finds out a second daemon. */
static bool open_port(struct np_port *port, size_t threads)
{
    port->udp = malloc(threads * sizeof *port->udp);
    for (size_t i = 0; port->udp && i < threads; i++)
        port->udp[i] = -1;
    port->tcp = open_socket(&port->address, SOCK_STREAM);
    if (!port->udp || port->tcp < 0 || !configure_tcp(port->tcp) ||
        !bind_to(port->tcp, &port->address) || listen(port->tcp, BACKLOG) < 0)
        return false;

    for (size_t i = 0; i < threads; i++) {
        const int fd = port->udp[i] = open_socket(&port->address, SOCK_DGRAM);

        if (fd < 0 || !configure_udp(fd, &port->address, threads > 1) ||
            !bind_to(fd, &port->address))
            return false;
    }
    return true;
}

static void close_port(struct np_port *port, size_t threads)
{
    for (size_t i = 0; port->udp && i < threads && port->udp[i] >= 0; i++)
        close(port->udp[i]);
    if (port->tcp >= 0)
        close(port->tcp);
    free(port->udp);
}

enum np_status np_ports_open(struct np_ports *ports, const struct np_config *config,
                             struct np_log *log, struct np_error *error)
{
    *ports = (struct np_ports){.items = calloc(config->listen.count + 1, sizeof(struct np_port)),
                               .threads = config->io_threads};
    if (!ports->items)
        return np_fail_memory(error);

    for (size_t i = 0; i < config->listen.count; i++) {
        struct np_port *port = &ports->items[ports->count];

        port->address = config->listen.items[i];
        if (open_port(port, ports->threads)) {
            ports->count++;
            continue;
        }
        np_fail_errno(error, "cannot listen on %s", np_address_text(&port->address).text);
        close_port(port, ports->threads);
        if (!config->listen_is_default)
            return NP_ERR_SYSTEM;
        np_log(log, NP_LOG_WARNING, "%s; going on without it", error->text);
    }
    return NP_OK;
}

void np_ports_close(struct np_ports *ports)
{
    for (size_t i = 0; i < ports->count; i++)
        close_port(&ports->items[i], ports->threads);
    free(ports->items);
    *ports = (struct np_ports){0};
}

/* Only an address of this machine can be bound. */
static bool is_ours(struct np_address address)
{
    const int fd = open_socket(&address, SOCK_DGRAM);

    if (fd < 0)
        return false;
    address.port = 0;

    const bool bound = bind_to(fd, &address);
    close(fd);
    return bound;
}

bool np_ports_reached_by(const struct np_ports *ports, const struct np_address *server)
{
    for (size_t i = 0; i < ports->count; i++) {
        const struct np_address *own = &ports->items[i].address;

        if (own->port != server->port || own->family != server->family)
            continue;
        /* As a destination, the unspecified address means loopback. */
        if (np_address_equal(own, server) || (np_address_is_unspecified(own) && is_ours(*server)) ||
            (np_address_is_unspecified(server) && np_address_is_loopback(own)))
            return true;
    }
    return false;
}
