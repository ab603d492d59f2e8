#include "vpl/rendezvous.h"

#include <errno.h>
#include <fcntl.h>
#include <libgen.h>
#include <sys/file.h>
#include <sys/stat.h>
#include <unistd.h>

#include "base/memory.h"
#include "base/system/unixsocket.h"

#define BACKOFF_MAX (250 * MILLISECOND)

static int socket_type(const struct rendezvous *rendezvous)
{
    return (rendezvous->style == RENDEZVOUS_PEERS ? SOCK_SEQPACKET : SOCK_STREAM) | SOCK_NONBLOCK;
}

static void back_off(struct rendezvous *rendezvous)
{
    rendezvous->retry_at = rendezvous->backoff ? clock_now(NULL) + rendezvous->backoff : 0;
    rendezvous->backoff = MIN(2 * rendezvous->backoff + MILLISECOND, BACKOFF_MAX);
}

static int listen_at_free_path(const struct rendezvous *rendezvous, struct error *error)
{
    int listener = unix_bind(rendezvous->path, socket_type(rendezvous), error);
    if (listener >= 0 && listen(listener, SOMAXCONN) != 0) {
        error_set_errno(error, "cannot listen at %s", rendezvous->path);
        close_descriptor(&listener);
    }
    return listener;
}

/* Unlocked, both ends could find the old socket dead, and one remove the other's new one. */
static int replace_dead_socket(const struct rendezvous *rendezvous, struct error *error)
{
    char *path = xstrdup(rendezvous->path);
    int folder = open(dirname(path), O_RDONLY | O_DIRECTORY | O_CLOEXEC);
    free(path);

    bool busy = folder >= 0 && flock(folder, LOCK_EX | LOCK_NB) != 0 && errno == EWOULDBLOCK;
    int listener = busy ? -1 : unix_listen(rendezvous->path, socket_type(rendezvous), error);
    int cause = errno;
    close_descriptor(&folder);
    errno = cause;
    return listener;
}

/* Losing a race for the path is no failure. */
static bool serve(struct rendezvous *rendezvous, bool path_exists, struct error *error)
{
    struct stat status;
    if (path_exists && lstat(rendezvous->path, &status) == 0 && !S_ISSOCK(status.st_mode))
        return fail(error, "%s exists and is not a socket; choose another path", rendezvous->path);

    rendezvous->listener = path_exists ? replace_dead_socket(rendezvous, error)
                                       : listen_at_free_path(rendezvous, error);
    if (rendezvous->listener < 0)
        return errno == EADDRINUSE || errno == EWOULDBLOCK;
    if (lstat(rendezvous->path, &status) == 0)
        rendezvous->inode = status.st_ino;
    return true;
}

static bool is_served_by_our_user(int connection)
{
    struct ucred server;
    socklen_t size = sizeof server;
    return getsockopt(connection, SOL_SOCKET, SO_PEERCRED, &server, &size) == 0 &&
           (server.uid == geteuid() || server.uid == 0);
}

static bool connect_or_serve(struct rendezvous *rendezvous, struct error *error)
{
    rendezvous->connection = unix_connect(rendezvous->path, socket_type(rendezvous), error);
    if (rendezvous->connection >= 0) {
        rendezvous->stays_client = rendezvous->style == RENDEZVOUS_SWITCH;
        if (rendezvous->stays_client || is_served_by_our_user(rendezvous->connection))
            return true;
        close_descriptor(&rendezvous->connection);
        return fail(error, "%s belongs to another user; choose another path", rendezvous->path);
    }
    if (errno == EPROTOTYPE)
        return fail(error,
                    "%s is served by another kind of wire; give both ends -ring, or both -socket",
                    rendezvous->path);
    if (errno == ENOENT || errno == ECONNREFUSED)
        return rendezvous->stays_client || serve(rendezvous, errno == ECONNREFUSED, error);
    return errno == EAGAIN;
}

static bool still_owns_path(const struct rendezvous *rendezvous)
{
    struct stat status;
    return lstat(rendezvous->path, &status) == 0 && status.st_ino == rendezvous->inode;
}

bool rendezvous_open(struct rendezvous *rendezvous, const char *path, enum rendezvous_style style,
                     struct error *error)
{
    *rendezvous = (struct rendezvous){
        .style = style, .path = xstrdup(path), .listener = -1, .connection = -1};
    struct error cause;
    return connect_or_serve(rendezvous, &cause) || fail(error, "%s", cause.text);
}

void rendezvous_close(struct rendezvous *rendezvous)
{
    if (rendezvous->listener >= 0 && still_owns_path(rendezvous))
        unlink(rendezvous->path);
    close_descriptor(&rendezvous->listener);
    close_descriptor(&rendezvous->connection);
    free(rendezvous->path);
}

static void accept_client(struct rendezvous *rendezvous, struct vpl *wire, bool wait)
{
    struct pollfd fds[2] = {{.fd = rendezvous->listener, .events = POLLIN}};
    vpl_wait(wire, fds, 1, wait ? NEVER : 0);
    if (!fds[0].revents)
        return;
    rendezvous->connection =
        accept4(rendezvous->listener, NULL, NULL, SOCK_NONBLOCK | SOCK_CLOEXEC);
    if (rendezvous->connection < 0)
        back_off(rendezvous);
}

bool rendezvous_seek(struct rendezvous *rendezvous, struct vpl *wire, bool wait)
{
    nanos_t delay = rendezvous->retry_at - clock_now(NULL);
    if (delay > 0) {
        if (wait)
            vpl_wait(wire, &(struct pollfd){0}, 0, delay);
    } else if (rendezvous->listener >= 0) {
        accept_client(rendezvous, wire, wait);
    } else {
        connect_or_serve(rendezvous, NULL);
        if (rendezvous->connection < 0 && rendezvous->listener < 0)
            back_off(rendezvous);
    }
    return rendezvous->connection >= 0;
}

void rendezvous_succeeded(struct rendezvous *rendezvous)
{
    rendezvous->backoff = 0;
}

void rendezvous_hang_up(struct rendezvous *rendezvous)
{
    if (rendezvous->connection < 0)
        return;
    close_descriptor(&rendezvous->connection);
    /* If someone removed the socket file, the peer could never come back to it. */
    if (rendezvous->listener >= 0 && !still_owns_path(rendezvous))
        close_descriptor(&rendezvous->listener);
    back_off(rendezvous);
}
