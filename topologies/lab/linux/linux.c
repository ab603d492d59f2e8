#include "topologies/lab/linux/linux.h"

#include <errno.h>
#include <fcntl.h>
#include <sched.h>
#include <signal.h>
#include <stdio.h>
#include <sys/socket.h>
#include <sys/syscall.h>
#include <sys/wait.h>
#include <unistd.h>

#include "base/system/files.h"
#include "topologies/lab/linux/kernel/devices.h"
#include "topologies/lab/local/local.h"

/* The C library's fork would let ThreadSanitizer start a thread in the child. */
pid_t linux_fork(unsigned long flags)
{
    return (pid_t)syscall(SYS_clone, flags | SIGCHLD, 0, 0, 0, 0);
}

bool linux_await(pid_t child)
{
    int status = -1;
    while (child > 0 && waitpid(child, &status, 0) < 0 && errno == EINTR)
        continue;
    return status == 0;
}

bool linux_write_setting(const char *path, const char *value)
{
    int fd = open(path, O_WRONLY | O_CLOEXEC);
    if (fd < 0)
        return false;
    bool written = write_all(fd, value, strlen(value));
    close(fd);
    return written;
}

/* A user namespace in which we have these IDs, and the others that `flags` names. */
static bool enter_namespaces(int flags, uid_t uid, gid_t gid)
{
    struct word user = word_printf("%u %u 1", uid, geteuid());
    struct word group = word_printf("%u %u 1", gid, getegid());
    return unshare(CLONE_NEWUSER | flags) == 0 &&
           linux_write_setting("/proc/self/uid_map", user.text) &&
           linux_write_setting("/proc/self/setgroups", "deny") &&
           linux_write_setting("/proc/self/gid_map", group.text);
}

static bool fail_for_namespaces(const char *who, struct error *error)
{
    return fail_errno(error,
                      "%s needs user namespaces, which are closed to this user (see the sysctls "
                      "user.max_user_namespaces and kernel.unprivileged_userns_clone; on Ubuntu, "
                      "load the AppArmor profile as docs/building.md says)",
                      who);
}

static bool become_root_of_namespaces(const char *name, struct error *error)
{
    return (enter_namespaces(CLONE_NEWNET | CLONE_NEWUTS | CLONE_NEWNS, 0, 0) &&
            sethostname(name, strlen(name)) == 0) ||
           fail_for_namespaces("a linux node", error);
}

bool linux_leave_network(struct error *error)
{
    if (unshare(CLONE_NEWNET) != 0 && !enter_namespaces(CLONE_NEWNET, geteuid(), getegid()))
        return fail_for_namespaces("keeping a lab off the machine's network", error);
    return devices_bring_up_loopback(error);
}

bool linux_set_up(const struct topo_node *node, struct error *error)
{
    return become_root_of_namespaces(node->name, error) && devices_create(node, error);
}

bool linux_is_possible(void)
{
    pid_t child = linux_fork(0);
    if (child == 0)
        _exit(!become_root_of_namespaces("probe", NULL) || !devices_are_possible());
    return linux_await(child);
}

bool linux_enter(const struct lab *lab, const struct topo_node *node, struct error *error)
{
    static const char *const kinds[] = {"user", "net", "uts", "mnt"};
    struct process process = local_process(lab, node);
    int fds[ARRAY_SIZE(kinds)];
    for (size_t i = 0; i < ARRAY_SIZE(kinds); i++)
        fds[i] =
            open(word_printf("/proc/%d/ns/%s", process.pid, kinds[i]).text, O_RDONLY | O_CLOEXEC);

    /* Only a check after the opening shows that these are the node's. */
    bool entered = process_running(process);
    if (!entered)
        lab_not_running(node, error);
    for (size_t i = 0; i < ARRAY_SIZE(kinds); i++) {
        entered = entered &&
                  (setns(fds[i], 0) == 0 ||
                   fail_errno(error, "cannot enter the %s namespace of %s", kinds[i], node->name));
        if (fds[i] >= 0)
            close(fds[i]);
    }
    return entered;
}

/* A child that shares our descriptors goes in and opens the socket, since there is no way back. */
int linux_socket(const struct lab *lab, const struct topo_node *node, int domain, int type,
                 int protocol, struct error *error)
{
    int slot = open("/dev/null", O_RDONLY | O_CLOEXEC);
    pid_t child = slot < 0 ? -1 : linux_fork(CLONE_FILES);
    if (child == 0) {
        int fd = linux_enter(lab, node, NULL) ? socket(domain, type, protocol) : -1;
        syscall(SYS_exit, fd < 0 || dup3(fd, slot, O_CLOEXEC) < 0 || close(fd) != 0);
    }
    if (linux_await(child))
        return slot;

    if (lab_node_running(lab, node))
        error_set(error, "cannot open a socket in the namespace of %s", node->name);
    else
        lab_not_running(node, error);
    if (slot >= 0)
        close(slot);
    return -1;
}

bool linux_set_devices(const struct lab *lab, const struct topo_node *node, struct error *error)
{
    pid_t child = linux_fork(0);
    if (child == 0) {
        struct error cause;
        bool done = linux_enter(lab, node, &cause) && devices_follow_plan(node, &cause);
        if (!done)
            dprintf(STDERR_FILENO, "error: %s: %s\n", node->name, cause.text);
        _exit(!done);
    }
    return linux_await(child) || fail(error, "cannot change the devices of %s", node->name);
}
