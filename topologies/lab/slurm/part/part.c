#include "topologies/lab/slurm/part/part.h"

#include <arpa/inet.h>
#include <errno.h>
#include <fcntl.h>
#include <glob.h>
#include <stdio.h>
#include <sys/file.h>
#include <sys/prctl.h>
#include <sys/wait.h>
#include <unistd.h>

#include "base/system/files.h"
#include "base/system/unixsocket.h"
#include "topologies/lab/config/config.h"
#include "topologies/lab/folder.h"
#include "topologies/lab/local/local.h"
#include "topologies/lab/slurm/stream/multiplexer.h"

#define END_PATIENCE (5 * SECOND)
enum { KEPT_FD = 3, ANY_PORT = 9 };

struct part {
    const char *machine;
    char *folder;
    struct text version;
};

static struct sockaddr_in socket_address(const char *address, uint16_t port)
{
    struct sockaddr_in result = {.sin_family = AF_INET, .sin_port = htons(port)};
    inet_pton(AF_INET, address ? address : "", &result.sin_addr);
    return result;
}

/* Connecting a UDP socket sends nothing, but has the kernel choose a source address. */
static void greet(const struct part *part, const char *other, struct text *answer)
{
    struct sockaddr_in address = socket_address(other, ANY_PORT);
    if (!address.sin_addr.s_addr)
        address = socket_address(getenv("SLURM_LAUNCH_NODE_IPADDR"), ANY_PORT);
    socklen_t size = sizeof address;
    int fd = socket(AF_INET, SOCK_DGRAM | SOCK_CLOEXEC, 0);
    text_printf(answer, "%s\n", part->version.bytes);
    if (fd < 0)
        return;
    if (connect(fd, (struct sockaddr *)&address, size) == 0 &&
        getsockname(fd, (struct sockaddr *)&address, &size) == 0)
        text_append(answer, IP4_TEXT(ntohl(address.sin_addr.s_addr)));
    close(fd);
}

/*
 * The socket stays open, so no other user gets the port, even while its node is stopped. The node
 * can, by SO_REUSEPORT, which Linux allows to one user only. Since the socket is connected to
 * itself it receives nothing, and a peer is still told when the node is gone. Returns 0 on failure.
 */
static uint16_t hold_port(const char *own_address)
{
    struct sockaddr_in address = socket_address(own_address, 0);
    socklen_t size = sizeof address;
    int fd = socket(AF_INET, SOCK_DGRAM | SOCK_CLOEXEC, 0);
    if (fd < 0)
        return 0;
    if (bind(fd, (struct sockaddr *)&address, size) == 0 &&
        getsockname(fd, (struct sockaddr *)&address, &size) == 0 &&
        connect(fd, (struct sockaddr *)&address, size) == 0 &&
        setsockopt(fd, SOL_SOCKET, SO_REUSEPORT, &(int){1}, sizeof(int)) == 0)
        return ntohs(address.sin_port);
    close(fd);
    return 0;
}

static void hold_ports(const char *address, size_t count, struct text *answer)
{
    uint16_t port = 1;
    for (size_t i = 0; port && i < count; i++) {
        port = hold_port(address);
        text_printf(answer, " %s", port ? word_printf("%u", port).text : strerror(errno));
    }
}

void part_change_folder(const char *wanted, const char *lab_folder)
{
    if (chdir(wanted) == 0)
        return;
    char *files = path_join(lab_folder, CONFINED_FOLDER);
    (void)!chdir(files);
    free(files);
}

static int connect_to_node(const struct part *part, const char *node, const char *client_folder)
{
    part_change_folder(client_folder, part->folder);
    char *path = xasprintf("%s/%s" CONTROL_SUFFIX, part->folder, node);
    int fd = unix_connect(path, SOCK_STREAM | SOCK_NONBLOCK, NULL);
    free(path);
    return fd;
}

/* In a child: keeps one descriptor, as KEPT_FD, and lets go of Slurm's streams. */
static void leave_streams(int kept)
{
    dup2(kept, KEPT_FD);
    fcntl(KEPT_FD, F_SETFD, FD_CLOEXEC);
    closefrom(KEPT_FD + 1);
    int nothing = open("/dev/null", O_RDWR | O_CLOEXEC);
    for (int fd = STDIN_FILENO; fd <= STDERR_FILENO; fd++)
        dup2(nothing, fd);
    close(nothing);
}

static struct endpoint spawn_worker(const struct part *part)
{
    int pair[2];
    if (socketpair(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC, 0, pair) != 0)
        return (struct endpoint){-1};
    pid_t worker = fork();
    if (worker == 0) {
        leave_streams(pair[1]);
        signal(SIGCHLD, SIG_DFL);
        prctl(PR_SET_PDEATHSIG, SIGHUP);
        worker_main(part->machine, part->folder, KEPT_FD);
    }
    close(pair[1]);
    return (struct endpoint){pair[0], MAX(worker, 0)};
}

static struct endpoint serve(void *context, char *line, struct text *answer)
{
    const struct part *part = context;
    const char *kind = strsep(&line, " "), *first = strsep(&line, " ");
    struct endpoint end = {-1};
    if (strcmp(kind, "worker") == 0) {
        end = spawn_worker(part);
    } else if (strcmp(kind, "greet") == 0) {
        greet(part, first, answer);
    } else if (strcmp(kind, "ports") == 0 && line) {
        hold_ports(first, strtoul(line, NULL, 10), answer);
    } else if (strcmp(kind, "node") == 0 && line) {
        end.fd = connect_to_node(part, first, line);
        text_append(answer, end.fd >= 0 ? "+" : "-");
    }
    return end;
}

/* A version that matches nobody's if grouter and gtopo differ here. */
static bool learn_version(struct text *version, struct error *error)
{
    char *folder = program_folder(), *grouter = path_join(folder, "grouter");
    struct text said = {0};
    bool ran = program_output((char *[]){grouter, "--version", NULL}, &said, error);
    if (strcmp(text_string(&said), "grouter " GROUTER_VERSION "\n") == 0)
        text_append(version, PART_VERSION);
    else
        text_printf(version, "'%.*s'", (int)strcspn(text_string(&said), "\n"), text_string(&said));
    text_free(&said);
    free(grouter);
    free(folder);
    return ran;
}

/*
 * The variables are those of the machine where `up` ran, and may name nothing here. A runtime
 * folder would go when the user logs out of this machine. The path must need no quotes, since it
 * takes the place of another in commands.
 */
static char *find_state_folder(struct error *error)
{
    static const char *const variables[] = {"XDG_RUNTIME_DIR", "GTOPO_DIR", "TMPDIR"};
    for (size_t i = 0; i < ARRAY_SIZE(variables); i++) {
        unsetenv(variables[i]);
        const char *own = getenv("GTOPO_DIR");
        char *state = !own || *own == '/' ? state_folder(error) : NULL;
        if (state && !strpbrk(state, " \t\r\"'\\"))
            return state;
        free(state);
    }
    return NULL;
}

/* Slurm may kill everything at once. A part holds its folder's lock for as long as it lives. */
static void remove_abandoned(const char *prefix)
{
    char *pattern = xasprintf("%s*", prefix);
    glob_t found = {0};
    glob(pattern, 0, NULL, &found);
    for (size_t i = 0; i < found.gl_pathc; i++) {
        int fd = open(found.gl_pathv[i], O_RDONLY | O_DIRECTORY | O_NOFOLLOW | O_CLOEXEC);
        if (fd < 0)
            continue;
        if (flock(fd, LOCK_EX | LOCK_NB) == 0)
            lab_folder_remove(found.gl_pathv[i], END_PATIENCE, NULL);
        close(fd);
    }
    globfree(&found);
    free(pattern);
}

static bool make_folder(struct part *part, struct error *error)
{
    char *state = find_state_folder(error);
    if (!state)
        return false;
    char *prefix = xasprintf("%s/.%s,", state, part->machine);
    remove_abandoned(prefix);
    part->folder = xasprintf("%s%d", prefix, getpid());
    char *files = path_join(part->folder, CONFINED_FOLDER);
    bool made = lab_folder_create(part->folder, error) >= 0 && folder_make_private(files, error);
    free(files);
    free(prefix);
    free(state);
    return made;
}

/*
 * A Slurm that follows only process groups kills the part and misses its nodes. So a process
 * outside the group waits for the part to end, and removes what it has left.
 */
static void leave_sweeper(const char *folder)
{
    int alive[2];
    if (pipe2(alive, O_CLOEXEC) != 0)
        return;
    pid_t parent = fork();
    if (parent == 0) {
        leave_streams(alive[0]);
        if (setsid() >= 0 && fork() == 0 && read(KEPT_FD, &(char){0}, 1) == 0)
            lab_folder_remove(folder, END_PATIENCE, NULL);
        _exit(EXIT_OK);
    }
    close(alive[0]);
    if (parent > 0)
        waitpid(parent, NULL, 0);
}

_Noreturn void part_main(const char *machine)
{
    struct part part = {machine};
    struct error error;
    local_shed_inheritance(STDERR_FILENO + 1);
    process_hold_interrupts();
    if (!learn_version(&part.version, &error) || !make_folder(&part, &error)) {
        fprintf(stderr, "error: %s\n", error.text);
        _exit(EXIT_REFUSED);
    }
    leave_sweeper(part.folder);
    /* Nodes become our children, where a Slurm that follows parents finds them. */
    prctl(PR_SET_CHILD_SUBREAPER, 1);
    signal(SIGCHLD, SIG_IGN);

    multiplexer_run((struct multiplexer_ends){STDIN_FILENO, STDOUT_FILENO, -1, serve, &part});
    _exit(lab_folder_remove(part.folder, END_PATIENCE, NULL) ? EXIT_OK : EXIT_REFUSED);
}
