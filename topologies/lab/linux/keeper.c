#include "topologies/lab/linux/keeper.h"

#include <errno.h>
#include <fcntl.h>
#include <poll.h>
#include <sched.h>
#include <signal.h>
#include <sys/ioctl.h>
#include <sys/resource.h>
#include <sys/syscall.h>
#include <sys/uio.h>
#include <unistd.h>

#include <linux/seccomp.h>

#include "base/system/files.h"
#include "topologies/lab/linux/linux.h"

/* On 32-bit processors, the plain names are old calls with 16-bit IDs. */
#ifdef SYS_setuid32
#define NUMBER(name) SYS_##name##32
#else
#define NUMBER(name) SYS_##name
#endif

/*
 * A process's IDs must pass to its children, whose births we do not see. So they are stored in two
 * of its resource limits, which Linux no longer enforces. Three IDs fit in one, and their bits are
 * inverted, so that "unlimited" stands for root.
 */
#define USERS RLIMIT_LOCKS
#define GROUPS RLIMIT_RSS
enum { ID_BITS = 21, ID_MAX = (1 << ID_BITS) - 1 };

#define UNCHANGED ((uint32_t)-1)
enum { REAL, EFFECTIVE, SAVED, IDS };

static const struct id_call {
    int number;
    enum __rlimit_resource store;
    enum operation { GET_REAL, GET_EFFECTIVE, GET_ALL, SET_ONE, SET_TWO, SET_ALL } operation;
} calls[] = {
    {NUMBER(getuid), USERS, GET_REAL},       {NUMBER(getgid), GROUPS, GET_REAL},
    {NUMBER(geteuid), USERS, GET_EFFECTIVE}, {NUMBER(getegid), GROUPS, GET_EFFECTIVE},
    {NUMBER(getresuid), USERS, GET_ALL},     {NUMBER(getresgid), GROUPS, GET_ALL},
    {NUMBER(setuid), USERS, SET_ONE},        {NUMBER(setgid), GROUPS, SET_ONE},
    {NUMBER(setreuid), USERS, SET_TWO},      {NUMBER(setregid), GROUPS, SET_TWO},
    {NUMBER(setresuid), USERS, SET_ALL},     {NUMBER(setresgid), GROUPS, SET_ALL},
};

struct ids {
    uint32_t of[IDS];
};

int keeper_call(size_t index, bool setters_only)
{
    for (size_t i = 0; i < ARRAY_SIZE(calls); i++)
        if ((!setters_only || calls[i].operation >= SET_ONE) && index-- == 0)
            return calls[i].number;
    return -1;
}

static struct ids recall(pid_t pid, enum __rlimit_resource store)
{
    struct ids ids = {0};
    struct rlimit64 limit;
    if (prlimit64(pid, store, NULL, &limit) == 0 && limit.rlim_cur >> IDS * ID_BITS)
        for (int i = 0; i < IDS; i++)
            ids.of[i] = ~limit.rlim_cur >> i * ID_BITS & ID_MAX;
    return ids;
}

/* Under a hard limit this fails, and the process goes on as root. */
static void remember(pid_t pid, enum __rlimit_resource store, struct ids ids)
{
    struct rlimit64 limit = {RLIM64_INFINITY, RLIM64_INFINITY};
    for (int i = 0; i < IDS; i++)
        limit.rlim_cur ^= (uint64_t)(ids.of[i] & ID_MAX) << i * ID_BITS;
    prlimit64(pid, store, &limit, NULL);
}

/* By the rules of setuid(2) and its relatives, since some programs check that they cannot return.
 */
static int change(const struct id_call *call, const struct seccomp_notif *request)
{
    pid_t pid = (pid_t)request->pid;
    struct ids ids = recall(pid, call->store), wanted;
    bool is_root = recall(pid, USERS).of[EFFECTIVE] == 0;
    for (int i = 0; i < IDS; i++)
        wanted.of[i] = (uint32_t)request->data.args[call->operation == SET_ONE ? 0 : i];

    if (call->operation == SET_ONE && !is_root)
        wanted.of[REAL] = wanted.of[SAVED] = UNCHANGED;
    if (call->operation == SET_TWO) {
        uint32_t effective =
            wanted.of[EFFECTIVE] == UNCHANGED ? ids.of[EFFECTIVE] : wanted.of[EFFECTIVE];
        bool saves = wanted.of[REAL] != UNCHANGED || effective != ids.of[REAL];
        wanted.of[SAVED] = saves ? effective : UNCHANGED;
    }
    for (int i = 0; i < IDS; i++) {
        uint32_t id = wanted.of[i] = wanted.of[i] == UNCHANGED ? ids.of[i] : wanted.of[i];
        if (!is_root && id != ids.of[REAL] && id != ids.of[EFFECTIVE] && id != ids.of[SAVED])
            return -EPERM;
    }
    remember(pid, call->store, wanted);
    return 0;
}

/* The arguments are three pointers into the caller's memory. */
static int tell_all(struct ids ids, const struct seccomp_notif *request)
{
    struct iovec ours = {ids.of, sizeof ids.of}, theirs[IDS];
    for (int i = 0; i < IDS; i++) /* NOLINTNEXTLINE(performance-no-int-to-ptr) */
        theirs[i] = (struct iovec){(void *)(uintptr_t)request->data.args[i], sizeof ids.of[i]};
    return process_vm_writev((pid_t)request->pid, &ours, 1, theirs, IDS, 0) < 0 ? -EFAULT : 0;
}

static struct seccomp_notif_resp answer(const struct seccomp_notif *request)
{
    struct seccomp_notif_resp response = {.id = request->id};
    const struct id_call *call = calls;
    while (call->number != request->data.nr)
        call++;
    struct ids ids = recall((pid_t)request->pid, call->store);

    if (call->operation >= SET_ONE)
        response.error = change(call, request);
    else if (!ids.of[REAL] && !ids.of[EFFECTIVE] && !ids.of[SAVED])
        response.flags = SECCOMP_USER_NOTIF_FLAG_CONTINUE; /* the kernel's answer is right */
    else if (call->operation == GET_ALL)
        response.error = tell_all(ids, request);
    else
        response.val = ids.of[call->operation == GET_REAL ? REAL : EFFECTIVE];
    return response;
}

/* The descriptors that the keeper has left, and for which it waits. */
enum { FILTER, NODE, NETWORK };

/* It leaves the node's network, so that `down` does not end it before the programs that need it. */
static void detach(int listener, pid_t node)
{
    sigset_t all;
    sigfillset(&all);
    sigprocmask(SIG_SETMASK, &all, NULL);
    if (unshare(CLONE_FILES) != 0 || dup2(listener, FILTER) < 0 || chdir("/") != 0)
        _exit(1);
    closefrom(FILTER + 1);
    if (syscall(SYS_pidfd_open, node, 0) == NODE)
        open("/proc/self/ns/net", O_RDONLY);
    setsid();
    unshare(CLONE_NEWNET);
}

/* Without their node they are of no use. One may start another meanwhile, hence the rounds. */
static void end_programs(void)
{
    struct processes programs = {0};
    for (int round = 0; round == 0 || (programs.list.count && round < 100); round++) {
        programs.list.count = 0;
        linux_add_namespace_processes(&programs, NETWORK);
        VECTOR_FOREACH (program, &programs.list)
            kill(program->pid, SIGKILL);
        process_sleep(10 * MILLISECOND);
    }
    free(programs.list.items);
}

static _Noreturn void keep(int orders, pid_t node)
{
    int listener;
    if (read(orders, &listener, sizeof listener) != sizeof listener || listener < 0)
        _exit(0);
    detach(listener, node);
    struct pollfd watched[] = {{FILTER, POLLIN}, {fcntl(NODE, F_GETFD) < 0 ? -1 : NODE, POLLIN}};
    while (poll(watched, ARRAY_SIZE(watched), -1) > 0 && !watched[NODE].revents &&
           watched[FILTER].revents & POLLIN) {
        struct seccomp_notif request = {0};
        if (ioctl(FILTER, SECCOMP_IOCTL_NOTIF_RECV, &request) != 0)
            continue; /* the caller has died meanwhile */
        struct seccomp_notif_resp response = answer(&request);
        ioctl(FILTER, SECCOMP_IOCTL_NOTIF_SEND, &response);
    }
    if (watched[NODE].revents)
        end_programs();
    _exit(0);
}

/* The keeper is a grandchild, since a program would be surprised by a child that it did not make.
 */
int keeper_start(pid_t node)
{
    int orders[2];
    if (pipe2(orders, O_CLOEXEC) != 0)
        return -1;
    pid_t child = linux_fork(CLONE_FILES);
    if (child == 0) {
        pid_t keeper = linux_fork(CLONE_FILES);
        if (keeper == 0)
            keep(orders[0], node);
        _exit(keeper < 0);
    }
    return linux_await(child) ? orders[1] : -1;
}

void keeper_serve(int keeper, int listener)
{
    write_all(keeper, &listener, sizeof listener);
}
