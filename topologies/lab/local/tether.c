/*
 * Nodes end when their lab's folder is removed, as it is when the user logs out. Otherwise they
 * would run on where gtopo cannot find them.
 *
 * The kernel sends each node SIGTERM when a file is deleted from a folder that is kept for this
 * alone. That takes no timer and no watching process. It uses F_NOTIFY (see fcntl(2)), because a
 * user gets only 128 inotify instances, and a lab may have thousands of nodes.
 */
#include <errno.h>
#include <fcntl.h>
#include <sys/stat.h>
#include <unistd.h>

#include "base/system/files.h"
#include "topologies/lab/local/local.h"

#define TETHER_FOLDER "tether"
#define TETHER_FILE TETHER_FOLDER "/nodes-end-when-this-goes"

static bool make_tether(const char *lab_folder, struct error *error)
{
    char *folder = path_join(lab_folder, TETHER_FOLDER), *file = path_join(lab_folder, TETHER_FILE);
    bool made = ((mkdir(folder, 0700) == 0 || errno == EEXIST) &&
                 (mknod(file, S_IFREG | 0600, 0) == 0 || errno == EEXIST)) ||
                fail_errno(error, "cannot create %s", file);
    free(file);
    free(folder);
    return made;
}

bool local_tether(const char *folder, struct error *error)
{
    if (!make_tether(folder, error))
        return false;
    /* The descriptor stays open across exec, since closing it would cancel the request. */
    char *path = path_join(folder, TETHER_FOLDER);
    int fd = open(path, O_RDONLY | O_DIRECTORY);
    bool opened = fd >= 0 || fail_errno(error, "cannot open %s", path);
    free(path);
    /* On a kernel that lacks F_NOTIFY the lab runs all the same. */
    if (opened && (fcntl(fd, F_SETSIG, SIGTERM) != 0 || fcntl(fd, F_NOTIFY, DN_DELETE) != 0))
        close(fd);
    return opened;
}
