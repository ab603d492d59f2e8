#include "vpl/meeting.h"

#include <errno.h>
#include <fcntl.h>
#include <libgen.h>
#include <sys/file.h>
#include <sys/stat.h>
#include <unistd.h>

#include "base/memory.h"
#include "base/system/unixsocket.h"

#define BACKOFF_MAX (250 * MILLISECOND)

static int socket_type(const struct meeting *meeting)
{
    return (meeting->style == MEETING_OF_EQUALS ? SOCK_SEQPACKET : SOCK_STREAM) | SOCK_NONBLOCK;
}

static void back_off(struct meeting *meeting)
{
    meeting->retry_at = meeting->backoff ? clock_now(NULL) + meeting->backoff : 0;
    meeting->backoff = MIN(2 * meeting->backoff + MILLISECOND, BACKOFF_MAX);
}

static int listen_at_free_path(const struct meeting *meeting, struct error *error)
{
    int listener = unix_bind(meeting->path, socket_type(meeting), error);
    if (listener >= 0 && listen(listener, SOMAXCONN) != 0) {
        error_set_errno(error, "cannot listen at %s", meeting->path);
        close_descriptor(&listener);
    }
    return listener;
}

/* Unlocked, both ends could find the old socket dead, and one remove the other's new one. */
static int replace_dead_socket(const struct meeting *meeting, struct error *error)
{
    char *path = xstrdup(meeting->path);
    int folder = open(dirname(path), O_RDONLY | O_DIRECTORY | O_CLOEXEC);
    free(path);

    bool busy = folder >= 0 && flock(folder, LOCK_EX | LOCK_NB) != 0 && errno == EWOULDBLOCK;
    int listener = busy ? -1 : unix_listen(meeting->path, socket_type(meeting), error);
    int cause = errno;
    close_descriptor(&folder);
    errno = cause;
    return listener;
}

/* Losing a race for the path is no failure. */
static bool serve(struct meeting *meeting, bool path_exists, struct error *error)
{
    struct stat status;
    if (path_exists && lstat(meeting->path, &status) == 0 && !S_ISSOCK(status.st_mode))
        return fail(error, "%s exists and is not a socket; choose another path", meeting->path);

    meeting->listener =
        path_exists ? replace_dead_socket(meeting, error) : listen_at_free_path(meeting, error);
    if (meeting->listener < 0)
        return errno == EADDRINUSE || errno == EWOULDBLOCK;
    if (lstat(meeting->path, &status) == 0)
        meeting->inode = status.st_ino;
    return true;
}

static bool is_served_by_our_user(int connection)
{
    struct ucred server;
    socklen_t size = sizeof server;
    return getsockopt(connection, SOL_SOCKET, SO_PEERCRED, &server, &size) == 0 &&
           (server.uid == geteuid() || server.uid == 0);
}

static bool connect_or_serve(struct meeting *meeting, struct error *error)
{
    meeting->connection = unix_connect(meeting->path, socket_type(meeting), error);
    if (meeting->connection >= 0) {
        meeting->stays_client = meeting->style == MEETING_WITH_SWITCH;
        if (meeting->stays_client || is_served_by_our_user(meeting->connection))
            return true;
        close_descriptor(&meeting->connection);
        return fail(error, "%s belongs to another user; choose another path", meeting->path);
    }
    if (errno == EPROTOTYPE)
        return fail(error,
                    "%s is served by another kind of wire; give both ends -ring, or both -socket",
                    meeting->path);
    if (errno == ENOENT || errno == ECONNREFUSED)
        return meeting->stays_client || serve(meeting, errno == ECONNREFUSED, error);
    return errno == EAGAIN;
}

static bool still_owns_path(const struct meeting *meeting)
{
    struct stat status;
    return lstat(meeting->path, &status) == 0 && status.st_ino == meeting->inode;
}

bool meeting_open(struct meeting *meeting, const char *path, enum meeting_style style,
                  struct error *error)
{
    *meeting =
        (struct meeting){.style = style, .path = xstrdup(path), .listener = -1, .connection = -1};
    struct error cause;
    return connect_or_serve(meeting, &cause) || fail(error, "%s", cause.text);
}

void meeting_close(struct meeting *meeting)
{
    if (meeting->listener >= 0 && still_owns_path(meeting))
        unlink(meeting->path);
    close_descriptor(&meeting->listener);
    close_descriptor(&meeting->connection);
    free(meeting->path);
}

static void accept_client(struct meeting *meeting, struct vpl *wire, bool wait)
{
    struct pollfd fds[2] = {{.fd = meeting->listener, .events = POLLIN}};
    vpl_wait(wire, fds, 1, wait ? NEVER : 0);
    if (!fds[0].revents)
        return;
    meeting->connection = accept4(meeting->listener, NULL, NULL, SOCK_NONBLOCK | SOCK_CLOEXEC);
    if (meeting->connection < 0)
        back_off(meeting);
}

bool meeting_seek(struct meeting *meeting, struct vpl *wire, bool wait)
{
    nanos_t delay = meeting->retry_at - clock_now(NULL);
    if (delay > 0) {
        if (wait)
            vpl_wait(wire, &(struct pollfd){0}, 0, delay);
    } else if (meeting->listener >= 0) {
        accept_client(meeting, wire, wait);
    } else {
        connect_or_serve(meeting, NULL);
        if (meeting->connection < 0 && meeting->listener < 0)
            back_off(meeting);
    }
    return meeting->connection >= 0;
}

void meeting_succeeded(struct meeting *meeting)
{
    meeting->backoff = 0;
}

void meeting_hang_up(struct meeting *meeting)
{
    if (meeting->connection < 0)
        return;
    close_descriptor(&meeting->connection);
    /* If someone removed the socket file, the peer could never come back to it. */
    if (meeting->listener >= 0 && !still_owns_path(meeting))
        close_descriptor(&meeting->listener);
    back_off(meeting);
}
