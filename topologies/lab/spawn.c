#include "topologies/lab/spawn.h"

#include <fcntl.h>
#include <signal.h>
#include <stdio.h>
#include <sys/resource.h>
#include <unistd.h>

#include "base/files.h"
#include "topologies/lab/ask.h"
#include "topologies/lab/config.h"
#include "topologies/lab/folder.h"
#include "topologies/lab/linux.h"

#define START_PATIENCE (60 * SECOND)

static bool detach(const struct lab *lab, const struct topo_node *node)
{
    char *path = lab_node_path(lab, node, ".log");
    int log = open(path, O_WRONLY | O_CREAT | O_APPEND, 0600),
        nothing = open("/dev/null", O_RDONLY);
    free(path);
    return log >= 0 && nothing >= 0 && dup2(nothing, STDIN_FILENO) >= 0 &&
           dup2(log, STDOUT_FILENO) >= 0 && dup2(log, STDERR_FILENO) >= 0 && setsid() >= 0 &&
           chdir(lab->folder) == 0;
}

/* A node with many wires needs more descriptors than the usual soft limit gives. */
static void shed_inheritance(void)
{
    struct rlimit files;
    if (getrlimit(RLIMIT_NOFILE, &files) == 0) {
        files.rlim_cur = files.rlim_max;
        setrlimit(RLIMIT_NOFILE, &files);
    }
    sigset_t none;
    sigemptyset(&none);
    sigprocmask(SIG_SETMASK, &none, NULL);
    closefrom(STDERR_FILENO + 1);
}

/* Returns only if it fails. */
static void become_node(const struct lab *lab, const struct topo_node *node, char *const *arguments,
                        struct error *error)
{
    if (!detach(lab, node)) {
        error_set_errno(error, "cannot open the log of %s", node->name);
        return;
    }
    if (!lab_folder_register(lab->folder, node->name, error))
        return;
    if (node->kind == KIND_LINUX && (!linux_set_up(node, error) ||
                                     !lab_folder_register_network(lab->folder, node->name, error)))
        return;
    shed_inheritance();
    execv(arguments[0], arguments);
    error_set_errno(error, "cannot run %s, which belongs beside gtopo", arguments[0]);
}

bool node_spawn(struct lab *lab, const struct topo_node *node, struct error *error)
{
    struct text interfaces = {0};
    config_interfaces(lab, node, &interfaces);
    if (!config_write(lab, node, INTERFACES_SUFFIX, &interfaces, error))
        return false;

    char *folder = program_folder(), *program = path_join(folder, "grouter");
    char *config = xasprintf("--config=%s/%s" INTERFACES_SUFFIX, lab->folder, node->name);
    char *home = xasprintf("--confpath=%s", lab->folder);
    pid_t pid = node->kind == KIND_LINUX ? linux_fork(0) : fork();
    if (pid == 0) {
        struct error cause;
        become_node(lab, node,
                    (char *[]){program, config, home, "--interactive=0", node->name, NULL}, &cause);
        dprintf(STDERR_FILENO, "error: %s\n", cause.text);
        _exit(EXIT_USAGE);
    }
    if (pid > 0)
        lab->processes[node->index] = process_identify(pid);
    else
        error_set_errno(error, "cannot start %s (see 'ulimit -u' for the limit on processes)",
                        node->name);
    free(home);
    free(config);
    free(program);
    free(folder);
    return pid > 0;
}

static bool report_death(const struct lab *lab, const struct topo_node *node, struct error *error)
{
    char *tail = lab_log_tail(lab, node), *newline = strrchr(tail, '\n');
    const char *last = newline ? newline + 1 : tail;
    if (strncmp(last, "error: ", strlen("error: ")) == 0)
        last += strlen("error: ");
    error_set(error, "%s did not start: %s", node->name, *last ? last : "it left no message");
    free(tail);
    return false;
}

bool node_await(const struct lab *lab, const struct topo_node *node, struct error *error)
{
    nanos_t deadline = clock_now(NULL) + START_PATIENCE;
    struct client *client;
    while (!(client = lab_connect(lab, node, NULL))) {
        if (!lab_node_running(lab, node))
            return report_death(lab, node, error);
        if (process_interrupted())
            return fail(error, "interrupted");
        if (clock_now(NULL) > deadline)
            return fail(error, "%s did not start within %s", node->name,
                        duration_word(START_PATIENCE).text);
        process_sleep(MILLISECOND);
    }
    client_close(client);
    return true;
}

void node_end(const struct lab *lab, const struct topo_node *node)
{
    if (node->kind == KIND_LINUX)
        lab_folder_end_guests(lab->folder, node->name);
    processes_end(&lab->processes[node->index], 1);
}
