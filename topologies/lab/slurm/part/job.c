/* A job on a linux node: a child with pipes or a terminal, whose bytes the worker carries. */
#include <errno.h>
#include <fcntl.h>
#include <pty.h>
#include <stdio.h>
#include <sys/signalfd.h>
#include <sys/wait.h>
#include <unistd.h>

#include "topologies/lab/linux/program.h"
#include "topologies/lab/slurm/part/part.h"

enum { LAST_READS_MAX = 64 };

struct child {
    pid_t pid;
    int in, out, errors; /* each is -1 once it has ended */
    struct text input;   /* that it has yet to take */
};

/* Nodes of other machines are not booted here. */
static void boot(struct worker *worker, const struct topo_node *only)
{
    VECTOR_FOREACH (each, &worker->lab->topology->nodes) {
        struct topo_node *node = *each;
        if (!lab_node_running(worker->lab, node)) {
            node->files = NULL;
            node->start.count = node->network.count = 0;
        }
    }
    worker->backend.kernel->boot(worker->lab, only);
}

static int do_job(struct worker *worker)
{
    struct message *request = &worker->request;
    clearenv();
    for (const char *variable; *(variable = message_take(request));)
        putenv(xstrdup(variable));
    int64_t job = message_take_number(request);
    const struct topo_node *node = worker_take_node(worker);
    if (job == JOB_BOOT) {
        boot(worker, node);
        return EXIT_OK;
    }
    if (node && job == JOB_PROBE)
        return (int)worker->backend.kernel->run(worker->lab, node, message_take(request));

    VECTOR(char *) words = {0};
    while (message_has_more(request))
        VECTOR_PUSH(&words, xstrdup(message_take(request)));
    VECTOR_PUSH(&words, NULL);
    int status =
        node ? worker->backend.kernel->run_program(worker->lab, node, words.items, &worker->error)
             : -1;
    free(words.items);
    if (status < 0)
        fprintf(stderr, "error: %s\n", worker->error.text);
    return status < 0 ? EXIT_REFUSED : status;
}

static _Noreturn void become_job(struct worker *worker, const int streams[3], bool has_terminal)
{
    if (has_terminal && setsid() >= 0)
        ioctl(streams[0], TIOCSCTTY, 0);
    for (int fd = STDIN_FILENO; fd <= STDERR_FILENO; fd++)
        dup2(streams[fd], fd);
    closefrom(STDERR_FILENO + 1);
    sigset_t none;
    sigemptyset(&none);
    sigprocmask(SIG_SETMASK, &none, NULL);
    setvbuf(stdout, NULL, _IOLBF, 0);
    int status = do_job(worker);
    fflush(NULL);
    _exit(status);
}

/* A worker that fails here ends soon, and its descriptors with it. */
static bool spawn(struct worker *worker, bool has_terminal, struct child *child)
{
    int in[2], out[2], errors[2] = {-1, -1};
    if (has_terminal ? openpty(&in[1], &in[0], NULL, NULL, NULL) != 0
                     : pipe(in) != 0 || pipe(out) != 0 || pipe(errors) != 0)
        return fail_errno(&worker->error, "cannot make streams on %s", worker->machine);
    if (has_terminal) {
        out[0] = dup(in[1]);
        out[1] = dup(in[0]);
        errors[1] = dup(in[0]);
    }
    int streams[] = {in[0], out[1], errors[1]};
    *child = (struct child){fork(), in[1], out[0], errors[0]};
    if (child->pid == 0)
        become_job(worker, streams, has_terminal);
    if (child->pid < 0)
        return fail_errno(&worker->error, "cannot start a process on %s", worker->machine);
    for (size_t i = 0; i < ARRAY_SIZE(streams); i++)
        close(streams[i]);
    fcntl(child->in, F_SETFL, O_NONBLOCK);
    fcntl(child->out, F_SETFL, O_NONBLOCK);
    fcntl(child->errors, F_SETFL, O_NONBLOCK);
    return true;
}

static void end_stream(int *fd)
{
    if (*fd >= 0)
        close(*fd);
    *fd = -1;
}

/* Whether there was any. */
static bool pass_output_on(int connection, int *fd, enum talk kind)
{
    char bytes[32768];
    ssize_t length = *fd < 0 ? 0 : read(*fd, bytes, sizeof bytes);
    if (length == 0 || (length < 0 && errno != EAGAIN))
        end_stream(fd);
    return length > 0 && talk_bytes(connection, kind, bytes, (size_t)length);
}

/* Input that the child has closed is never taken, so no more comes. */
static void pass_input_on(int connection, struct child *child)
{
    ssize_t length = write(child->in, child->input.bytes, child->input.length);
    if (length < 0 && errno != EAGAIN)
        end_stream(&child->in);
    text_remove_front(&child->input, (size_t)MAX(length, 0));
    if (child->input.length == 0)
        talk_bytes(connection, TALK_TAKEN, "", 0);
}

/* False if gtopo has gone. */
static bool hear(int connection, struct child *child)
{
    struct message message = {0};
    if (!receive_whole(connection, &message, false))
        return false;
    int64_t kind = message_take_number(&message);
    if (kind == TALK_INPUT) {
        bytes_decode(&child->input, message_take(&message));
        if (child->input.length == 0)
            end_stream(&child->in);
    } else if (kind == TALK_SIGNAL) {
        kill(child->pid, (int)message_take_number(&message));
    } else {
        int64_t size = message_take_number(&message);
        ioctl(child->in, TIOCSWINSZ, &(struct winsize){(uint16_t)(size >> 16), (uint16_t)size});
    }
    message_reset(&message);
    return true;
}

/* Returns the child's status. If gtopo goes first the child is killed, as on one machine. */
static int attend(int connection, struct child *child, int endings)
{
    int status = 0;
    while (waitpid(child->pid, &status, WNOHANG) == 0) {
        struct pollfd watched[] = {{connection, POLLIN},
                                   {child->input.length ? child->in : -1, POLLOUT},
                                   {child->out, POLLIN},
                                   {child->errors, POLLIN},
                                   {endings, POLLIN}};
        poll(watched, ARRAY_SIZE(watched), -1);
        if (watched[1].revents)
            pass_input_on(connection, child);
        if (watched[0].revents && !hear(connection, child))
            kill(child->pid, SIGKILL);
        pass_output_on(connection, &child->out, TALK_OUTPUT);
        pass_output_on(connection, &child->errors, TALK_ERRORS);
        if (watched[4].revents)
            (void)!read(endings, &(struct signalfd_siginfo){0}, sizeof(struct signalfd_siginfo));
    }
    return program_exit_status(status);
}

bool worker_run_job(struct worker *worker)
{
    sigset_t ending;
    sigemptyset(&ending);
    sigaddset(&ending, SIGCHLD);
    sigprocmask(SIG_BLOCK, &ending, NULL);
    struct child child;
    if (!worker_open_lab(worker) || !spawn(worker, message_take_number(&worker->request), &child))
        return false;
    worker_reply_early(worker);
    int status = attend(worker->fd, &child, signalfd(-1, &ending, SFD_CLOEXEC));

    /* A daemon that the job has left may hold the pipes, so their end is not waited for. */
    for (unsigned i = 0; i < LAST_READS_MAX; i++) {
        bool more = pass_output_on(worker->fd, &child.out, TALK_OUTPUT);
        if (!pass_output_on(worker->fd, &child.errors, TALK_ERRORS) && !more)
            break;
    }
    talk_number(worker->fd, TALK_EXIT, status);
    _exit(EXIT_OK);
}
