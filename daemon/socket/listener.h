/* A listening unix socket and its name in the file system. One thread at a time. */
#pragma once

#include <sys/stat.h>
#include <sys/un.h>

#include "core/loop/loop.h"

struct np_unix_listener {
    struct np_watch watch;
    struct sockaddr_un address;
    struct stat file;
};

/*
 * Sets `watch.fd`. The name appears only when connections can be made, and any user may make them.
 * It replaces a dead daemon's socket, but neither a live one's nor any other kind of file. Creates
 * the last directory if that is missing. On failure errno is set, and there is nothing to close.
 */
NP_MUST_USE enum np_status np_unix_listen(struct np_unix_listener *listener, const char *path,
                                          struct np_error *error);

/* Sets `watch.fd` to a copy of a socket that listens already. Its name stays its maker's. */
NP_MUST_USE enum np_status np_unix_adopt(struct np_unix_listener *listener, int fd,
                                         struct np_error *error);

/* Removes the name too, unless it has become another file's. */
void np_unix_close(struct np_unix_listener *listener, struct np_loop *loop);
