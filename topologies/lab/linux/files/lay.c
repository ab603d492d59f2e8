/*
 * Copies a node's `files` into its view. Programs load some files by themselves, such as
 * /etc/ld.so.preload, a shell's profile or a library, and would run them with the user's rights.
 * So without --trust a lab may only replace data, and add names that no program looks for.
 */
#include <errno.h>
#include <fcntl.h>
#include <fnmatch.h>
#include <stdio.h>
#include <unistd.h>

#include "base/text/textfile.h"
#include "topologies/lab/linux/files/private.h"

enum { NESTING_MAX = 40, SETTINGS_FILE_MAX = 1 << 20 };

/* Data, and the settings of servers, which run only when someone starts them. */
static const char *const data[] = {
    "/srv",      "/var/www",      "/var/cache/bind", "/var/lib/bind",         "/etc/hosts",
    "/etc/motd", "/etc/hostname", "/etc/issue",      "/etc/resolv.conf",      "/etc/network",
    "/etc/bind", "/etc/apache2",  "/etc/nginx",      "/etc/haproxy",          "/etc/dnsmasq.*",
    "/etc/frr",  "/etc/quagga",   "/etc/radvd.conf", "/etc/dhcp/dhcpd*.conf", NULL};
/* Folders of the machine that may get further names. */
static const char *const roomy[] = {"/",        "/etc", "/var", "/var/lib", "/var/log",
                                    "/var/tmp", "/opt", "/mnt", "/run",     "/home",
                                    "/root",    "/tmp", NULL};
static const char *const sought[] = {
    "ld.*",  "ld-*",     "lib*",  "*bin",      "*rc",           "*profile*", "*env*", "bash*",
    "zsh*",  "zlog*",    "csh.*", "fish",      "*vim*",         "emacs*",    "git*",  "python*",
    "perl",  "pip.conf", "tmux*", "gdb*",      "*less*",        "mailcap",   "xdg",   "*.py",
    "*.so*", "ssh",      "ssl",   "wireshark", "nsswitch.conf", NULL};

static bool matches(const char *const *patterns, const char *text, int flags)
{
    for (; *patterns; patterns++)
        if (fnmatch(*patterns, text, flags) == 0)
            return true;
    return false;
}

static PRINTF_LIKE(3) void warn(const struct view *view, const char *path, const char *format, ...)
{
    struct text line = {0};
    text_append_escaped(&line, path, strlen(path));
    va_list arguments;
    va_start(arguments, format);
    text_vprintf(&line, format, arguments);
    va_end(arguments);
    fprintf(stderr, "warning: %s: %s\n", view->node->name, line.bytes);
    text_free(&line);
}

/* `is_new` says that the lab has made `folder` itself. */
static bool is_harmless(const char *folder, const char *path, bool is_new,
                        const struct stat *status)
{
    const char *name = strrchr(path, '/') + 1;
    struct stat existing;
    if (S_ISLNK(status->st_mode))
        return false;
    if (matches(data, path, FNM_PATHNAME | FNM_LEADING_DIR) || is_new)
        return true;
    if (lstat(path, &existing) == 0)
        return S_ISDIR(status->st_mode) && S_ISDIR(existing.st_mode);
    return matches(roomy, folder, 0) && *name != '.' && !matches(sought, name, 0);
}

/* As Kathara does, since servers stumble over the line ends and marks that Windows editors leave.
 */
static bool lay_as_text(struct view *view, int source, const char *name, const char *path,
                        mode_t mode)
{
    struct text saved = {0}, decoded = {0};
    int fd = openat(source, name, O_RDONLY | O_NOFOLLOW | O_CLOEXEC);
    bool laid = fd >= 0 && file_read(fd_path(fd).text, SETTINGS_FILE_MAX, &saved, NULL) &&
                (starts_with(path, "/etc/") || starts_with(text_string(&saved), "#!")) &&
                textfile_decode(text_string(&saved), saved.length, &decoded, NULL) &&
                view_write(view, path, text_string(&decoded), decoded.length, mode);
    close(fd);
    text_free(&decoded);
    text_free(&saved);
    return laid;
}

static bool lay_leaf(struct view *view, int source, const char *folder, const char *path,
                     const struct stat *status)
{
    const char *name = strrchr(path, '/') + 1;
    mode_t mode = view->lab->trusted && status->st_mode & 0111 ? 0755 : 0644;
    if (S_ISREG(status->st_mode) && lay_as_text(view, source, name, path, mode))
        return true;
    if (!view_make_own(view, folder) || (unlink(path) != 0 && errno != ENOENT))
        return false;
    int target = open(folder, O_PATH | O_DIRECTORY | O_CLOEXEC);
    bool laid = S_ISLNK(status->st_mode) ? copy_link(source, name, target)
                                         : copy_file(source, name, target, mode);
    close(target);
    return laid;
}

static void lay_folder(struct view *view, int source, const char *folder, bool is_new,
                       unsigned depth);

static bool lay_subfolder(struct view *view, int source, const char *folder, const char *path,
                          bool is_new, unsigned depth)
{
    bool is_missing = access(path, F_OK) != 0;
    if (is_missing && (!view_make_own(view, folder) || mkdir(path, 0755) != 0))
        return false;
    int inner = openat(source, strrchr(path, '/') + 1, O_RDONLY | O_NOFOLLOW | O_CLOEXEC);
    if (inner < 0)
        return false;
    lay_folder(view, inner, path, is_new || is_missing, depth + 1);
    close(inner);
    return true;
}

static void lay_folder(struct view *view, int source, const char *folder, bool is_new,
                       unsigned depth)
{
    DIR *entries = opendir(fd_path(source).text);
    struct stat status;
    for (const char *name; (name = next_entry(entries, &status));) {
        char *path = xasprintf("%s/%s", depth ? folder : "", name);
        bool is_folder = S_ISDIR(status.st_mode);
        if (!view->lab->trusted && !is_harmless(folder, path, is_new, &status))
            warn(view, path, " is left out without --trust");
        else if (depth > NESTING_MAX ||
                 !(is_folder || S_ISREG(status.st_mode) || S_ISLNK(status.st_mode)))
            warn(view, path, " is left out, as it is no plain file or lies too deep");
        else if (is_folder ? !lay_subfolder(view, source, folder, path, is_new, depth)
                           : !lay_leaf(view, source, folder, path, &status))
            warn(view, path, " is left out: %s", strerror(errno));
        free(path);
    }
    if (entries)
        closedir(entries);
}

void view_lay_files(struct view *view, int source)
{
    /* The machine's own frr.conf would keep FRR from reading the lab's file for each daemon. */
    if (faccessat(source, "etc/frr", F_OK, 0) == 0 && view_owns(view, "/etc/frr"))
        unlink("/etc/frr/frr.conf");
    lay_folder(view, source, "/", false, 0);
}
