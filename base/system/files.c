#include "base/system/files.h"

#include <errno.h>
#include <fcntl.h>
#include <ftw.h>
#include <libgen.h>
#include <stdio.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#include "base/event/clock.h"
#include "base/memory.h"

enum { OPEN_FOLDERS_MAX = 16 };

bool write_all(int fd, const void *bytes, size_t length)
{
    for (const char *next = bytes; length;) {
        ssize_t written = write(fd, next, length);
        if (written < 0 && errno == EINTR)
            continue;
        if (written < 0)
            return false;
        next += written;
        length -= (size_t)written;
    }
    return true;
}

/* Writes, closes, and keeps errno from the first step that failed. */
static bool write_and_close(int fd, const void *bytes, size_t length, bool to_disk)
{
    bool written = write_all(fd, bytes, length) && (!to_disk || fsync(fd) == 0);
    int cause = errno;
    bool closed = close(fd) == 0;
    if (!written)
        errno = cause;
    return written && closed;
}

/* `old` describes the file that is there, if there is one. */
static bool write_beside_and_rename(const char *path, const struct stat *old, const void *bytes,
                                    size_t length)
{
    char *temporary = xasprintf("%s.%llx~", path, (unsigned long long)clock_now(NULL));
    int fd =
        open(temporary, O_WRONLY | O_CREAT | O_EXCL | O_CLOEXEC, old ? old->st_mode & 0777 : 0666);
    /* Waiting for the disk is worth it only when a crash could lose an older file. */
    bool done =
        fd >= 0 && write_and_close(fd, bytes, length, old != NULL) && rename(temporary, path) == 0;

    int cause = errno;
    if (!done && fd >= 0)
        unlink(temporary);
    free(temporary);
    errno = cause;
    return done;
}

bool file_replace(const char *path, const void *bytes, size_t length, struct error *error)
{
    struct stat old;
    bool done;

    if (stat(path, &old) != 0) {
        done = write_beside_and_rename(path, NULL, bytes, length);
    } else if (S_ISREG(old.st_mode)) {
        char *target = realpath(path, NULL); /* a symbolic link stays one */
        done = target && access(target, W_OK) == 0 &&
               write_beside_and_rename(target, &old, bytes, length);
        free(target);
    } else {
        /* A device or a pipe is written to, never replaced; one without a reader is an error. */
        int fd = open(path, O_WRONLY | O_NONBLOCK | O_CLOEXEC);
        if (fd >= 0)
            fcntl(fd, F_SETFL, 0);
        done = fd >= 0 && write_and_close(fd, bytes, length, false);
    }
    return done || fail_errno(error, "cannot write %s", path);
}

bool folder_make_private(const char *path, struct error *error)
{
    struct stat status;

    if (mkdir(path, 0700) != 0 && errno != EEXIST)
        return fail_errno(error, "cannot create the folder %s", path);
    /* Whoever owns a symbolic link chooses where it leads, so it must be ours too. */
    if (lstat(path, &status) != 0 || (status.st_uid == geteuid() && stat(path, &status) != 0))
        return fail_errno(error, "cannot use the folder %s", path);
    if (status.st_uid != geteuid())
        return fail(error, "%s belongs to another user (uid %u); use a folder of your own", path,
                    status.st_uid);
    if (!S_ISDIR(status.st_mode))
        return fail(error, "%s is not a folder", path);
    if (status.st_mode & S_ISVTX)
        return fail(error, "%s is shared among users; use a folder of your own", path);
    if (status.st_mode & 077 && chmod(path, 0700) != 0)
        return fail_errno(error, "cannot make %s private", path);
    return true;
}

size_t file_read_start(const char *path, char *text, size_t size)
{
    int fd = open(path, O_RDONLY | O_CLOEXEC);
    ssize_t length = fd < 0 ? 0 : read(fd, text, size - 1);
    if (fd >= 0)
        close(fd);
    text[MAX(length, 0)] = '\0';
    return (size_t)MAX(length, 0);
}

bool folder_has(const char *folder, const char *name)
{
    char *path = path_join(folder, name);
    bool exists = access(path, F_OK) == 0;
    free(path);
    return exists;
}

static int remove_entry(const char *path, const struct stat *status, int type, struct FTW *place)
{
    (void)status, (void)type, (void)place;
    remove(path);
    return 0;
}

bool folder_remove(const char *path, struct error *error)
{
    nftw(path, remove_entry, OPEN_FOLDERS_MAX, FTW_DEPTH | FTW_PHYS);
    return remove(path) == 0 || errno == ENOENT || fail_errno(error, "cannot remove %s", path);
}

char *path_join(const char *folder, const char *path)
{
    if (*path == '/' || !folder || !*folder)
        return xstrdup(path);
    return xasprintf("%s%s%s", folder, folder[strlen(folder) - 1] == '/' ? "" : "/", path);
}

/* Where a file is, or would be created. NULL if that is unclear, as for a dangling link. */
static char *resolve(const char *path)
{
    struct stat status;
    char *resolved = realpath(path, NULL);
    if (resolved || errno != ENOENT || lstat(path, &status) == 0)
        return resolved;

    char *copy = xstrdup(path);
    char *folder = realpath(dirname(copy), NULL);
    const char *slash = strrchr(path, '/');
    if (folder)
        resolved = path_join(folder, slash ? slash + 1 : path);
    free(folder);
    free(copy);
    return resolved;
}

char *path_below(const char *path, const char *folder)
{
    char *file = resolve(path), *root = folder ? realpath(folder, NULL) : NULL;
    size_t length = root && strcmp(root, "/") != 0 ? strlen(root) : 0;
    bool within = file && root && strncmp(file, root, length) == 0 && file[length] == '/';
    char *below = within ? xstrdup(file + length + 1) : NULL;

    free(file);
    free(root);
    return below;
}

bool path_is_within(const char *path, const char *folder)
{
    char *below = path_below(path, folder);
    bool within = below != NULL;
    free(below);
    return within;
}

char *program_folder(void)
{
    char *program = realpath("/proc/self/exe", NULL);
    char *folder = xstrdup(program ? dirname(program) : ".");
    free(program);
    return folder;
}
