/* gtopo run: a real program on a linux node. */
#include <errno.h>
#include <sched.h>
#include <signal.h>
#include <stdio.h>
#include <sys/mount.h>
#include <sys/prctl.h>
#include <sys/wait.h>
#include <unistd.h>

#include "base/system/lookup.h"
#include "topologies/lab/config.h"
#include "topologies/lab/linux.h"
#include "topologies/lab/users/privileges.h"
#include "topologies/verbs/verb.h"

/* As a shell reports these. */
enum { STATUS_CANNOT_RUN = 126, STATUS_NOT_FOUND = 127, STATUS_SIGNALLED = 128 };

/*
 * Gives the program the node's devices in /sys and, behind a nat node, the name server that
 * libslirp offers next to its gateway. The program can run without either.
 */
static void adjust_files(const struct lab *lab, const struct topo_node *node, struct text *resolver)
{
    if (unshare(CLONE_NEWNS) != 0 || mount(NULL, "/", NULL, MS_REC | MS_SLAVE, NULL) != 0)
        return;
    mount("sysfs", "/sys", "sysfs", MS_NOSUID | MS_NODEV | MS_NOEXEC, NULL);
    if (!lab->topology->uplink.length)
        return;
    text_printf(resolver, "nameserver %s\n", IP4_TEXT(lab->topology->uplink.address + 1));
    char *path = lab_node_path(lab, node, ".resolv");
    if (config_write(lab, node, ".resolv", resolver, NULL))
        mount(path, "/etc/resolv.conf", NULL, MS_BIND, NULL);
    free(path);
}

static _Noreturn void become_program(const struct lab *lab, const struct topo_node *node,
                                     char *const *arguments, const sigset_t *mask)
{
    struct error error;
    struct text resolver = {0};
    lookup_describe_search(&resolver); /* first, since the machine's own name may decide it */
    if (!linux_enter(lab, node, &error))
        _exit((int)verb_fail(EXIT_REFUSED, "%s", error.text));
    adjust_files(lab, node, &resolver);
    if (!privileges_pretend_to_drop(&error))
        fprintf(stderr, "warning: a program that changes its user will fail: %s\n", error.text);
    prctl(PR_SET_PDEATHSIG, SIGKILL);
    sigprocmask(SIG_SETMASK, mask, NULL);
    execvp(arguments[0], arguments);
    int cause = errno;
    verb_fail(EXIT_USAGE, "cannot run %s: %s", arguments[0], strerror(cause));
    _exit(cause == ENOENT ? STATUS_NOT_FOUND : STATUS_CANNOT_RUN);
}

/* The terminal signals the program itself; a signal that a process sends to us is passed on. */
static int wait_for_program(pid_t child, const sigset_t *watched)
{
    int status;
    while (waitpid(child, &status, WNOHANG) == 0) {
        siginfo_t info;
        if (sigwaitinfo(watched, &info) > 0 && info.si_signo != SIGCHLD &&
            info.si_code != SI_KERNEL)
            kill(child, info.si_signo);
    }
    return WIFEXITED(status) ? WEXITSTATUS(status) : STATUS_SIGNALLED + WTERMSIG(status);
}

static enum exit_status run_run(struct invocation *invocation)
{
    const struct topo_node *node = verb_node(invocation, 0);
    if (!node)
        return EXIT_USAGE;
    if (node->kind != KIND_LINUX)
        return verb_fail(EXIT_USAGE,
                         "%s is a %s node; programs need 'kind: linux', and 'gtopo exec' runs a "
                         "node's own commands",
                         node->name, kind_names[node->kind]);
    const char *shell = getenv("SHELL");
    if (invocation->words.count == 1)
        VECTOR_PUSH(&invocation->words, shell && *shell ? shell : "/bin/sh");
    VECTOR_PUSH(&invocation->words, NULL);

    static const int signals[] = {SIGCHLD, SIGINT, SIGTERM, SIGHUP, SIGQUIT};
    sigset_t watched, before;
    sigemptyset(&watched);
    for (size_t i = 0; i < ARRAY_SIZE(signals); i++)
        sigaddset(&watched, signals[i]);
    sigprocmask(SIG_BLOCK, &watched, &before);
    fflush(stdout);
    pid_t child = linux_fork(0);
    if (child == 0)
        become_program(invocation->lab, node, (char *const *)invocation->words.items + 1, &before);
    enum exit_status status =
        child > 0 ? (enum exit_status)wait_for_program(child, &watched)
                  : verb_fail(EXIT_REFUSED, "cannot start a process: %s", strerror(errno));
    sigprocmask(SIG_SETMASK, &before, NULL);
    return status;
}

const struct verb run_verb = {
    .name = "run",
    .usage = "NODE [-- PROGRAM...]",
    .help = "Run a real program, or a shell, on a linux node.\nThe exit status is the program's.",
    .run = run_run,
    .min_words = 1,
    .max_words = WORDS_UNLIMITED,
    .flags = VERB_OPENS_LAB | VERB_RUNS_PROGRAM,
};
