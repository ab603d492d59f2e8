#include "topologies/lab/local/process.h"

#include <dirent.h>
#include <errno.h>
#include <fcntl.h>
#include <stdlib.h>
#include <string.h>
#include <sys/resource.h>
#include <sys/syscall.h>
#include <sys/wait.h>
#include <unistd.h>

#include "base/random.h"
#include "base/system/files.h"
#include "base/text/text.h"
#include "topologies/lab/interrupts.h"

#define KILL_PATIENCE (30 * SECOND)
#define REAP_PATIENCE (50 * MILLISECOND)

enum { SPARE_DESCRIPTORS = 3 }; /* what joining a wire takes for a moment */
enum { STATE_FIELD = 3, THREADS_FIELD = 20, START_TIME_FIELD = 22 }; /* of /proc/PID/stat */

/* Counting from 1, as proc(5) does. NULL if there is none. */
static const char *stat_field(const char *status, int wanted)
{
    /* The second field is the program's name, which may itself hold spaces and parentheses. */
    const char *field = strrchr(status, ')');
    for (int number = 2; field && number < wanted; number++)
        field = strchr(field + 1, ' ');
    return field ? field + 1 : NULL;
}

/* The state is the first thread's alone, and files stay locked until the last has gone. */
static bool has_ended(const char *status)
{
    char state = *stat_field(status, STATE_FIELD);
    return state == 'X' ||
           (state == 'Z' && strtol(stat_field(status, THREADS_FIELD), NULL, 10) <= 1);
}

struct process process_identify(pid_t pid)
{
    char status[1024], boot[64];
    file_read_start(word_printf("/proc/%d/stat", pid).text, status, sizeof status);
    const char *start = stat_field(status, START_TIME_FIELD);
    if (!start || has_ended(status))
        return (struct process){pid};

    /* Start times count from the boot, and a state folder may outlive one. */
    size_t length = file_read_start("/proc/sys/kernel/random/boot_id", boot, sizeof boot);
    return (struct process){pid, hash_bytes(strtoull(start, NULL, 10), boot, length) | 1};
}

bool process_running(struct process process)
{
    return process.pid > 0 && process.birth && process_identify(process.pid).birth == process.birth;
}

bool process_lacks_descriptors(struct process process, size_t *limit)
{
    struct rlimit files;
    if (!process_running(process) || prlimit(process.pid, RLIMIT_NOFILE, NULL, &files) != 0)
        return false;
    DIR *folder = opendir(word_printf("/proc/%d/fd", process.pid).text);
    if (!folder)
        return false;
    size_t count = 0;
    for (const struct dirent *entry; (entry = readdir(folder));)
        count += entry->d_name[0] != '.';
    closedir(folder);
    *limit = files.rlim_cur;
    return count + SPARE_DESCRIPTORS > files.rlim_cur;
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

static size_t count_running(const struct process *processes, size_t count)
{
    size_t running = 0;
    for (size_t i = 0; i < count; i++)
        running += process_running(processes[i]);
    return running;
}

/* Many processes on few processors are slow, but not stuck as long as some of them end. */
static bool wait_until_ended(const struct process *processes, size_t count, nanos_t patience)
{
    nanos_t deadline = clock_now(NULL) + patience;
    for (size_t i = 0, running = count; i < count; i++) {
        while (process_running(processes[i])) {
            if (clock_now(NULL) > deadline) {
                size_t before = running;
                running = count_running(processes + i, count - i);
                if (running == before)
                    return false;
                deadline = clock_now(NULL) + patience;
            }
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
    signal_all(processes, count, SIGTERM);
    signal_all(processes, count, SIGCONT);
    if (!wait_until_ended(processes, count, patience)) {
        signal_all(processes, count, SIGKILL);
        wait_until_ended(processes, count, KILL_PATIENCE);
    }
    wait_until_reaped(processes, count);
}
