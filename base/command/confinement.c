#include "base/command/confinement.h"

#include <fcntl.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#include "base/memory.h"
#include "base/system/files.h"
#include "base/text/textfile.h"

#define TRUST_ADVICE "if you trust the file, start it with 'gtopo up --trust'"
/* One path a line. Its dot keeps confined commands away from it. */
#define LEDGER ".confined"

enum { LEDGER_SIZE_MAX = 64 << 20, PATH_SHOWN_MAX = 200 };

/* A long path loses its start, so that the reason and the advice always fit. */
static bool refuse(struct error *error, const char *verb, const char *path, const char *reason)
{
    size_t excess = strlen(path) > PATH_SHOWN_MAX ? strlen(path) - PATH_SHOWN_MAX : 0;
    return fail(error, "a topology file may not %s %s%s, %s; " TRUST_ADVICE, verb,
                excess ? "..." : "", path + excess, reason);
}

/* A ledger that cannot be read gives `if_unsure`. */
static bool ledger_has(const struct confinement *confinement, const char *path, bool if_unsure)
{
    char *ledger = path_join(confinement->lab_folder, LEDGER);
    struct text lines = {0};
    bool found =
        access(ledger, F_OK) == 0 && !file_read(ledger, LEDGER_SIZE_MAX, &lines, NULL) && if_unsure;
    for (char *rest = lines.bytes, *line; !found && (line = strsep(&rest, "\n"));)
        found = strcmp(line, path) == 0;
    text_free(&lines);
    free(ledger);
    return found;
}

/* All nodes of a lab share the ledger, so a line is added by one appending write. */
static bool ledger_add(const struct confinement *confinement, const char *path, struct error *error)
{
    if (ledger_has(confinement, path, false))
        return true;
    char *ledger = path_join(confinement->lab_folder, LEDGER), *line = xasprintf("%s\n", path);
    int fd = open(ledger, O_WRONLY | O_CREAT | O_APPEND | O_NOFOLLOW | O_CLOEXEC, 0600);
    bool added = (fd >= 0 && write_all(fd, line, strlen(line))) ||
                 fail_errno(error, "cannot write %s", ledger);
    if (fd >= 0)
        close(fd);
    free(line);
    free(ledger);
    return added;
}

static bool is_exempt(const struct confinement *confinement, const char *path)
{
    return !confinement || (confinement->restoring && !ledger_has(confinement, path, true));
}

/* The open folder that holds the file, or NULL. */
static const char *folder_of(const struct confinement *confinement, const char *path)
{
    if (path_is_within(path, confinement->lab_folder))
        return confinement->lab_folder;
    if (path_is_within(path, confinement->closed_folder))
        return NULL;
    return path_is_within(path, confinement->topology_folder) ? confinement->topology_folder : NULL;
}

/* "." and ".." are no names. */
static bool has_dot_name(const char *path)
{
    for (size_t length; *path; path += length + (path[length] == '/')) {
        length = strcspn(path, "/");
        if (path[0] == '.' && (length > 2 || strspn(path, ".") < length))
            return true;
    }
    return false;
}

static bool has_control_character(const char *path)
{
    while ((unsigned char)*path >= ' ')
        path++;
    return *path != '\0';
}

/*
 * Programs take their settings from dot names. The path counts both as written and as its links
 * lead, but only below `folder`, which the user chose.
 */
static bool check_name(const char *path, const char *folder, struct error *error)
{
    size_t length = strlen(folder);
    bool starts_there = strncmp(path, folder, length) == 0 && path[length] == '/';
    char *below = path_below(path, folder);
    bool hidden = !below || has_dot_name(below) || (starts_there && has_dot_name(path + length));
    free(below);
    if (hidden)
        return refuse(error, "use", path, "which leads through a name that starts with a dot");
    return !has_control_character(path) ||
           refuse(error, "use", "a path", "if it has a control character");
}

/* A hard link gives no hint of where the file's other names are. */
static bool check_is_plain(const struct stat *status, const char *verb, const char *path,
                           struct error *error)
{
    if (S_ISLNK(status->st_mode))
        return refuse(error, verb, path, "which is a symbolic link");
    if (!S_ISREG(status->st_mode))
        return refuse(error, verb, path, "which is not a plain file");
    return status->st_nlink <= 1 || refuse(error, verb, path, "which has other hard links");
}

static bool check_reading(const char *path, struct error *error)
{
    struct stat status;
    return stat(path, &status) != 0 || check_is_plain(&status, "read", path, error);
}

static bool check_writing(const char *path, const struct file_kind *kind, struct error *error)
{
    struct error reason;
    if (!file_kind_has_ending(kind, path)) {
        error_set(&reason, "since the name of a %s must end in %s or %s", kind->name,
                  kind->endings[0], kind->endings[1]);
        return refuse(error, "write", path, reason.text);
    }
    struct stat status;
    if (lstat(path, &status) != 0)
        return true;
    error_set(&reason, "which exists and is not a %s of a lab's", kind->name);
    return check_is_plain(&status, "write", path, error) &&
           (file_kind_matches(kind, path) || refuse(error, "write", path, reason.text));
}

bool confinement_allows_file(const struct confinement *confinement, const char *path,
                             enum file_use use, struct error *error)
{
    if (is_exempt(confinement, path))
        return true;
    const char *folder = folder_of(confinement, path);
    if (!folder)
        return refuse(error, "use", path, "which is outside its own folder and the lab's");
    if (use == FILE_NAME_ONLY)
        return true;
    const struct file_kind *kind = file_kind_written(use);
    return check_name(path, folder, error) &&
           (kind ? check_writing(path, kind, error) : check_reading(path, error)) &&
           ledger_add(confinement, path, error);
}

bool confinement_allows_socket(const struct confinement *confinement, const char *path,
                               struct error *error)
{
    if (is_exempt(confinement, path))
        return true;
    if (!path_is_within(path, confinement->lab_folder))
        return refuse(error, "open a wire to", path, "which is outside the lab");
    struct stat status;
    if (lstat(path, &status) == 0 && (!S_ISSOCK(status.st_mode) || status.st_nlink > 1))
        return refuse(error, "open a wire to", path, "which exists and is not a wire of the lab");
    return check_name(path, confinement->lab_folder, error) && ledger_add(confinement, path, error);
}

bool confinement_allows_outside(const struct confinement *confinement, const char *action,
                                struct error *error)
{
    return !confinement || confinement->restoring ||
           fail(error, "a topology file may not %s; " TRUST_ADVICE, action);
}
