/* Turning nodes into processes. */
#include <fcntl.h>
#include <signal.h>
#include <stdio.h>
#include <sys/wait.h>
#include <unistd.h>

#include "base/system/files.h"
#include "base/system/machine.h"
#include "topologies/lab/ask.h"
#include "topologies/lab/config/config.h"
#include "topologies/lab/linux/linux.h"
#include "topologies/lab/local/local.h"
#include "topologies/lab/local/register.h"

#define START_PATIENCE (60 * SECOND)

static bool detach(const struct lab *lab, const struct topo_node *node)
{
    char *path = lab_node_path(lab, node, LOG_SUFFIX);
    int log = open(path, O_WRONLY | O_CREAT | O_APPEND, 0600),
        nothing = open("/dev/null", O_RDONLY);
    free(path);
    /* Or a crash that ended its last life would be taken for the end of this one. */
    if (log >= 0 && lseek(log, 0, SEEK_END) > 0)
        dprintf(log, "started again\n");
    return log >= 0 && nothing >= 0 && dup2(nothing, STDIN_FILENO) >= 0 &&
           dup2(log, STDOUT_FILENO) >= 0 && dup2(log, STDERR_FILENO) >= 0 && setpgid(0, 0) == 0 &&
           chdir(lab->folder) == 0;
}

/* A node with many wires needs more descriptors than the usual soft limit gives. */
void local_shed_inheritance(int first_closed)
{
    machine_allow_all_descriptors();
    sigset_t none;
    sigemptyset(&none);
    sigprocmask(SIG_SETMASK, &none, NULL);
    closefrom(first_closed);
    /*
     * For the nodes alone, since gtopo may hang at its exit under a preloaded ASan. p11-kit, which
     * comes with libmicrohttpd, calls newlocale before main. ASan then starts within that call, and
     * its dlerror spoils the lock of glibc's locales, which newlocale holds.
     */
    const char *preload = getenv("GTOPO_PRELOAD");
    if (preload)
        setenv("LD_PRELOAD", preload, true);
}

/* Returns only if it fails. */
static void become_node(const struct lab *lab, const struct topo_node *node, struct error *error)
{
    if (!detach(lab, node)) {
        error_set_errno(error, "cannot open the log of %s", node->name);
        return;
    }
    if (!register_self(lab->folder, node->name, error))
        return;
    if (node->kind == KIND_LINUX &&
        (!linux_set_up(node, error) || !register_network(lab->folder, node->name, error)))
        return;
    local_shed_inheritance(STDERR_FILENO + 1);
    if (!local_tether(lab->folder, error))
        return;

    char *folder = program_folder(), *program = path_join(folder, "grouter");
    char *config = xasprintf("--config=%s/%s" INTERFACES_SUFFIX, lab->folder, node->name);
    char *home = xasprintf("--confpath=%s", lab->folder);
    execv(program, (char *[]){program, config, home, "--interactive=0", node->name, NULL});
    error_set_errno(error, "cannot run %s, which belongs beside gtopo", program);
    free(home);
    free(config);
    free(program);
    free(folder);
}

static _Noreturn void run_node(const struct lab *lab, const struct topo_node *node,
                               struct error *error)
{
    become_node(lab, node, error);
    dprintf(STDERR_FILENO, "error: %s\n", error->text);
    _exit(EXIT_USAGE);
}

/*
 * Copying gtopo's address space, only to discard it, costs a third of a node's start. The child
 * must enter the register before it runs, which rules out posix_spawn. It may use the heap that it
 * borrows, since the parent has one thread and stands still meanwhile.
 */
static pid_t start_child(const struct lab *lab, const struct topo_node *node, struct error *error)
{
    pid_t pid;
    if (node->kind == KIND_LINUX)
        pid = linux_fork(0);
    else
        pid = vfork(); /* NOLINT(clang-analyzer-security.insecureAPI.vfork): see above */
    if (pid == 0)
        run_node(lab, node, error); /* NOLINT(clang-analyzer-unix.Vfork): see above */
    return pid;
}

static bool spawn(const struct lab *lab, const struct topo_node *node, struct process *process,
                  struct error *error)
{
    struct text interfaces = {0};
    config_interfaces(lab, node, &interfaces);
    if (!config_write(lab, node, INTERFACES_SUFFIX, &interfaces, error))
        return false;

    pid_t pid = start_child(lab, node, error);
    if (pid < 0)
        return fail_errno(error, "cannot start %s (see 'ulimit -u' for the limit on processes)",
                          node->name);
    *process = process_identify(pid);
    return true;
}

/* What the parent of the nodes says of each. It is short enough to cross a pipe in one piece. */
struct birth_notice {
    struct process process; /* zero if it could not be started */
    struct error error;
};

/*
 * The nodes share one new session. Linux divides the processor between sessions first (autogroups,
 * in sched(7)), so with a session each, a large lab would starve the desktop and its own launcher.
 */
static _Noreturn void become_parent(const struct lab *lab, struct topo_node *const *nodes,
                                    size_t count, int notices)
{
    setsid();
    bool going = true;
    for (size_t i = 0; going && i < count; i++) {
        struct birth_notice notice = {0};
        going = spawn(lab, nodes[i], &notice.process, &notice.error);
        going &= write_all(notices, &notice, sizeof notice);
    }
    _exit(EXIT_OK);
}

static bool hear_of(struct lab *lab, const struct topo_node *node, int notices, struct error *error)
{
    struct birth_notice notice;
    if (read(notices, &notice, sizeof notice) != sizeof notice)
        return fail(error, "the process that was starting %s has died", node->name);
    if (!notice.process.pid)
        return fail(error, "%s", notice.error.text);
    local_note_process(lab, node, notice.process);
    return !process_interrupted() || fail(error, "interrupted while nodes were starting");
}

static bool spawn_all(struct lab *lab, struct topo_node *const *nodes, size_t count,
                      progress_t *progress, struct error *error)
{
    int notices[2];
    if (pipe2(notices, O_CLOEXEC) != 0)
        return fail_errno(error, "cannot make a pipe");
    pid_t parent = fork();
    if (parent == 0) {
        close(notices[0]);
        become_parent(lab, nodes, count, notices[1]);
    }
    bool spawned = parent > 0 || fail_errno(error, "cannot start a process");
    close(notices[1]);
    for (size_t i = 0; spawned && i < count; i++) {
        spawned = hear_of(lab, nodes[i], notices[0], error);
        if (progress)
            progress("starting nodes", i + 1, count);
    }
    /* A node keeps the pipe open until it is in the register, where a clean-up can find it. */
    if (!spawned && parent > 0)
        kill(parent, SIGKILL);
    for (struct birth_notice unheard; read(notices[0], &unheard, sizeof unheard) > 0;)
        continue;
    close(notices[0]);
    if (parent > 0)
        waitpid(parent, NULL, 0);
    return spawned;
}

static bool report_death(const struct lab *lab, const struct topo_node *node, struct error *error)
{
    char *tail = lab_log_tail(lab, node), *newline = strrchr(tail, '\n');
    const char *last = newline ? newline + 1 : tail;
    if (starts_with(last, "error: "))
        last += strlen("error: ");
    error_set(error, "%s did not start: %s", node->name, *last ? last : "it left no message");
    free(tail);
    return false;
}

/* Waits until it serves its control socket. If it ends first, the error has its last words. */
static bool await_node(const struct lab *lab, const struct topo_node *node, struct error *error)
{
    nanos_t deadline = clock_now(NULL) + START_PATIENCE;
    struct client *client;
    while (!(client = lab_connect(lab, node, NULL))) {
        if (!lab_node_running(lab, node))
            return report_death(lab, node, error);
        if (process_interrupted())
            return fail(error, "interrupted while nodes were starting");
        if (clock_now(NULL) > deadline)
            return fail(error, "%s did not start within %s", node->name,
                        duration_word(START_PATIENCE).text);
        process_sleep(MILLISECOND);
    }
    client_close(client);
    return true;
}

bool local_start(struct lab *lab, struct topo_node *const *nodes, size_t count,
                 progress_t *progress, struct error *error)
{
    bool started = spawn_all(lab, nodes, count, progress, error);
    for (size_t i = 0; started && i < count; i++)
        started = await_node(lab, nodes[i], error);
    return started;
}
