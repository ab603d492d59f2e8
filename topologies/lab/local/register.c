#include "topologies/lab/local/register.h"

#include <inttypes.h>
#include <stdio.h>
#include <unistd.h>

#include "base/system/files.h"
#include "topologies/lab/folder.h"
#include "topologies/lab/linux/linux.h"

#define NETWORK_OF "network of "  /* no node has a space in its name */
#define GUEST_END_PATIENCE SECOND /* a shell, for one, ignores SIGTERM */

bool register_self(const char *folder, const char *node, struct error *error)
{
    struct process self = process_identify(getpid());
    if (!self.birth)
        return fail(error, "cannot read /proc/%d/stat; gtopo needs /proc", self.pid);
    char *line = xasprintf("%d %" PRIu64 " %s\n", self.pid, self.birth, node);
    bool written = lab_folder_append_to_register(folder, line, error);
    free(line);
    return written;
}

void register_read(const char *folder,
                   void (*visit)(void *context, const char *node, struct process), void *context)
{
    char *path = path_join(folder, LAB_REGISTER), line[256];
    FILE *file = fopen(path, "re");
    free(path);
    if (!file)
        return;
    while (fgets(line, sizeof line, file)) {
        char *rest;
        struct process process = {.pid = (pid_t)strtol(line, &rest, 10)};
        process.birth = strtoull(rest, &rest, 10);
        rest[strcspn(rest, "\n")] = '\0';
        visit(context, rest + (*rest == ' '), process);
    }
    fclose(file);
}

static void collect_running(void *context, const char *node, struct process process)
{
    struct processes *running = context;
    if (!strchr(node, ' ') && process_running(process))
        VECTOR_PUSH(&running->list, process);
}

bool register_network(const char *folder, const char *node, struct error *error)
{
    char *entry = xasprintf(NETWORK_OF "%s", node);
    bool written = register_self(folder, entry, error);
    free(entry);
    return written;
}

struct keepers {
    const char *node;
    struct processes found;
};

static void collect_keeper(void *context, const char *entry, struct process process)
{
    struct keepers *keepers = context;
    if (starts_with(entry, NETWORK_OF) &&
        (!keepers->node || strcmp(entry + strlen(NETWORK_OF), keepers->node) == 0))
        VECTOR_PUSH(&keepers->found.list, process);
}

void register_end_guests(const char *folder, const char *node)
{
    struct keepers keepers = {node};
    struct processes guests = {0};
    register_read(folder, collect_keeper, &keepers);
    linux_add_guests(&guests, &keepers.found);
    processes_end(guests.list.items, guests.list.count, GUEST_END_PATIENCE);
    free(guests.list.items);
    free(keepers.found.list.items);
}

size_t register_count_running(const char *folder)
{
    struct processes running = {0};
    register_read(folder, collect_running, &running);
    free(running.list.items);
    return running.list.count;
}

void register_end_all(const char *folder, nanos_t patience)
{
    struct processes running = {0};
    register_read(folder, collect_running, &running);
    register_end_guests(folder, NULL);
    processes_end(running.list.items, running.list.count, patience);
    free(running.list.items);
}
