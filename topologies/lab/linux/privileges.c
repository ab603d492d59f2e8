#include "topologies/lab/linux/privileges.h"

#include <errno.h>
#include <seccomp.h>
#include <string.h>
#include <sys/ipc.h>

#include "base/system/library.h"
#include "topologies/lab/linux/keeper.h"

/* The "error" that makes a call return 0. */
#define SUCCEED SCMP_ACT_ERRNO(0)

struct libseccomp {
    LIBRARY_FUNCTION(seccomp_init);
    LIBRARY_FUNCTION(seccomp_attr_set);
    LIBRARY_FUNCTION(seccomp_rule_add);
    LIBRARY_FUNCTION(seccomp_load);
    LIBRARY_FUNCTION(seccomp_notify_fd);
    LIBRARY_FUNCTION(seccomp_release);
};

/* Without a keeper, IDs are set as files are given away, and a program that looks is still root. */
static int add_rules(const struct libseccomp *lib, scmp_filter_ctx filter, bool has_keeper)
{
    static const int giving[] = {
        SCMP_SYS(chown),    SCMP_SYS(fchown),    SCMP_SYS(lchown),
        SCMP_SYS(chown32),  SCMP_SYS(fchown32),  SCMP_SYS(lchown32),
        SCMP_SYS(fchownat), SCMP_SYS(setgroups), SCMP_SYS(setgroups32),
    };
    int result = 0;
    for (size_t i = 0; result == 0 && i < ARRAY_SIZE(giving); i++)
        result = lib->seccomp_rule_add(filter, SUCCEED, giving[i], 0);
    for (size_t i = 0; result == 0 && keeper_call(i, !has_keeper) >= 0; i++)
        result = lib->seccomp_rule_add(filter, has_keeper ? SCMP_ACT_NOTIFY : SUCCEED,
                                       keeper_call(i, !has_keeper), 0);
    /* Servers also give their semaphores away. The command is in the low byte. */
    return result ? result
                  : lib->seccomp_rule_add(filter, SUCCEED, SCMP_SYS(semctl), 1,
                                          SCMP_A2(SCMP_CMP_MASKED_EQ, 0xff, IPC_SET));
}

/* Returns 0 or a negative errno, as libseccomp does. `keeper` is -1 for none. */
static int load_filter(const struct libseccomp *lib, int keeper)
{
    scmp_filter_ctx filter = lib->seccomp_init(SCMP_ACT_ALLOW);
    int result = -ENOMEM;
    if (filter) {
        /* Root of a namespace needs no "no new privileges". A 32-bit program runs unfiltered. */
        lib->seccomp_attr_set(filter, SCMP_FLTATR_CTL_NNP, 0);
        lib->seccomp_attr_set(filter, SCMP_FLTATR_ACT_BADARCH, SCMP_ACT_ALLOW);
        result = add_rules(lib, filter, keeper >= 0);
    }
    if (result == 0)
        result = lib->seccomp_load(filter);
    if (keeper >= 0)
        keeper_serve(keeper, result == 0 ? lib->seccomp_notify_fd(filter) : -1);
    lib->seccomp_release(filter);
    return result;
}

bool privileges_pretend_to_drop(pid_t node, struct error *error)
{
    static const char *const files[] = {"libseccomp.so.2", NULL};
    struct libseccomp lib;
    const struct library_symbol symbols[] = {
        LIBRARY_SYMBOL(&lib, seccomp_init),
        LIBRARY_SYMBOL(&lib, seccomp_attr_set),
        LIBRARY_SYMBOL(&lib, seccomp_rule_add),
        LIBRARY_SYMBOL(&lib, seccomp_load),
        LIBRARY_SYMBOL(&lib, seccomp_notify_fd),
        LIBRARY_SYMBOL(&lib, seccomp_release),
        {0},
    };
    if (!library_load(files, "libseccomp2", symbols, error))
        return false;
    /* Linux allows a process one listener, and a container may have taken that place. */
    int result = load_filter(&lib, keeper_start(node));
    if (result != 0)
        result = load_filter(&lib, -1);
    return result == 0 || fail(error, "cannot load a seccomp filter: %s", strerror(-result));
}
