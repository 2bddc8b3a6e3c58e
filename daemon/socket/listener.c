#include "daemon/socket/listener.h"

#include <errno.h>
#include <fcntl.h>
#include <libgen.h>
#include <stdio.h>
#include <string.h>
#include <sys/file.h>
#include <sys/socket.h>
#include <unistd.h>

enum {
    LOCK_TRIES = 50,
    LOCK_PAUSE_US = 10000,
    DIRECTORY_MODE = 0755,
    SOCKET_MODE = 0666,
};

/*
 * Keeps two daemons that start together from both taking a socket for dead. Anyone who can read the
 * directory can hold this lock, so it is not waited for long.
 */
static int lock_directory(struct sockaddr_un address)
{
    const char *directory = dirname(address.sun_path);

    if (mkdir(directory, DIRECTORY_MODE) == 0)
        chmod(directory, DIRECTORY_MODE);

    const int fd = open(directory, O_RDONLY | O_DIRECTORY | O_CLOEXEC);
    for (int tries = 0; fd >= 0 && tries < LOCK_TRIES && flock(fd, LOCK_EX | LOCK_NB) != 0; tries++)
        usleep(LOCK_PAUSE_US);
    return fd;
}

/* False with errno set: EADDRINUSE for a live socket, ENOTSOCK for another kind of file. */
static bool clear_name(const struct sockaddr_un *address)
{
    struct stat file;

    if (lstat(address->sun_path, &file) != 0)
        return errno == ENOENT;
    if (!S_ISSOCK(file.st_mode)) {
        errno = ENOTSOCK;
        return false;
    }

    const int probe = socket(AF_UNIX, SOCK_STREAM | SOCK_NONBLOCK | SOCK_CLOEXEC, 0);
    if (probe < 0)
        return false;
    const bool dead = connect(probe, (const struct sockaddr *)address, sizeof *address) != 0 &&
                      errno == ECONNREFUSED;
    close(probe);
    errno = EADDRINUSE;
    return dead && unlink(address->sun_path) == 0;
}

/* The path with a tilde at its end, or in place of its last byte if there is no room. */
static struct sockaddr_un draft_of(struct sockaddr_un address)
{
    const size_t length = strlen(address.sun_path);

    address.sun_path[NP_MIN(length, sizeof address.sun_path - 2)] = '~';
    return address;
}

static bool listen_and_publish(struct np_unix_listener *listener)
{
    const struct sockaddr_un draft = draft_of(listener->address);
    const int fd = listener->watch.fd;

    if (!clear_name(&listener->address) || !clear_name(&draft) ||
        bind(fd, (const struct sockaddr *)&draft, sizeof draft) != 0)
        return false;
    if (chmod(draft.sun_path, SOCKET_MODE) == 0 && listen(fd, SOMAXCONN) == 0 &&
        lstat(draft.sun_path, &listener->file) == 0 &&
        rename(draft.sun_path, listener->address.sun_path) == 0)
        return true;

    const int cause = errno;
    unlink(draft.sun_path);
    errno = cause;
    return false;
}

static enum np_status explain(const char *path, struct np_error *error)
{
    const int cause = errno;

    if (cause == EADDRINUSE)
        np_fail(error, NP_ERR_SYSTEM, "another daemon is serving the socket %s", path);
    else if (cause == ENOTSOCK)
        np_fail(error, NP_ERR_SYSTEM, "cannot create the socket %s: a file is in the way", path);
    else
        np_fail_errno(error, "cannot create the socket %s", path);
    errno = cause;
    return NP_ERR_SYSTEM;
}

enum np_status np_unix_listen(struct np_unix_listener *listener, const char *path,
                              struct np_error *error)
{
    struct sockaddr_un *address = &listener->address;

    *address = (struct sockaddr_un){.sun_family = AF_UNIX};
    listener->watch.fd = -1;
    errno = ENAMETOOLONG;
    if (memccpy(address->sun_path, path, '\0', sizeof address->sun_path))
        listener->watch.fd = socket(AF_UNIX, SOCK_STREAM | SOCK_NONBLOCK | SOCK_CLOEXEC, 0);
    if (listener->watch.fd < 0)
        return explain(path, error);

    const int lock = lock_directory(*address);
    const bool published = listen_and_publish(listener);
    const int cause = errno;

    if (lock >= 0)
        close(lock);
    if (published)
        return NP_OK;
    close(listener->watch.fd);
    listener->watch.fd = -1;
    errno = cause;
    return explain(path, error);
}

enum np_status np_unix_adopt(struct np_unix_listener *listener, int fd, struct np_error *error)
{
    listener->address = (struct sockaddr_un){.sun_family = AF_UNIX};
    listener->watch.fd = fcntl(fd, F_DUPFD_CLOEXEC, 0);
    return listener->watch.fd >= 0 ? NP_OK
                                   : np_fail_errno(error, "cannot use the inherited socket");
}

void np_unix_close(struct np_unix_listener *listener, struct np_loop *loop)
{
    struct stat file;

    if (listener->watch.fd >= 0 && lstat(listener->address.sun_path, &file) == 0 &&
        file.st_dev == listener->file.st_dev && file.st_ino == listener->file.st_ino)
        unlink(listener->address.sun_path);
    np_watch_close(loop, &listener->watch);
}
