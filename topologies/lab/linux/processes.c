/* Finding the programs on linux nodes, which are all the processes in their network namespaces. */
#include <dirent.h>
#include <sys/stat.h>
#include <unistd.h>

#include "topologies/lab/linux/linux.h"

static ino_t network_of(pid_t pid)
{
    struct stat status;
    return stat(word_printf("/proc/%d/ns/net", pid).text, &status) == 0 ? status.st_ino : 0;
}

struct network {
    ino_t id;
    pid_t holder; /* the node's own process */
};

static void add_processes_in(const struct network *networks, size_t count,
                             struct processes *processes)
{
    DIR *all = count ? opendir("/proc") : NULL;
    for (const struct dirent *entry; all && (entry = readdir(all));) {
        pid_t pid = (pid_t)strtol(entry->d_name, NULL, 10);
        struct process process = pid > 0 ? process_identify(pid) : (struct process){0};
        ino_t network = process.birth && pid != getpid() ? network_of(pid) : 0;
        for (const struct network *own = networks; own < networks + count; own++)
            if (own->id == network && own->holder != pid)
                VECTOR_PUSH(&processes->list, process);
    }
    if (all)
        closedir(all);
}

void linux_add_guests(struct processes *processes, const struct processes *hosts)
{
    VECTOR(struct network) networks = {0};
    VECTOR_FOREACH (host, &hosts->list) {
        ino_t network = network_of(host->pid);
        if (network && process_running(*host))
            VECTOR_PUSH(&networks, (struct network){network, host->pid});
    }
    add_processes_in(networks.items, networks.count, processes);
    free(networks.items);
}

void linux_add_namespace_processes(struct processes *processes, int network)
{
    struct stat status;
    if (fstat(network, &status) == 0)
        add_processes_in(&(struct network){status.st_ino}, 1, processes);
}
