/*
 * Each node is booted by a process of its own, so they boot side by side. Its lines run in turn.
 * One that does not end, such as a server in the foreground, is left running once it is idle.
 */
#include "topologies/lab/linux/boot.h"

#include <dirent.h>
#include <errno.h>
#include <fcntl.h>
#include <stdio.h>
#include <sys/wait.h>
#include <unistd.h>

#include "base/text/textfile.h"
#include "topologies/lab/linux/kernel/network.h"
#include "topologies/lab/linux/linux.h"
#include "topologies/lab/linux/program.h"
#include "topologies/lab/local/local.h"
#include "topologies/model/programs.h"

#define START_LOG "/var/log/startup.log" /* where Kathara has it */
#define LOOK_INTERVAL (25 * MILLISECOND)
#define LINE_PATIENCE (15 * SECOND)
enum { IDLE_LOOKS = 8, LOG_SHOWN_MAX = 1 << 20 };

/* What the processes of one session have done so far. */
struct activity {
    uint64_t sum; /* of their pids and processor times */
    bool busy;
};

static struct activity activity_of(pid_t session)
{
    struct activity activity = {0};
    DIR *all = opendir("/proc");
    for (const struct dirent *entry; all && (entry = readdir(all));) {
        pid_t pid = (pid_t)strtol(entry->d_name, NULL, 10);
        struct text status = {0}, times = {0};
        if (pid > 0 && getsid(pid) == session &&
            file_read(word_printf("/proc/%d/stat", pid).text, 4096, &status, NULL)) {
            file_read(word_printf("/proc/%d/schedstat", pid).text, 4096, &times, NULL);
            uint64_t used = strtoull(text_string(&times), NULL, 10);
            activity.sum += (uint64_t)pid + used / (uint64_t)(5 * MILLISECOND);
            activity.busy |= strstr(status.bytes, ") R ") || strstr(status.bytes, ") D ") ||
                             strstr(status.bytes, "(sleep) S");
        }
        text_free(&status);
        text_free(&times);
    }
    if (all)
        closedir(all);
    return activity;
}

/* Its status, or 0 if it runs on. */
static int await_line(pid_t shell)
{
    nanos_t deadline = clock_now(NULL) + LINE_PATIENCE;
    uint64_t last = 0;
    int status = 0;
    for (unsigned idle = 0; idle < IDLE_LOOKS && clock_now(NULL) < deadline;) {
        process_sleep(LOOK_INTERVAL);
        if (waitpid(shell, &status, WNOHANG) != 0 || process_interrupted())
            break;
        struct activity now = activity_of(shell);
        idle = now.busy || now.sum != last ? 0 : idle + 1;
        last = now.sum;
    }
    return status;
}

static _Noreturn void become_shell(const struct topo_node *node, const char *script, int log)
{
    int nothing = open("/dev/null", O_RDONLY);
    setsid();
    dup2(nothing, STDIN_FILENO);
    dup2(log, STDOUT_FILENO);
    dup2(log, STDERR_FILENO);
    local_shed_inheritance(STDERR_FILENO + 1);
    setenv("LC_MESSAGES", "C", 1);
    execl("/bin/bash", "bash", "-c", script, node->name, NULL);
    execl("/bin/sh", "sh", "-c", script, node->name, NULL);
    _exit(EXIT_REFUSED);
}

static void warn(const struct topo_node *node, const char *start, const char *text)
{
    struct text shown = {0};
    text_append_escaped(&shown, text, MIN(strlen(text), 400));
    fprintf(stderr, "warning: %s: %s%s\n", node->name, start, text_string(&shown));
    text_free(&shown);
}

/* For a shell's "NAME: command not found", and for what services.sh says. */
static bool report_missing(const struct topo_node *node, char *line)
{
    char *end = strstr(line, ": command not found");
    if (!end) {
        if (strstr(line, " is not installed; "))
            warn(node, "", line);
        return strstr(line, " is not installed; ");
    }
    *end = '\0';
    const char *name = strrchr(line, ' ') ? strrchr(line, ' ') + 1 : line;
    const char *package = program_package(name);
    char *message =
        xasprintf("%s is not installed%s%s", name,
                  package ? "; it comes with Debian's package " : "", package ? package : "");
    warn(node, "", message);
    free(message);
    return true;
}

static void report(const struct topo_node *node, int status, size_t *seen)
{
    struct text log = {0};
    file_read(START_LOG, LOG_SHOWN_MAX, &log, NULL);
    const char *last = "it left no message";
    bool explained = false;
    char *rest = log.length > *seen ? log.bytes + *seen : NULL;
    for (char *line; (line = strsep(&rest, "\n"));) {
        explained |= report_missing(node, line);
        last = *line ? line : last;
    }
    if (status != 0 && !explained)
        warn(node, "a start line failed (see " START_LOG " there): ", last);
    *seen = log.length;
    text_free(&log);
}

static _Noreturn void boot(const struct lab *lab, const struct topo_node *node)
{
    struct error error;
    if (!program_move_in(lab, node, &error)) {
        warn(node, "", error.text);
        _exit(EXIT_REFUSED);
    }
    int log = open(START_LOG, O_WRONLY | O_CREAT | O_TRUNC | O_APPEND, 0644);
    size_t seen = 0;
    for (size_t i = 0; lab->trusted && i < node->start.count && !process_interrupted(); i++) {
        pid_t shell = linux_fork(0);
        if (shell == 0)
            become_shell(node, node->start.items[i].command, log);
        report(node, shell < 0 ? EXIT_REFUSED : await_line(shell), &seen);
    }
    _exit(EXIT_OK);
}

static void pass_on_refusals(const struct lab *lab, const struct topo_node *node)
{
    struct text log = {0};
    lab_read_log(lab, node, 0, &log);
    for (char *rest = log.bytes, *line; (line = strsep(&rest, "\n"));)
        if (starts_with(line, KERNEL_REFUSES))
            warn(node, "", line + strlen("warning: "));
    text_free(&log);
}

void linux_boot(const struct lab *lab, const struct topo_node *only)
{
    VECTOR(pid_t) children = {0};
    fflush(NULL);
    VECTOR_FOREACH (each, &lab->topology->nodes) {
        const struct topo_node *node = *each;
        if (only && node != only)
            continue;
        if (node->network.count && !only)
            pass_on_refusals(lab, node);
        if (!node->files && !(lab->trusted && node->start.count))
            continue;
        pid_t child = linux_fork(0);
        if (child == 0)
            boot(lab, node);
        if (child < 0)
            warn(node, "cannot start a process: ", strerror(errno));
        else
            VECTOR_PUSH(&children, child);
    }
    VECTOR_FOREACH (child, &children)
        while (waitpid(*child, NULL, WNOHANG) == 0 && !process_interrupted())
            process_sleep(2 * MILLISECOND);
    free(children.items);
}
