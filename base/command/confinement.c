#include "base/command/confinement.h"

#include <errno.h>
#include <libgen.h>
#include <string.h>
#include <sys/stat.h>

#include "base/memory.h"
#include "base/system/files.h"

#define TRUST_ADVICE "if you trust the file, start it with 'gtopo up --trust'"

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

bool path_is_within(const char *path, const char *folder)
{
    char *file = resolve(path), *root = folder ? realpath(folder, NULL) : NULL;
    size_t length = root && strcmp(root, "/") != 0 ? strlen(root) : 0;
    bool within = file && root && strncmp(file, root, length) == 0 && file[length] == '/';

    free(file);
    free(root);
    return within;
}

bool confinement_allows_file(const struct confinement *confinement, const char *path,
                             struct error *error)
{
    return !confinement || path_is_within(path, confinement->lab_folder) ||
           (path_is_within(path, confinement->topology_folder) &&
            !path_is_within(path, confinement->closed_folder)) ||
           fail(error,
                "a topology file may not use %s, which is outside its own folder and the "
                "lab's; " TRUST_ADVICE,
                path);
}

bool confinement_allows_socket(const struct confinement *confinement, const char *path,
                               struct error *error)
{
    return !confinement || path_is_within(path, confinement->lab_folder) ||
           fail(
               error,
               "a topology file may not open a wire to %s, which is outside the lab; " TRUST_ADVICE,
               path);
}

bool confinement_allows_outside(const struct confinement *confinement, const char *action,
                                struct error *error)
{
    return !confinement || fail(error, "a topology file may not %s; " TRUST_ADVICE, action);
}
