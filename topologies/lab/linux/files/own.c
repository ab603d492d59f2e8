/*
 * An overlay copies a file to its upper layer before changing it, with the owner that it has. In a
 * user namespace that fails for the machine's users, who do not exist there. So the upper layer
 * starts with the folders, and the small files, that a server or a student is likely to change.
 */
#include <errno.h>
#include <fcntl.h>
#include <libgen.h>
#include <sys/mount.h>
#include <sys/sendfile.h>
#include <unistd.h>

#include "base/system/files.h"
#include "topologies/lab/linux/files/private.h"

enum { COPY_MAX = 256 << 10, DEPTH_MAX = 4, FOLDER = O_RDONLY | O_DIRECTORY | O_CLOEXEC };

typedef VECTOR(char *) paths_t;

const char *next_entry(DIR *folder, struct stat *status)
{
    for (const struct dirent *entry; folder && (entry = readdir(folder));)
        if (strcmp(entry->d_name, ".") != 0 && strcmp(entry->d_name, "..") != 0 &&
            fstatat(dirfd(folder), entry->d_name, status, AT_SYMLINK_NOFOLLOW) == 0)
            return entry->d_name;
    return NULL;
}

bool copy_file(int from_folder, const char *name, int to_folder, mode_t mode)
{
    int from = openat(from_folder, name, O_RDONLY | O_NOFOLLOW | O_NONBLOCK | O_CLOEXEC);
    int to = from < 0 ? -1 : openat(to_folder, name, O_WRONLY | O_CREAT | O_EXCL | O_CLOEXEC, mode);
    ssize_t sent = -1;
    while (to >= 0 && (sent = sendfile(to, from, NULL, INT32_MAX)) > 0)
        continue;
    close(from);
    close(to);
    return sent == 0;
}

bool copy_link(int from_folder, const char *name, int to_folder)
{
    char target[PATH_MAX] = "";
    return readlinkat(from_folder, name, target, sizeof target - 1) > 0 &&
           symlinkat(target, to_folder, name) == 0;
}

static bool note_own(struct view *view, const char *path)
{
    struct stat status;
    if (stat(path, &status) != 0)
        return false;
    VECTOR_PUSH(&view->own, status.st_dev);
    return true;
}

bool view_owns(const struct view *view, const char *folder)
{
    struct stat status;
    VECTOR_FOREACH (own, &view->own)
        if (stat(folder, &status) == 0 && status.st_dev == *own)
            return status.st_uid == 0 && status.st_gid == 0;
    return false;
}

bool view_mount_empty(struct view *view, const char *path)
{
    return mount("tmpfs", path, "tmpfs", MS_NOSUID | MS_NODEV, "mode=755") == 0 &&
           note_own(view, path);
}

static bool is_below(const char *path, const char *folder)
{
    return starts_with(path, folder) && strchr("/", path[strlen(folder)]);
}

/* `closed` gets the folders that this user may not read. */
static void prepare_upper(const char *path, int upper, unsigned depth, paths_t *closed)
{
    bool copies = is_below(path, "/etc") || is_below(path, "/var/www");
    bool has_logs = is_below(path, "/var/log");
    DIR *folder = opendir(path);
    struct stat status;
    for (const struct dirent *entry; folder && (entry = readdir(folder));) {
        const char *name = entry->d_name;
        if ((entry->d_type == DT_REG && !copies && !has_logs) || entry->d_type == DT_LNK ||
            *name == '.' || fstatat(dirfd(folder), name, &status, AT_SYMLINK_NOFOLLOW) != 0)
            continue;
        bool is_foreign = S_ISREG(status.st_mode) && (status.st_uid != 0 || status.st_gid != 0);
        if (is_foreign && has_logs)
            mknodat(upper, name, S_IFREG | 0644, 0);
        else if (is_foreign && copies && status.st_size <= COPY_MAX)
            copy_file(dirfd(folder), name, upper, (status.st_mode & 0777) | 0600);
        if (!S_ISDIR(status.st_mode) || mkdirat(upper, name, (status.st_mode & 01777) | 0700) != 0)
            continue;
        char *below = path_join(path, name);
        int inner = openat(upper, name, FOLDER);
        if (access(below, R_OK | X_OK) != 0)
            VECTOR_PUSH(closed, xstrdup(below));
        else if (depth < DEPTH_MAX)
            prepare_upper(below, inner, depth + 1 + !copies, closed);
        close(inner);
        free(below);
    }
    if (folder)
        closedir(folder);
}

static int new_layer(struct view *view)
{
    struct word name = word_printf("%u", view->layer_count++);
    return mkdirat(view->layers, name.text, 0755) == 0 ? openat(view->layers, name.text, FOLDER)
                                                       : -1;
}

static bool mount_overlay(struct view *view, int lower, int upper, const char *path)
{
    int work = new_layer(view);
    char *options = xasprintf("lowerdir=%s,upperdir=%s,workdir=%s,userxattr", fd_path(lower).text,
                              fd_path(upper).text, fd_path(work).text);
    bool mounted = mount("overlay", path, "overlay", 0, options) == 0 && note_own(view, path);
    free(options);
    close(work);
    return mounted;
}

bool view_overlay(struct view *view, int lower, const char *path)
{
    int upper = new_layer(view);
    bool mounted = mount_overlay(view, lower, upper, path);
    close(upper);
    return mounted;
}

static bool overlay_in_place(struct view *view, int lower, const char *path)
{
    paths_t closed = {0};
    struct stat status;
    int upper = new_layer(view);
    if (fstat(lower, &status) == 0)
        fchmod(upper, (status.st_mode & 01777) | 0700);
    if (is_below(path, "/etc") || is_below(path, "/var"))
        prepare_upper(path, upper, 0, &closed);
    bool mounted = mount_overlay(view, lower, upper, path);
    VECTOR_FOREACH (folder, &closed) {
        mounted = mounted && view_mount_empty(view, *folder);
        free(*folder);
    }
    free(closed.items);
    close(upper);
    return mounted;
}

static bool make_own(struct view *view, const char *path, unsigned depth);

/*
 * Linux refuses an overlay on a folder that has mounts below it, as /etc has in a container. Such a
 * folder is made anew: its files are copied, and each folder in it gets its own turn.
 */
static bool rebuild(struct view *view, int old, const char *path, unsigned depth)
{
    if (!view_mount_empty(view, path))
        return false;
    DIR *folder = depth < DEPTH_MAX && old >= 0 ? opendir(fd_path(old).text) : NULL;
    int new = open(path, FOLDER);
    bool done = true;
    struct stat status;
    for (const char *name; done && (name = next_entry(folder, &status));) {
        char *below = path_join(path, name), *source = path_join(fd_path(old).text, name);
        if (S_ISLNK(status.st_mode))
            copy_link(old, name, new);
        else if (S_ISREG(status.st_mode) && status.st_size <= 16L * COPY_MAX)
            copy_file(old, name, new, (status.st_mode & 0777) | 0600);
        else if (S_ISDIR(status.st_mode) && mkdirat(new, name, 0755) == 0 &&
                 mount(source, below, NULL, MS_BIND | MS_REC, NULL) == 0)
            done = make_own(view, below, depth + 1);
        free(source);
        free(below);
    }
    if (folder)
        closedir(folder);
    close(new);
    return done;
}

static bool make_own(struct view *view, const char *path, unsigned depth)
{
    int old = open(path, FOLDER);
    bool done = (old >= 0 && overlay_in_place(view, old, path)) || rebuild(view, old, path, depth);
    close(old);
    return done;
}

bool view_make_own(struct view *view, const char *folder)
{
    char *real = realpath(folder, NULL);
    bool done = real && (view_owns(view, real) || make_own(view, real, 0));
    free(real);
    return done;
}

bool view_write(struct view *view, const char *path, const void *bytes, size_t length, mode_t mode)
{
    char *folder = xstrdup(path);
    bool has_room = view_make_own(view, dirname(folder)) && (unlink(path) == 0 || errno == ENOENT);
    free(folder);
    int fd = has_room ? open(path, O_WRONLY | O_CREAT | O_EXCL | O_CLOEXEC, mode) : -1;
    bool written = fd >= 0 && write_all(fd, bytes, length);
    if (fd >= 0)
        close(fd);
    return written;
}
