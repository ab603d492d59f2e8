#include "topologies/lab/linux/program.h"

#include <errno.h>
#include <signal.h>
#include <stdio.h>
#include <sys/prctl.h>
#include <sys/wait.h>
#include <unistd.h>

#include "base/system/lookup.h"
#include "topologies/lab/linux/files/view.h"
#include "topologies/lab/linux/linux.h"
#include "topologies/lab/linux/privileges.h"
#include "topologies/lab/local/local.h"
#include "topologies/model/programs.h"

/* As a shell reports these. */
enum { STATUS_CANNOT_RUN = 126, STATUS_NOT_FOUND = 127, STATUS_SIGNALLED = 128 };

static _Noreturn void give_up(const struct error *error, int status)
{
    struct text shown = {0};
    text_append_escaped(&shown, error->text, strlen(error->text));
    fprintf(stderr, "error: %s\n", text_string(&shown));
    _exit(status);
}

/* An ordinary user's PATH lacks the folders that root's has. */
static void extend_path(void)
{
    const char *given = getenv("PATH");
    char *path = xasprintf(SERVICES_FOLDER ":%s:/usr/local/sbin:/usr/sbin:/sbin",
                           given ? given : "/usr/local/bin:/usr/bin:/bin");
    setenv("PATH", path, 1);
    free(path);
}

bool program_move_in(const struct lab *lab, const struct topo_node *node, struct error *error)
{
    struct text search = {0};
    lookup_describe_search(&search); /* first, since the machine's own name may decide it */
    bool entered = linux_enter(lab, node, error) && view_enter(lab, node, &search, error);
    text_free(&search);
    if (!entered)
        return false;
    if (!privileges_pretend_to_drop(local_process(lab, node).pid, error))
        fprintf(stderr, "warning: a program that changes its user will fail: %s\n", error->text);
    extend_path();
    return true;
}

void program_follow_names(const struct lab *lab, const struct topo_node *node)
{
    pid_t child = linux_fork(0);
    if (child == 0)
        _exit(linux_enter(lab, node, NULL) && view_exists(lab) &&
              !view_enter(lab, node, &(struct text){0}, NULL));
    linux_await(child);
}

static _Noreturn void become_program(const struct lab *lab, const struct topo_node *node,
                                     char *const *arguments, const sigset_t *mask)
{
    struct error error;
    char *here = getcwd(NULL, 0);
    if (!program_move_in(lab, node, &error))
        give_up(&error, EXIT_REFUSED);
    if (here && chdir(here) != 0)
        fprintf(stderr, "warning: %s does not have this folder, so the program starts in /\n",
                node->name);
    prctl(PR_SET_PDEATHSIG, SIGKILL);
    sigprocmask(SIG_SETMASK, mask, NULL);
    execvp(arguments[0], arguments);
    int cause = errno;
    const char *package = cause == ENOENT ? program_package(basename(arguments[0])) : NULL;
    error_set(&error, "cannot run %s: %s%s%s", arguments[0], strerror(cause),
              package ? "; it comes with Debian's package " : "", package ? package : "");
    give_up(&error, cause == ENOENT ? STATUS_NOT_FOUND : STATUS_CANNOT_RUN);
}

int program_exit_status(int status)
{
    return WIFEXITED(status) ? WEXITSTATUS(status) : STATUS_SIGNALLED + WTERMSIG(status);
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
    return program_exit_status(status);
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
