#include "topologies/lab/virtual/remote.h"

#include <fcntl.h>
#include <inttypes.h>
#include <stdio.h>
#include <sys/prctl.h>
#include <sys/wait.h>
#include <unistd.h>

#include "base/system/files.h"
#include "base/system/unixsocket.h"
#include "topologies/lab/local/local.h"
#include "topologies/lab/local/register.h"
#include "topologies/model/progress.h"

/* No node's name starts with a dot, so these are no node's files. */
#define SOCKET_FILE ".simulator.ctl"
#define LOG_FILE ".simulator.log"

enum { PATIENCE_MILLISECONDS = 200 };

static void note_process(void *context, const char *name, struct process process)
{
    (void)name;
    ((struct remote *)context)->process = process;
}

struct remote remote_open(const char *folder)
{
    struct remote remote = {.folder = folder, .fd = -1};
    register_read(folder, note_process, &remote);
    return remote;
}

void remote_close(struct remote *remote)
{
    if (remote->fd >= 0)
        close(remote->fd);
    remote->fd = -1;
}

/* A lab that is only this process's ends with it. Any other outlives it, in a session of its own.
 */
static bool detach(const struct lab *lab, int listener)
{
    if (lab->is_private ? prctl(PR_SET_PDEATHSIG, SIGTERM) != 0 || setpgid(0, 0) != 0
                        : setsid() < 0)
        return false;
    if (chdir(lab->folder) != 0)
        return false;
    int log = open(LOG_FILE, O_WRONLY | O_CREAT | O_APPEND, 0600);
    int nothing = open("/dev/null", O_RDONLY);
    return log >= 0 && nothing >= 0 && dup2(nothing, STDIN_FILENO) >= 0 &&
           dup2(log, STDOUT_FILENO) >= 0 && dup2(log, STDERR_FILENO) >= 0 &&
           dup2(listener, SIMULATOR_LISTENER) >= 0 && fcntl(SIMULATOR_LISTENER, F_SETFD, 0) == 0;
}

/* Returns only if it fails. What it allocates stays in the parent's heap, so it must free it. */
static void become_simulator(const struct lab *lab, const char *program, int listener,
                             struct error *error)
{
    if (!detach(lab, listener)) {
        error_set_errno(error, "cannot start the simulator");
        return;
    }
    if (!register_self(lab->folder, SIMULATOR_PROGRAM, error))
        return;
    local_shed_inheritance(SIMULATOR_LISTENER + 1);
    if (!local_tether(lab->folder, error))
        return;
    struct word seed = word_printf("%" PRIu64, lab->seed);
    execv(program, (char *[]){SIMULATOR_PROGRAM, lab->folder, seed.text, NULL});
    error_set_errno(error, "cannot run %s, which belongs beside gtopo", program);
}

/* The socket is made here, so that a request can wait in it while the simulator starts. */
bool remote_spawn(struct lab *lab, struct error *error)
{
    char *path = path_join(lab->folder, SOCKET_FILE);
    int listener = unix_listen(path, SOCK_STREAM | SOCK_NONBLOCK, error);
    free(path);
    if (listener < 0)
        return false;
    char *folder = program_folder(), *program = path_join(folder, "grouter");
    pid_t pid = vfork(); /* NOLINT(clang-analyzer-security.insecureAPI.vfork): as in spawn.c */
    if (pid == 0) {
        become_simulator(lab, program, listener, error); /* NOLINT(clang-analyzer-unix.Vfork) */
        dprintf(STDERR_FILENO, "error: %s\n", error->text);
        _exit(EXIT_USAGE);
    }
    bool started = pid > 0 || fail_errno(error, "cannot start the simulator");
    close(listener);
    free(program);
    free(folder);
    *remote_of(lab) = remote_open(lab->folder);
    return started;
}

void remote_explain_end(const struct remote *remote, struct error *error)
{
    char *path = path_join(remote->folder, LOG_FILE);
    local_explain_end(path, "the simulator has ended", error);
    free(path);
}

struct message remote_request(const char *name)
{
    struct message request = {0};
    message_add(&request, name);
    return request;
}

static bool connect_if_needed(struct remote *remote)
{
    if (remote->owner != getpid())
        remote_close(remote);
    if (remote->fd < 0) {
        char *path = path_join(remote->folder, SOCKET_FILE);
        remote->fd = unix_connect(path, SOCK_STREAM, NULL);
        remote->owner = getpid();
        free(path);
    }
    return remote->fd >= 0;
}

/* One instant of a large lab can take minutes, and nothing is known of how far it has come. */
static bool await_simulator(int fd, short direction, struct error *error)
{
    nanos_t began = clock_now(NULL);
    bool shown = false, ready;
    /* After an interrupt it still waits this long, so that whoever tidies up gets quick answers. */
    while (!(ready = poll(&(struct pollfd){fd, direction}, 1, PATIENCE_MILLISECONDS) > 0) &&
           !process_interrupted()) {
        nanos_t seconds = (clock_now(NULL) - began) / SECOND;
        shown = seconds >= 2 && progress_is_shown();
        if (shown) {
            progress_clear();
            fprintf(stderr, "the nodes have been at work for %d s", (int)seconds);
        }
    }
    if (shown)
        progress_clear();
    return ready || fail(error, "interrupted while the simulator was at work");
}

static bool transfer(int fd, struct message *message, short direction, struct error *error)
{
    enum transfer result;
    do
        result = direction == POLLOUT ? message_send(message, fd) : message_receive(message, fd);
    while (result == TRANSFER_PARTIAL && await_simulator(fd, direction, error));
    return result == TRANSFER_DONE;
}

static void print_warnings(const char *lines)
{
    for (size_t length; *lines; lines += length + 1) {
        length = strcspn(lines, "\n");
        progress_clear();
        fprintf(stderr, "warning: %.*s\n", (int)length, lines);
    }
}

bool remote_call(struct remote *remote, struct message *message, struct error *error)
{
    struct error cause = {""};
    bool done = connect_if_needed(remote) && transfer(remote->fd, message, POLLOUT, &cause);
    message_reset(message);
    if (done && transfer(remote->fd, message, POLLIN, &cause)) {
        remote->now = message_take_number(message);
        print_warnings(message_take(message));
        return true;
    }
    message_reset(message);
    remote_close(remote);
    if (cause.text[0])
        error_set(error, "%s", cause.text);
    else if (error)
        remote_explain_end(remote, error);
    return false;
}

bool remote_confirms(struct remote *remote, const char *name, const char *field)
{
    struct message message = remote_request(name);
    message_add(&message, field);
    bool confirmed = remote_call(remote, &message, NULL) && message_take_number(&message);
    message_reset(&message);
    return confirmed;
}
