#include "topologies/lab/virtual/private_lab.h"

#include <dirent.h>
#include <errno.h>
#include <unistd.h>

#include "base/system/files.h"
#include "topologies/lab/config/snapshot.h"
#include "topologies/lab/folder.h"

/* The rest of a folder's name is its owner's pid, a dash and a number. */
#define FOLDER_PREFIX ".private-"
#define END_PATIENCE (5 * SECOND)

static void remove_folder(const char *folder)
{
    int lock = lab_folder_lock(folder, NULL);
    if (lock < 0)
        return;
    lab_folder_remove(folder, END_PATIENCE, NULL);
    close(lock);
}

/* A gtopo that was killed has left its folders. */
static void remove_orphans(const char *state)
{
    struct dirent **entries = NULL;
    int count = scandir(state, &entries, NULL, NULL);
    for (int i = 0; i < count; i++) {
        const char *name = entries[i]->d_name;
        if (starts_with(name, FOLDER_PREFIX) &&
            kill((pid_t)strtol(name + strlen(FOLDER_PREFIX), NULL, 10), 0) != 0 && errno == ESRCH) {
            char *folder = path_join(state, name);
            remove_folder(folder);
            free(folder);
        }
        free(entries[i]);
    }
    free(entries);
}

static char *numbered_folder(const char *state, pid_t owner, unsigned number)
{
    return xasprintf("%s/" FOLDER_PREFIX "%d-%u", state, owner, number);
}

char *private_lab_folder_of(pid_t owner, struct error *error)
{
    char *state = state_folder(error), *folder = state ? numbered_folder(state, owner, 1) : NULL;
    free(state);
    return folder;
}

static char *unused_folder(struct error *error)
{
    char *state = state_folder(error), *folder = NULL;
    if (!state)
        return NULL;
    remove_orphans(state);
    for (unsigned number = 1; !folder || access(folder, F_OK) == 0; number++) {
        free(folder);
        folder = numbered_folder(state, getpid(), number);
    }
    free(state);
    return folder;
}

struct lab *private_lab_start(struct topology *topology, struct private_options options,
                              struct problems *problems, struct error *error)
{
    char *folder = unused_folder(error);
    if (!folder) {
        topology_free(topology);
        return NULL;
    }
    const struct backend *real = backend_find(options.on_slurm ? "slurm" : "local");
    struct lab *lab = lab_new(folder, topology, options.on_real_clock ? real : &virtual_backend);
    lab->is_private = true;
    lab->seed = options.seed;
    lab->trusted = options.trusted;
    lab->topology_folder = options.topology_folder ? xstrdup(options.topology_folder) : NULL;

    int lock = lab_folder_create(folder, error);
    bool started = lock >= 0 && lab_launch(lab, NULL, problems, error) && lab_store(lab, error);
    if (lock >= 0)
        close(lock);
    if (started)
        return lab;
    private_lab_end(lab);
    return NULL;
}

/* The lab is opened anew, since a snapshot changes the topology that it is given. */
struct topology *private_lab_copy_topology(const struct lab *lab, struct error *error)
{
    struct lab *second = lab_open(private_lab_name(lab), error);
    struct topology *topology = NULL;
    if (second && snapshot_lab(second, error)) {
        topology = second->topology;
        second->topology = NULL;
    }
    lab_close(second);
    return topology;
}

const char *private_lab_name(const struct lab *lab)
{
    return strrchr(lab->folder, '/') + 1;
}

void private_lab_end(struct lab *lab)
{
    if (lab)
        remove_folder(lab->folder);
    lab_close(lab);
}
