#include "topologies/lab/slurm/stream/gateway.h"

#include <fcntl.h>
#include <stdio.h>
#include <sys/prctl.h>
#include <sys/wait.h>
#include <unistd.h>

#include "base/system/unixsocket.h"
#include "topologies/lab/local/local.h"
#include "topologies/lab/local/register.h"
#include "topologies/lab/slurm/stream/multiplexer.h"
#include "topologies/lab/slurm/stream/protocol.h"

enum { LISTENER = 3 };

static char *machine_path(const char *folder, const struct machine *machine, const char *suffix)
{
    return xasprintf("%s/.machine-%s%s", folder, machine->name, suffix);
}

static char *own_path(void)
{
    char *path = realpath("/proc/self/exe", NULL);
    return path ? path : xstrdup("gtopo");
}

/* Returns only if it fails. */
static void become_gateway(const char *folder, const struct machine *machine, int listener,
                           struct error *error)
{
    char *path = machine_path(folder, machine, LOG_SUFFIX);
    int log = open(path, O_WRONLY | O_CREAT | O_APPEND, 0600), nothing = open("/dev/null", O_RDWR);
    free(path);
    error_set_errno(error, "cannot open a log");
    if (log < 0 || nothing < 0 || dup2(nothing, STDIN_FILENO) < 0 ||
        dup2(nothing, STDOUT_FILENO) < 0 || dup2(log, STDERR_FILENO) < 0 ||
        dup2(listener, LISTENER) < 0 || fcntl(LISTENER, F_SETFD, 0) != 0 || chdir("/") != 0 ||
        !register_self(folder, machine->name, error))
        return;
    unsetenv("GTOPO_PRELOAD");
    local_shed_inheritance(LISTENER + 1);
    if (!local_tether(folder, error))
        return;
    char *program = own_path();
    execl(program, program, GATEWAY_WORD, folder, machine->name,
          word_printf("%u", machine->cores).text, NULL);
    error_set_errno(error, "cannot run %s", program);
    free(program);
}

/* The socket is made here, so that a request can wait in it while Slurm starts the part. */
bool gateway_spawn(const char *folder, const struct machine *machine, struct error *error)
{
    char *path = machine_path(folder, machine, CONTROL_SUFFIX);
    int listener = unix_listen(path, SOCK_STREAM | SOCK_NONBLOCK, error), registered[2];
    free(path);
    if (listener < 0)
        return false;
    bool piped = pipe2(registered, O_CLOEXEC) == 0;
    pid_t parent = piped ? fork() : -1;
    if (parent == 0) {
        if (setsid() < 0 || fork() != 0)
            _exit(EXIT_OK);
        become_gateway(folder, machine, listener, error);
        dprintf(STDERR_FILENO, "error: %s\n", error->text);
        _exit(EXIT_REFUSED);
    }
    bool spawned = parent > 0 || fail_errno(error, "cannot start a process");
    close(listener);
    if (piped) {
        /* The gateway keeps the pipe open until it is in the register. */
        close(registered[1]);
        (void)!read(registered[0], &(char){0}, 1);
        close(registered[0]);
    }
    if (spawned)
        waitpid(parent, NULL, 0);
    return spawned;
}

/*
 * Each machine is a job step of its own, so that the loss of one leaves the others. --overlap lets
 * other labs and programs run in the same allocation.
 */
static _Noreturn void become_srun(const char *machine, const char *cores)
{
    /* With these, srun would change or redirect the streams, or ask for more than one task. */
    static const char *const unwanted[] = {
        "SLURM_LABELIO",         "SLURM_UNBUFFEREDIO",  "SLURM_STDINMODE",
        "SLURM_STDOUTMODE",      "SLURM_STDERRMODE",    "SLURM_DISTRIBUTION",
        "SLURM_NTASKS_PER_NODE", "SLURM_CPUS_PER_TASK", "SLURM_TRES_PER_TASK"};
    for (size_t i = 0; i < ARRAY_SIZE(unwanted); i++)
        unsetenv(unwanted[i]);
    prctl(PR_SET_PDEATHSIG, SIGTERM);
    local_shed_inheritance(STDERR_FILENO + 1);
    execlp("srun", "srun", "--nodes=1", "--ntasks=1", "--nodelist", machine, "--cpus-per-task",
           cores, "--overlap", "--mpi=none", "--export=ALL", "--chdir=/", "--job-name=gtopo",
           "--quiet", own_path(), PART_WORD, machine, NULL);
    perror("error: cannot run srun");
    _exit(EXIT_REFUSED);
}

static bool await_end(pid_t child, nanos_t patience)
{
    nanos_t deadline = clock_now(NULL) + patience;
    while (waitpid(child, NULL, WNOHANG) == 0) {
        if (clock_now(NULL) > deadline)
            return false;
        process_sleep(5 * MILLISECOND);
    }
    return true;
}

_Noreturn void gateway_main(const char *folder, const char *machine, const char *cores)
{
    (void)folder; /* it is there for whoever reads `ps` */
    process_hold_interrupts();
    int down[2], up[2];
    pid_t srun = pipe2(down, O_CLOEXEC) == 0 && pipe2(up, O_CLOEXEC) == 0 ? fork() : -1;
    if (srun < 0) {
        perror("error: cannot start srun");
        _exit(EXIT_REFUSED);
    }
    if (srun == 0) {
        dup2(down[0], STDIN_FILENO);
        dup2(up[1], STDOUT_FILENO);
        become_srun(machine, cores);
    }
    close(down[0]);
    close(up[1]);

    enum stream_end result = multiplexer_run((struct multiplexer_ends){up[0], down[1], LISTENER});
    if (result == STREAM_SILENT)
        fprintf(stderr, "error: it has not answered for %d s\n", STREAM_SILENT_SECONDS_MAX);
    close(LISTENER);
    close(down[1]); /* which tells the part to end */
    if (result == STREAM_SILENT || !await_end(srun, PART_END_PATIENCE)) {
        kill(srun, SIGTERM);
        if (!await_end(srun, SECOND))
            kill(srun, SIGKILL);
        await_end(srun, SECOND);
    }
    _exit(EXIT_OK);
}

int gateway_connect(const char *folder, const struct machine *machine, const char *line)
{
    char *path = machine_path(folder, machine, CONTROL_SUFFIX);
    int fd = unix_connect(path, SOCK_STREAM, NULL);
    free(path);
    if (fd < 0 || send(fd, line, strlen(line), MSG_NOSIGNAL) == (ssize_t)strlen(line))
        return fd;
    close(fd);
    return -1;
}

bool gateway_is_serving(const char *folder, const struct machine *machine)
{
    int fd = gateway_connect(folder, machine, "");
    if (fd >= 0)
        close(fd);
    return fd >= 0;
}

void gateway_explain_loss(const char *folder, const struct machine *machine, struct error *error)
{
    char *path = machine_path(folder, machine, LOG_SUFFIX);
    local_explain_end(path, "its job step has ended", error);
    free(path);
}
