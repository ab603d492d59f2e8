/* When a node's process counts as running. */
#include <pthread.h>
#include <sys/syscall.h>
#include <sys/wait.h>
#include <unistd.h>

#include "base/system/files.h"
#include "base/text/text.h"
#include "tests/unit/support/test.h"
#include "topologies/lab/local/process.h"

static void *end_when_hung_up(void *fd)
{
    char byte;
    _exit((int)read(*(int *)fd, &byte, 1));
}

static bool first_thread_has_ended(pid_t pid)
{
    char status[1024];
    file_read_start(word_printf("/proc/%d/status", pid).text, status, sizeof status);
    return strstr(status, "(zombie)");
}

TEST(a_process_runs_until_its_last_thread_has_ended)
{
    static int line[2];
    CHECK_INT(pipe(line), 0);
    pid_t pid = fork();
    if (pid == 0) {
        close(line[1]);
        pthread_t thread;
        pthread_create(&thread, NULL, end_when_hung_up, &line[0]);
        syscall(SYS_exit, 0);
    }
    while (!first_thread_has_ended(pid))
        usleep(1000);
    struct process process = process_identify(pid);
    CHECK(process_running(process));

    close(line[1]);
    CHECK_INT(waitid(P_PID, (id_t)pid, &(siginfo_t){0}, WEXITED | WNOWAIT), 0);
    CHECK(!process_running(process));
    waitpid(pid, NULL, 0);
    close(line[0]);
}
