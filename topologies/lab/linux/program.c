#include "topologies/lab/linux/program.h"

#include <errno.h>
#include <sched.h>
#include <signal.h>
#include <stdio.h>
#include <sys/mount.h>
#include <sys/prctl.h>
#include <sys/wait.h>
#include <unistd.h>

#include "base/system/lookup.h"
#include "topologies/lab/config/config.h"
#include "topologies/lab/linux/linux.h"
#include "topologies/lab/linux/privileges.h"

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

static _Noreturn void give_up(const struct error *error, int status)
{
    struct text shown = {0};
    text_append_escaped(&shown, error->text, strlen(error->text));
    fprintf(stderr, "error: %s\n", text_string(&shown));
    _exit(status);
}

static _Noreturn void become_program(const struct lab *lab, const struct topo_node *node,
                                     char *const *arguments, const sigset_t *mask)
{
    struct error error;
    struct text resolver = {0};
    lookup_describe_search(&resolver); /* first, since the machine's own name may decide it */
    if (!linux_enter(lab, node, &error))
        give_up(&error, EXIT_REFUSED);
    adjust_files(lab, node, &resolver);
    if (!privileges_pretend_to_drop(&error))
        fprintf(stderr, "warning: a program that changes its user will fail: %s\n", error.text);
    prctl(PR_SET_PDEATHSIG, SIGKILL);
    sigprocmask(SIG_SETMASK, mask, NULL);
    execvp(arguments[0], arguments);
    int cause = errno;
    error_set_errno(&error, "cannot run %s", arguments[0]);
    give_up(&error, cause == ENOENT ? STATUS_NOT_FOUND : STATUS_CANNOT_RUN);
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

int program_run(const struct lab *lab, const struct topo_node *node, char *const *arguments,
                struct error *error)
{
    static const int signals[] = {SIGCHLD, SIGINT, SIGTERM, SIGHUP, SIGQUIT};
    sigset_t watched, before;
    sigemptyset(&watched);
    for (size_t i = 0; i < ARRAY_SIZE(signals); i++)
        sigaddset(&watched, signals[i]);
    sigprocmask(SIG_BLOCK, &watched, &before);
    fflush(stdout);
    pid_t child = linux_fork(0);
    if (child == 0)
        become_program(lab, node, arguments, &before);
    if (child < 0)
        error_set_errno(error, "cannot start a process");
    int status = child < 0 ? -1 : wait_for_program(child, &watched);
    sigprocmask(SIG_SETMASK, &before, NULL);
    return status;
}
