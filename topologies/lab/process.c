#include "topologies/lab/process.h"

#include <errno.h>
#include <fcntl.h>
#include <stdlib.h>
#include <string.h>
#include <sys/syscall.h>
#include <sys/wait.h>
#include <unistd.h>

#include "base/random.h"
#include "base/text/text.h"

#define KILL_PATIENCE (30 * SECOND)
#define REAP_PATIENCE (50 * MILLISECOND)

/* More processes than this would take seconds to tidy up, so they are killed outright. */
enum { ASKED_MAX = 400 };
enum { START_TIME_FIELD = 22 }; /* of /proc/PID/stat; see proc(5) */

static size_t read_small_file(const char *path, char *text, size_t size)
{
    int fd = open(path, O_RDONLY | O_CLOEXEC);
    ssize_t length = fd < 0 ? 0 : read(fd, text, size - 1);
    if (fd >= 0)
        close(fd);
    text[MAX(length, 0)] = '\0';
    return (size_t)MAX(length, 0);
}

struct process process_identify(pid_t pid)
{
    char status[1024], boot[64];
    read_small_file(word_printf("/proc/%d/stat", pid).text, status, sizeof status);
    /* The second field is the program's name, which may itself hold spaces and parentheses. */
    const char *field = strrchr(status, ')');
    if (!field || strncmp(field, ") Z", 3) == 0 || strncmp(field, ") X", 3) == 0)
        return (struct process){pid};
    for (int number = 2; field && number < START_TIME_FIELD; number++)
        field = strchr(field + 1, ' ');
    if (!field)
        return (struct process){pid};

    /* Start times count from the boot, and a state folder may outlive one. */
    size_t length = read_small_file("/proc/sys/kernel/random/boot_id", boot, sizeof boot);
    return (struct process){pid, hash_bytes(strtoull(field, NULL, 10), boot, length) | 1};
}

bool process_running(struct process process)
{
    return process.pid > 0 && process.birth && process_identify(process.pid).birth == process.birth;
}

/* The descriptor pins the process, so that the pid cannot change hands after the check. */
static void process_signal(struct process process, int signal)
{
    int fd = (int)syscall(SYS_pidfd_open, process.pid, 0);
    bool lacks_pidfd = fd < 0 && (errno == ENOSYS || errno == EPERM);
    if (process_running(process)) {
        if (fd >= 0)
            syscall(SYS_pidfd_send_signal, fd, signal, NULL, 0);
        else if (lacks_pidfd)
            kill(process.pid, signal);
    }
    if (fd >= 0)
        close(fd);
}

static void signal_all(const struct process *processes, size_t count, int signal)
{
    for (size_t i = 0; i < count; i++)
        process_signal(processes[i], signal);
}

static bool wait_until_ended(const struct process *processes, size_t count, nanos_t patience)
{
    nanos_t deadline = clock_now(NULL) + patience;
    for (size_t i = 0; i < count; i++) {
        while (process_running(processes[i])) {
            if (clock_now(NULL) > deadline)
                return false;
            process_sleep(MILLISECOND);
        }
    }
    return true;
}

/* A process that has ended stays in `ps` until its parent, us or init, has collected it. */
static void wait_until_reaped(const struct process *processes, size_t count)
{
    nanos_t deadline = clock_now(NULL) + REAP_PATIENCE;
    for (size_t i = 0; i < count; i++) {
        pid_t pid = processes[i].pid;
        while (pid > 0 && !process_identify(pid).birth && waitpid(pid, NULL, WNOHANG) <= 0 &&
               getpgid(pid) >= 0 && clock_now(NULL) < deadline)
            process_sleep(MILLISECOND);
    }
}

void processes_end(const struct process *processes, size_t count, nanos_t patience)
{
    /* All are frozen first, or the last would be busy routing around the loss of the first. */
    signal_all(processes, count, SIGSTOP);
    bool asked = count <= ASKED_MAX;
    if (asked) {
        signal_all(processes, count, SIGTERM);
        signal_all(processes, count, SIGCONT);
    }
    if (!asked || !wait_until_ended(processes, count, patience)) {
        signal_all(processes, count, SIGKILL);
        wait_until_ended(processes, count, KILL_PATIENCE);
    }
    wait_until_reaped(processes, count);
}

static sigset_t interrupts(void)
{
    sigset_t set;
    sigemptyset(&set);
    sigaddset(&set, SIGINT);
    sigaddset(&set, SIGTERM);
    sigaddset(&set, SIGHUP);
    sigaddset(&set, SIGPIPE);
    return set;
}

sigset_t process_hold_interrupts(void)
{
    sigset_t held = interrupts(), before;
    sigprocmask(SIG_BLOCK, &held, &before);
    return before;
}

bool process_interrupted(void)
{
    sigset_t held = interrupts(), pending;
    sigemptyset(&pending);
    sigpending(&pending);
    sigandset(&pending, &pending, &held);
    return !sigisemptyset(&pending);
}

void process_release_interrupts(const sigset_t *before)
{
    sigset_t held = interrupts();
    while (sigtimedwait(&held, NULL, &(struct timespec){0}) > 0)
        continue;
    sigprocmask(SIG_SETMASK, before, NULL);
}

void process_sleep(nanos_t duration)
{
    struct timespec time = nanos_to_timespec(duration);
    nanosleep(&time, NULL);
}
