#include "topologies/verbs/child.h"

#include <errno.h>
#include <stdio.h>
#include <sys/wait.h>
#include <unistd.h>

#include "topologies/lab/ask.h"
#include "topologies/verbs/verb.h"

bool child_fork(struct child *child)
{
    fflush(NULL);
    sigemptyset(&child->held);
    sigaddset(&child->held, SIGINT);
    sigprocmask(SIG_BLOCK, &child->held, &child->before);
    child->pid = fork();
    if (child->pid < 0)
        verb_fail(EXIT_REFUSED, "cannot start the command: %s", strerror(errno));
    if (child->pid == 0)
        sigprocmask(SIG_SETMASK, &child->before, NULL);
    return child->pid == 0;
}

_Noreturn void child_exit(enum exit_status status)
{
    fflush(stdout);
    _exit((int)status);
}

enum exit_status child_await(struct child *child)
{
    int how = 0;
    while (child->pid > 0 && waitpid(child->pid, &how, 0) < 0 && errno == EINTR)
        continue;
    child->interrupted = sigtimedwait(&child->held, NULL, &(struct timespec){0}) > 0;
    sigprocmask(SIG_SETMASK, &child->before, NULL);
    if (child->pid < 0 || child->interrupted || !WIFEXITED(how))
        return EXIT_REFUSED;
    return (enum exit_status)MIN(WEXITSTATUS(how), EXIT_USAGE);
}

/* Each node has a child, since lab_run keeps a Ctrl-C to itself. */
enum exit_status run_on_all(const struct lab *lab, const char *command, bool routers_only)
{
    enum exit_status worst = EXIT_OK;
    VECTOR_FOREACH (node, &lab->topology->nodes) {
        if (routers_only && !topo_node_is_router(*node))
            continue;
        printf("--- %s\n", (*node)->name);
        struct child child;
        if (child_fork(&child))
            child_exit(lab_run(lab, *node, command));
        enum exit_status status = child_await(&child);
        worst = MAX(worst, status);
        if (child.interrupted)
            break;
    }
    return worst;
}
