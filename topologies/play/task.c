#include "topologies/play/task.h"

#include <fcntl.h>
#include <stdio.h>
#include <sys/mman.h>
#include <sys/prctl.h>
#include <sys/wait.h>
#include <unistd.h>

#include "topologies/lab/leases.h"
#include "topologies/lab/virtual/private_lab.h"
#include "topologies/play/action.h"
#include "topologies/verbs/child.h"
#include "topologies/verbs/verb.h"

/* In real time. A task may wait for the lab's lock, which another holds until time has passed. */
#define BUSY_PATIENCE (30 * SECOND)

enum { OUTPUT_MAX = 16 << 20 };

static enum exit_status await_convergence(const struct lab *lab)
{
    struct text report = {0};
    enum convergence result = lab_converge(lab, CONVERGENCE_PATIENCE, NULL, &report);
    fputs(text_string(&report), stdout);
    text_free(&report);
    return result == NOT_CONVERGED ? EXIT_REFUSED : EXIT_OK;
}

/* The lab is opened anew, since earlier events have changed it. */
static enum exit_status run_line(const char *lab_name, const char *line)
{
    struct error error;
    struct lab *lab = lab_open(lab_name, &error);
    if (!lab)
        return verb_fail(EXIT_REFUSED, "%s", error.text);
    if (!line)
        return await_convergence(lab);
    if (lab->topology_folder && chdir(lab->topology_folder) != 0)
        return verb_fail(EXIT_REFUSED, "the topology's folder is gone");
    lab_follow_leases(lab);
    struct action action;
    if (!action_read(lab->topology, line, lab->trusted, &action, &error))
        return verb_fail(EXIT_USAGE, "%s", error.text);
    return action_run(&action, lab);
}

static _Noreturn void become_task(const struct line_task *task, const struct lab *lab,
                                  const char *line)
{
    sigset_t none;
    sigemptyset(&none);
    sigprocmask(SIG_SETMASK, &none, NULL);
    prctl(PR_SET_PDEATHSIG, SIGKILL);
    int nothing = open("/dev/null", O_RDONLY | O_CLOEXEC);
    if (nothing < 0 || dup2(nothing, STDIN_FILENO) < 0 || dup2(task->output, STDOUT_FILENO) < 0 ||
        dup2(task->output, STDERR_FILENO) < 0)
        _exit(EXIT_USAGE);
    child_exit(run_line(private_lab_name(lab), line));
}

bool line_task_start(struct line_task *task, const struct lab *lab, const char *line,
                     struct error *error)
{
    int life[2];
    if (pipe2(life, O_CLOEXEC) != 0)
        return fail_errno(error, "cannot start an event");
    *task = (struct line_task){.life = life[0], .output = memfd_create("event", MFD_CLOEXEC)};
    fflush(NULL);
    task->pid = task->output < 0 ? -1 : fork();
    if (task->pid == 0)
        become_task(task, lab, line);
    bool started = task->pid > 0 || fail_errno(error, "cannot start an event");
    close(life[1]);
    if (!started) {
        close(task->life);
        if (task->output >= 0)
            close(task->output);
    }
    return started;
}

static void reap(struct line_task *task)
{
    int how = 0;
    waitpid(task->pid, &how, 0);
    task->status =
        WIFEXITED(how) ? (enum exit_status)MIN(WEXITSTATUS(how), EXIT_USAGE) : EXIT_REFUSED;
    task->pid = 0;
}

bool line_task_await(struct line_task *task, const struct lab *lab)
{
    nanos_t deadline = clock_now(NULL) + BUSY_PATIENCE;
    for (int milliseconds = 0; task->pid; milliseconds = 1) {
        if (poll(&(struct pollfd){task->life, POLLIN}, 1, milliseconds) > 0)
            reap(task);
        else if (!lab_is_virtual(lab) || virtual_process_waits(lab, task->pid) ||
                 process_interrupted() || clock_now(NULL) > deadline)
            return false;
    }
    return true;
}

void line_task_finish(struct line_task *task, struct text *output)
{
    if (task->pid) {
        kill(task->pid, SIGKILL);
        reap(task);
    }
    char piece[65536];
    ssize_t length;
    for (off_t at = 0;
         at < OUTPUT_MAX && (length = pread(task->output, piece, sizeof piece, at)) > 0;
         at += length)
        text_append_bytes(output, piece, (size_t)length);
    close(task->output);
    close(task->life);
}
