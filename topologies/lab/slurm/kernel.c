/* linux nodes on other machines. What runs there gets our input, output, signals and terminal. */
#include <stdio.h>
#include <sys/ioctl.h>
#include <sys/signalfd.h>
#include <termios.h>
#include <unistd.h>

#include "base/system/files.h"
#include "topologies/lab/slurm/cluster.h"
#include "topologies/lab/slurm/slurm.h"

struct conversation {
    int fd, signals;
    bool has_input;   /* its end has not been sent */
    bool input_waits; /* for TALK_TAKEN */
    int status;       /* -1 until the job has ended */
};

/* A job in the background must not read the terminal. */
static bool may_read_input(void)
{
    pid_t foreground = tcgetpgrp(STDIN_FILENO);
    return foreground < 0 || foreground == getpgrp();
}

static void send_size(int fd)
{
    struct winsize size;
    if (ioctl(STDOUT_FILENO, TIOCGWINSZ, &size) == 0)
        talk_number(fd, TALK_SIZE, (int64_t)size.ws_row << 16 | size.ws_col);
}

static void send_signal(const struct conversation *talk)
{
    struct signalfd_siginfo signal;
    if (read(talk->signals, &signal, sizeof signal) != sizeof signal)
        return;
    if (signal.ssi_signo == SIGWINCH)
        send_size(talk->fd);
    else
        talk_number(talk->fd, TALK_SIGNAL, signal.ssi_signo);
}

static void send_input(struct conversation *talk)
{
    char bytes[65536];
    ssize_t length = read(STDIN_FILENO, bytes, sizeof bytes);
    talk_bytes(talk->fd, TALK_INPUT, bytes, (size_t)MAX(length, 0));
    talk->has_input = length > 0;
    talk->input_waits = true;
}

static bool hear(struct conversation *talk)
{
    struct message message = {0};
    if (!receive_whole(talk->fd, &message, false))
        return false;
    struct text bytes = {0};
    int64_t kind = message_take_number(&message);
    if (kind == TALK_EXIT)
        talk->status = (int)message_take_number(&message);
    else
        bytes_decode(&bytes, message_take(&message));
    talk->input_waits &= kind != TALK_TAKEN;
    write_all(kind == TALK_ERRORS ? STDERR_FILENO : STDOUT_FILENO, bytes.bytes, bytes.length);
    text_free(&bytes);
    message_reset(&message);
    return talk->status < 0;
}

static void converse(struct conversation *talk)
{
    for (bool going = true; going;) {
        bool reads = talk->has_input && !talk->input_waits && may_read_input();
        struct pollfd watched[] = {
            {talk->fd, POLLIN}, {talk->signals, POLLIN}, {reads ? STDIN_FILENO : -1, POLLIN}};
        poll(watched, ARRAY_SIZE(watched), -1);
        if (watched[1].revents)
            send_signal(talk);
        if (watched[2].revents)
            send_input(talk);
        going = !watched[0].revents || hear(talk);
    }
}

/* Returns the job's status, or -1 if the connection is lost. */
static int attend(int fd, bool has_input, bool has_terminal)
{
    static const int passed_on[] = {SIGINT, SIGTERM, SIGHUP, SIGQUIT, SIGWINCH};
    sigset_t signals, before;
    sigemptyset(&signals);
    for (size_t i = 0; i < ARRAY_SIZE(passed_on); i++)
        sigaddset(&signals, passed_on[i]);
    sigprocmask(SIG_BLOCK, &signals, &before);

    struct termios usual, raw;
    has_terminal = has_terminal && tcgetattr(STDIN_FILENO, &usual) == 0;
    if (has_terminal) {
        raw = usual;
        cfmakeraw(&raw);
        tcsetattr(STDIN_FILENO, TCSADRAIN, &raw);
        send_size(fd);
    }
    struct conversation talk = {fd, signalfd(-1, &signals, SFD_CLOEXEC), has_input, .status = -1};
    converse(&talk);
    if (has_terminal)
        tcsetattr(STDIN_FILENO, TCSADRAIN, &usual);
    close(talk.signals);
    sigprocmask(SIG_SETMASK, &before, NULL);
    return talk.status;
}

/* Returns the connection on which the job talks, or -1. `node` may be "". */
static int begin_job(const struct lab *lab, size_t place, enum job job, const char *node,
                     char *const *words, bool has_terminal, struct error *error)
{
    struct message message = cluster_request(lab, "run");
    message_add_number(&message, has_terminal);
    for (char **variable = environ; *variable; variable++)
        if (**variable)
            message_add(&message, *variable);
    message_add(&message, "");
    message_add_number(&message, job);
    message_add(&message, node);
    while (words && *words)
        message_add(&message, *words++);
    bool begun = cluster_call(lab, place, &message, error);
    message_reset(&message);
    fflush(NULL);
    return begun ? cluster_take_connection(lab, place) : -1;
}

static int run_job(const struct lab *lab, const struct topo_node *node, enum job job,
                   char *const *words, struct error *error)
{
    bool has_input = job == JOB_PROGRAM;
    bool has_terminal =
        has_input && isatty(STDIN_FILENO) && isatty(STDOUT_FILENO) && may_read_input();
    int fd = begin_job(lab, cluster_place(lab, node), job, node->name, words, has_terminal, error);
    if (fd < 0)
        return -1;
    int status = attend(fd, has_input, has_terminal);
    close(fd);
    if (status < 0)
        cluster_explain_node(lab, node, error);
    return status;
}

static int run_program(const struct lab *lab, const struct topo_node *node, char *const *arguments,
                       struct error *error)
{
    return run_job(lab, node, JOB_PROGRAM, arguments, error);
}

static enum exit_status run_probe(const struct lab *lab, const struct topo_node *node,
                                  const char *command)
{
    struct error error;
    char *words[] = {xstrdup(command), NULL};
    int status = run_job(lab, node, JOB_PROBE, words, &error);
    free(words[0]);
    if (status < 0)
        fprintf(stderr, "error: %s\n", error.text);
    return status < 0 ? EXIT_REFUSED : (enum exit_status)status;
}

static json_t *ask_probe(const struct lab *lab, const struct topo_node *node, const char *command,
                         struct error *error)
{
    struct message message = cluster_request_about(lab, "probe", node);
    message_add(&message, command);
    bool answered = cluster_call(lab, cluster_place(lab, node), &message, error);
    json_t *reply = answered ? json_loads(message_take(&message), 0, NULL) : NULL;
    message_reset(&message);
    return reply;
}

/* Booting prints only warnings, and an interrupt must stay pending for our caller. */
static void boot(const struct lab *lab, const struct topo_node *only)
{
    VECTOR(int) jobs = {0};
    bool *begun = xcalloc(cluster_size(lab), sizeof *begun);
    VECTOR_FOREACH (node, &lab->topology->nodes) {
        size_t place = cluster_place(lab, *node);
        if ((*node)->kind != KIND_LINUX || (only && *node != only) || begun[place])
            continue;
        begun[place] = true;
        int fd = begin_job(lab, place, JOB_BOOT, only ? only->name : "", NULL, false, NULL);
        if (fd >= 0)
            VECTOR_PUSH(&jobs, fd);
    }
    VECTOR_FOREACH (fd, &jobs) {
        struct conversation talk = {*fd, .status = -1};
        while (await_ready(*fd, POLLIN, true) && hear(&talk))
            continue;
        close(*fd);
    }
    free(jobs.items);
    free(begun);
}

static bool set_mtu(const struct lab *lab, const struct topo_end *end, uint32_t mtu,
                    struct error *error)
{
    struct message message = cluster_request_about(lab, "mtu", end->node);
    message_add(&message, end->interface);
    message_add_number(&message, mtu);
    bool done = cluster_call(lab, cluster_place(lab, end->node), &message, error);
    message_reset(&message);
    return done;
}

static bool follow_topology(const struct lab *lab, const char *request,
                            const struct topo_node *node, struct error *error)
{
    size_t place = cluster_place(lab, node);
    struct message message = cluster_request_about(lab, request, node);
    bool done =
        slurm_update_machine(lab, place, error) && cluster_call(lab, place, &message, error);
    message_reset(&message);
    return done;
}

static bool set_devices(const struct lab *lab, const struct topo_node *node, struct error *error)
{
    return follow_topology(lab, "devices", node, error);
}

static void follow_names(const struct lab *lab, const struct topo_node *node)
{
    follow_topology(lab, "names", node, NULL);
}

const struct backend_kernel slurm_kernel = {
    .ask = ask_probe,
    .run = run_probe,
    .run_program = run_program,
    .boot = boot,
    .set_devices = set_devices,
    .follow_names = follow_names,
    .set_mtu = set_mtu,
};
