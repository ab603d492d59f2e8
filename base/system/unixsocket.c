#include "base/system/unixsocket.h"

#include <errno.h>
#include <fcntl.h>
#include <stdio.h>
#include <string.h>
#include <sys/stat.h>
#include <sys/un.h>
#include <unistd.h>

#include "base/memory.h"
#include "base/text/text.h"

static void close_keeping_errno(int fd)
{
    int cause = errno;
    if (fd >= 0)
        close(fd);
    errno = cause;
}

/* A socket address holds 107 bytes, so a longer path is reached through its open folder. */
static bool attach(int fd, const char *path, bool as_server)
{
    struct sockaddr_un address = {.sun_family = AF_UNIX};
    const char *slash = strrchr(path, '/');
    int folder = -1;

    bool fits = string_copy(address.sun_path, sizeof address.sun_path, path);
    if (!fits && slash) {
        char *folder_path = xasprintf("%.*s", (int)(slash - path + 1), path);
        folder = open(folder_path, O_PATH | O_DIRECTORY | O_CLOEXEC);
        free(folder_path);
        if (folder < 0)
            return false;
        fits = snprintf(address.sun_path, sizeof address.sun_path, "/proc/self/fd/%d%s", folder,
                        slash) < (int)sizeof address.sun_path;
    }

    bool done = false;
    if (!fits)
        errno = ENAMETOOLONG;
    else if (as_server) /* Linux gives the file the socket's mode, so it is never open to others */
        done = fchmod(fd, 0600) == 0 && bind(fd, (struct sockaddr *)&address, sizeof address) == 0;
    else
        done = connect(fd, (struct sockaddr *)&address, sizeof address) == 0;
    close_keeping_errno(folder);
    return done;
}

static int open_socket(const char *path, int type, bool as_server, struct error *error)
{
    int fd = socket(AF_UNIX, type | SOCK_CLOEXEC, 0);
    if (fd >= 0 && attach(fd, path, as_server))
        return fd;
    error_set_errno(error, "cannot %s %s", as_server ? "create the socket" : "connect to", path);
    close_keeping_errno(fd);
    return -1;
}

int unix_bind(const char *path, int type, struct error *error)
{
    return open_socket(path, type, true, error);
}

int unix_connect(const char *path, int type, struct error *error)
{
    return open_socket(path, type, false, error);
}

/*
 * Probes with a datagram socket, which a live listener refuses as the wrong type and never sees.
 * That also spares a socket that is bound but does not listen yet.
 */
static bool is_abandoned_socket(const char *path)
{
    struct stat status;
    if (lstat(path, &status) != 0 || !S_ISSOCK(status.st_mode))
        return false;

    int probe = unix_connect(path, SOCK_DGRAM, NULL);
    close_keeping_errno(probe);
    return probe < 0 && errno == ECONNREFUSED;
}

int unix_listen(const char *path, int type, struct error *error)
{
    int fd = unix_bind(path, type, NULL);
    if (fd < 0) {
        if (errno == EADDRINUSE && is_abandoned_socket(path))
            unlink(path);
        fd = unix_bind(path, type, error);
    }
    if (fd < 0 || listen(fd, SOMAXCONN) == 0)
        return fd;
    error_set_errno(error, "cannot listen at %s", path);
    close_keeping_errno(fd);
    return -1;
}

pid_t unix_peer(int fd)
{
    struct ucred peer;
    socklen_t size = sizeof peer;
    return getsockopt(fd, SOL_SOCKET, SO_PEERCRED, &peer, &size) == 0 ? peer.pid : 0;
}
