#include "topologies/grade/grade.h"

#include <fcntl.h>
#include <stdio.h>
#include <sys/mman.h>
#include <sys/prctl.h>
#include <sys/resource.h>
#include <sys/wait.h>
#include <unistd.h>

#include "base/system/files.h"
#include "base/text/json.h"
#include "topologies/analysis/check/check.h"
#include "topologies/formats/file.h"
#include "topologies/grade/submission.h"
#include "topologies/lab/folder.h"
#include "topologies/lab/local/register.h"
#include "topologies/lab/virtual/private_lab.h"

#define WATCH_INTERVAL (5 * MILLISECOND)

enum { FILE_SIZE_MAX = 64 << 20 };

struct worker {
    struct submission submission;
    size_t index;
    pid_t pid;
    int report; /* a file in memory */
    char *lab_folder;
    nanos_t deadline;
};

/* A file that lies beside or above another submission could read it, so it may name no file. */
static bool has_own_folder(const struct grading *grading, size_t index)
{
    char *folder = topology_folder_of(grading->paths[index]);
    bool own = folder != NULL;
    for (size_t i = 0; own && i < grading->count; i++)
        own = i == index || !path_is_within(grading->paths[i], folder);
    free(folder);
    return own;
}

static _Noreturn void work(const struct grading *grading, struct worker *worker)
{
    prctl(PR_SET_PDEATHSIG, SIGKILL);
    setrlimit(RLIMIT_CORE, &(struct rlimit){0});
    setrlimit(RLIMIT_FSIZE, &(struct rlimit){FILE_SIZE_MAX, FILE_SIZE_MAX});
    int nothing = open("/dev/null", O_RDWR | O_CLOEXEC);
    for (int fd = STDIN_FILENO; fd <= STDERR_FILENO; fd++)
        if (nothing < 0 || dup2(nothing, fd) < 0)
            _exit(EXIT_FAILURE);
    struct error error;
    worker->submission.has_own_folder = has_own_folder(grading, worker->index);
    json_t *report = submission_grade(&worker->submission, grading->checks, &error);
    struct text text = {0};
    text_append_json(&text, report ? report : json_pack("{so}", "error", json_text(error.text)));
    _exit(write_all(worker->report, text.bytes, text.length) ? EXIT_SUCCESS : EXIT_FAILURE);
}

static bool start(const struct grading *grading, struct worker *worker, struct error *error)
{
    const char *temporary = getenv("TMPDIR");
    char *pattern = path_join(temporary && *temporary ? temporary : "/tmp", "gtopo-grade-XXXXXX");
    worker->submission.scratch = mkdtemp(pattern) ? realpath(pattern, NULL) : NULL;
    free(pattern);
    if (!worker->submission.scratch)
        return fail_errno(error, "cannot make a temporary folder");
    worker->report = memfd_create("report", MFD_CLOEXEC);
    worker->deadline = clock_now(NULL) + MIN(grading->timeout, NEVER / 2);
    fflush(NULL);
    worker->pid = worker->report < 0 ? -1 : fork();
    if (worker->pid == 0)
        work(grading, worker);
    if (worker->pid < 0)
        return fail_errno(error, "cannot start a process");
    worker->lab_folder = private_lab_folder_of(worker->pid, error);
    return worker->lab_folder != NULL;
}

static void add_memory(void *total, const char *node, struct process process)
{
    (void)node;
    char line[256];
    file_read_start(word_printf("/proc/%d/statm", process.pid).text, line, sizeof line);
    /* The second number counts the pages that are in memory. */
    const char *resident = strchr(line, ' ');
    if (resident)
        *(size_t *)total += strtoul(resident, NULL, 10) * (size_t)getpagesize();
}

static bool is_within_limits(const struct grading *grading, const struct worker *worker,
                             struct error *error)
{
    size_t memory = 0;
    add_memory(&memory, NULL, (struct process){worker->pid});
    register_read(worker->lab_folder, add_memory, &memory);
    if (memory > grading->memory)
        return fail(error, "it needs more than the memory limit of %zu MiB", grading->memory >> 20);
    return clock_now(NULL) < worker->deadline ||
           fail(error, "it did not finish within the time limit of %s",
                duration_word(grading->timeout).text);
}

/* It is not reaped, so that its pid, which names its lab's folder, stays taken. */
static bool has_exited(const struct worker *worker, int options)
{
    siginfo_t how = {0};
    return waitid(P_PID, (id_t)worker->pid, &how, WEXITED | WNOWAIT | options) != 0 || how.si_pid;
}

static void clear_away(struct worker *worker)
{
    if (worker->pid > 0) {
        kill(worker->pid, SIGKILL);
        has_exited(worker, 0);
        int lock = worker->lab_folder ? lab_folder_lock(worker->lab_folder, NULL) : -1;
        if (lock >= 0) {
            lab_folder_remove(worker->lab_folder, INTERRUPT_CHECK, NULL);
            close(lock);
        }
        waitpid(worker->pid, NULL, 0);
    }
    if (worker->report >= 0)
        close(worker->report);
    if (worker->submission.scratch)
        folder_remove(worker->submission.scratch, NULL);
    free(worker->submission.scratch);
    free(worker->lab_folder);
}

static json_t *take_report(const struct worker *worker, struct error *error)
{
    lseek(worker->report, 0, SEEK_SET);
    json_t *report = json_loadfd(worker->report, 0, NULL);
    if (json_object_get(report, "checks"))
        return report;
    error_set(error, "%s", json_get_text(report, "error", "it ended the process that graded it"));
    json_decref(report);
    return NULL;
}

/* `report` is NULL for a submission that has failed as a whole. */
static void conclude(const struct grading *grading, struct worker *worker, json_t *report,
                     const char *failure, json_t *reports)
{
    const char *path = worker->submission.path;
    json_t *entry = json_pack("{so so sn sn}", "submission", json_text(path), "error",
                              json_text(report ? NULL : failure), "clock", "note");
    json_object_update_new(entry,
                           report ? report : check_without_lab(path, grading->checks, failure));
    json_array_set_new(reports, worker->index, entry);
    clear_away(worker);
}

/* Returns whether the worker is done with. */
static bool check_worker(const struct grading *grading, struct worker *worker, json_t *reports)
{
    struct error error;
    bool exited = has_exited(worker, WNOHANG);
    if (!exited && is_within_limits(grading, worker, &error))
        return false;
    conclude(grading, worker, exited ? take_report(worker, &error) : NULL, error.text, reports);
    return true;
}

static json_t *summarise(json_t *reports)
{
    size_t i, passed = 0, count = json_array_size(reports);
    const json_t *report;
    json_array_foreach (reports, i, report)
        passed += json_get_flag(report, "ok");
    return json_pack("{sb so so so}", "ok", passed == count, "passed", json_count(passed), "failed",
                     json_count(count - passed), "submissions", reports);
}

json_t *grade_all(const struct grading *grading)
{
    json_t *reports = json_array();
    VECTOR(struct worker) workers = {0};
    /* The nodes of a worker that is killed come to us, so that nobody waits for init. */
    prctl(PR_SET_CHILD_SUBREAPER, 1);
    for (size_t next = 0; (next < grading->count || workers.count) && !process_interrupted();) {
        if (next < grading->count && workers.count < grading->jobs) {
            struct worker worker = {
                {grading->paths[next], .seed = grading->seed}, next, .report = -1};
            struct error error;
            json_array_append_new(reports, json_null());
            if (start(grading, &worker, &error))
                VECTOR_PUSH(&workers, worker);
            else
                conclude(grading, &worker, NULL, error.text, reports);
            next++;
            continue;
        }
        grading->progress("submissions graded", next - workers.count, grading->count);
        process_sleep(WATCH_INTERVAL);
        for (size_t i = workers.count; i-- > 0;)
            if (check_worker(grading, &workers.items[i], reports))
                VECTOR_REMOVE(&workers, i);
    }
    VECTOR_FOREACH (worker, &workers)
        clear_away(worker);
    free(workers.items);
    if (!process_interrupted())
        return summarise(reports);
    json_decref(reports);
    return NULL;
}
