#include <errno.h>
#include <fcntl.h>
#include <sched.h>
#include <stdio.h>
#include <sys/file.h>
#include <sys/mount.h>
#include <unistd.h>

#include "base/system/files.h"
#include "topologies/lab/config/config.h"
#include "topologies/lab/linux/files/hosts.h"
#include "topologies/lab/linux/files/private.h"

/* In the lab's folder. Each node mounts its own there, and the machine sees an empty one. */
#define VIEW_FOLDER "view"
#define READY "ready"

/* The folders that the view shows or copies. They are opened while the root is the machine's. */
struct sources {
    int files, hostlab, shared, lab, desktops;
};

static int open_folder(const char *path)
{
    return path ? open(path, O_RDONLY | O_DIRECTORY | O_CLOEXEC) : -1;
}

/* As in Kathara it lies in the lab, which gets one if need be. Other labs' is in the state folder.
 */
static int open_shared(const struct lab *lab, int hostlab)
{
    if (lab->topology->hostlab)
        mkdirat(hostlab, "shared", 0777);
    int fd = openat(hostlab, "shared", O_DIRECTORY | O_CLOEXEC | (lab->trusted ? 0 : O_NOFOLLOW));
    char *path = path_join(lab->folder, CONFINED_FOLDER "/shared");
    if (fd < 0 && (mkdir(path, 0700) == 0 || errno == EEXIST))
        fd = open_folder(path);
    free(path);
    return fd;
}

static struct sources open_sources(const struct lab *lab, const struct topo_node *node)
{
    int hostlab =
        open_folder(lab->topology->hostlab ? lab->topology->hostlab : lab->topology_folder);
    struct sources sources = {open_folder(node->files), hostlab, open_shared(lab, hostlab),
                              open_folder(lab->folder), open_folder("/run/user")};
    if (node->files && sources.files < 0)
        fprintf(stderr, "warning: %s: its files are left out, since their folder is gone\n",
                node->name);
    return sources;
}

static void close_sources(const struct sources *sources)
{
    const int fds[] = {sources->files, sources->hostlab, sources->shared, sources->lab,
                       sources->desktops};
    for (size_t i = 0; i < ARRAY_SIZE(fds); i++)
        close(fds[i]);
}

/* In the working folder. */
static bool mirror_root(void)
{
    DIR *root = opendir("/");
    bool done = root;
    struct stat status;
    for (const char *name; done && (name = next_entry(root, &status));) {
        char *path = path_join("/", name);
        if (S_ISLNK(status.st_mode))
            done = copy_link(dirfd(root), name, AT_FDCWD);
        else if (strcmp(name, "shared") != 0 && strcmp(name, "hostlab") != 0)
            done = (S_ISDIR(status.st_mode) ? mkdir(name, 0755) : mknod(name, S_IFREG, 0)) == 0 &&
                   (mount(path, name, NULL, MS_BIND | MS_REC, NULL) == 0 || errno == EACCES);
        free(path);
    }
    if (root)
        closedir(root);
    return done;
}

/* Shows a folder of the machine itself, so that what is written there lasts. */
static void pass_through(struct view *view, int folder, const char *path)
{
    char *way = xstrdup(path);
    for (char *slash = way; folder >= 0 && (slash = strchr(slash + 1, '/')); *slash = '/') {
        *slash = '\0';
        mkdir(way, 0755);
    }
    free(way);
    if (folder >= 0 && (mkdir(path, 0755) == 0 || view_owns(view, path)))
        mount(fd_path(folder).text, path, NULL, MS_BIND | MS_REC, NULL);
}

static bool fill_view(struct view *view, const struct sources *sources, const struct text *search)
{
    if (!view_make_own(view, "/etc") || !view_make_own(view, "/var") ||
        !view_mount_empty(view, "/run") || mkdir("/run/lock", 01777) != 0 ||
        !view_add_system(view, sources->files, search))
        return false;
    mount("sysfs", "/sys", "sysfs", MS_NOSUID | MS_NODEV | MS_NOEXEC, NULL);
    if (sources->files >= 0)
        view_lay_files(view, sources->files);

    /* These come last, so that no file of the lab can be laid into them. */
    mkdir("/hostlab", 0755);
    if (sources->hostlab >= 0 && !view_overlay(view, sources->hostlab, "/hostlab"))
        pass_through(view, sources->hostlab, "/hostlab");
    pass_through(view, sources->shared, "/shared");
    pass_through(view, sources->desktops, "/run/user");
    pass_through(view, sources->lab, view->lab->folder);
    return true;
}

static bool make_room(struct view *view, const char *path)
{
    return (mkdir(path, 0700) == 0 || errno == EEXIST) && view_mount_empty(view, path);
}

/* Leaves the process with the view as its root. */
static bool build(const struct lab *lab, const struct topo_node *node, const char *place,
                  const struct text *search)
{
    struct view view = {lab, node, -1};
    struct sources sources = open_sources(lab, node);
    mode_t mask = umask(0);
    /* Unbindable, since the view lies within one of the folders that it shows. */
    bool built = make_room(&view, place) && mount(NULL, place, NULL, MS_UNBINDABLE, NULL) == 0 &&
                 chdir(place) == 0 && make_room(&view, "layers") &&
                 (view.layers = open_folder("layers")) >= 0 && make_room(&view, "root") &&
                 chdir("root") == 0 && mirror_root() && chroot(".") == 0 &&
                 fill_view(&view, &sources, search) && mkdirat(view.layers, READY, 0700) == 0;
    int cause = errno;
    umask(mask);
    close_sources(&sources);
    close(view.layers);
    free(view.own.items);
    errno = cause;
    return built;
}

static bool build_once(const struct lab *lab, const struct topo_node *node, const char *place,
                       const struct text *search)
{
    char *ready = path_join(place, "layers/" READY),
         *lock_path = lab_node_path(lab, node, INTERFACES_SUFFIX);
    int lock = open(lock_path, O_RDONLY | O_CLOEXEC), machine = open_folder("/");
    bool built =
        flock(lock, LOCK_EX) == 0 && (access(ready, F_OK) == 0 || build(lab, node, place, search));
    int cause = errno;
    built = fchdir(machine) == 0 && chroot(".") == 0 && built;
    close(machine);
    close(lock);
    free(lock_path);
    free(ready);
    errno = cause;
    return built;
}

/* The view is moved on top of /, since under a mere chroot a program could make no namespace. */
bool view_enter(const struct lab *lab, const struct topo_node *node, const struct text *search,
                struct error *error)
{
    char *place = path_join(lab->folder, VIEW_FOLDER), *root = path_join(place, "root");
    bool entered =
        (build_once(lab, node, place, search) && unshare(CLONE_NEWNS) == 0 && chdir(root) == 0 &&
         mount(".", "/", NULL, MS_MOVE, NULL) == 0 && chroot(".") == 0) ||
        fail_errno(error, "cannot give %s its own view of the files", node->name);
    if (entered)
        hosts_follow(lab, "/etc/hosts");
    free(root);
    free(place);
    return entered;
}

bool view_exists(const struct lab *lab)
{
    return folder_has(lab->folder, VIEW_FOLDER "/layers/" READY);
}
