#include "grouter/pidfile.h"

#include <errno.h>
#include <fcntl.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/file.h>
#include <sys/stat.h>
#include <unistd.h>

static bool lock(int fd, const char *path, struct error *error)
{
    if (flock(fd, LOCK_EX | LOCK_NB) == 0)
        return true;
    if (errno != EWOULDBLOCK)
        return fail_errno(error, "cannot lock %s", path);
    char digits[16] = "";
    long pid = read(fd, digits, sizeof digits - 1) > 0 ? strtol(digits, NULL, 10) : 0;
    return fail(error,
                "a node of this name is already running, as process %ld (%s); halt it, or choose "
                "another name or --confpath",
                pid, path);
}

int pidfile_claim(const char *path, struct error *error)
{
    for (;;) {
        int fd = open(path, O_RDWR | O_CREAT | O_NOFOLLOW | O_CLOEXEC, 0600);
        struct stat status;
        bool locked = fd >= 0 ? lock(fd, path, error) : fail_errno(error, "cannot create %s", path);
        /* A node that was just ending has removed the file that is now locked. */
        bool removed = locked && fstat(fd, &status) == 0 && status.st_nlink == 0;
        if (locked && !removed) {
            if (ftruncate(fd, 0) == 0 && dprintf(fd, "%d\n", getpid()) > 0)
                return fd;
            error_set_errno(error, "cannot write %s", path);
            unlink(path);
        }
        if (fd >= 0)
            close(fd);
        if (!removed)
            return -1;
    }
}

void pidfile_release(const char *path, int fd)
{
    unlink(path);
    close(fd);
}
