#include "topologies/lab/privileges.h"

#include <seccomp.h>
#include <string.h>
#include <sys/ipc.h>

#include "base/system/library.h"

/* The "error" that makes a call return 0. */
#define SUCCEED SCMP_ACT_ERRNO(0)

struct libseccomp {
    LIBRARY_FUNCTION(seccomp_init);
    LIBRARY_FUNCTION(seccomp_attr_set);
    LIBRARY_FUNCTION(seccomp_rule_add);
    LIBRARY_FUNCTION(seccomp_load);
    LIBRARY_FUNCTION(seccomp_release);
};

/* Returns 0 or a negative errno, as libseccomp does. It skips calls that this processor lacks. */
static int add_rules(const struct libseccomp *lib, scmp_filter_ctx filter)
{
    static const int calls[] = {
        SCMP_SYS(setuid),      SCMP_SYS(setgid),      SCMP_SYS(setreuid),   SCMP_SYS(setregid),
        SCMP_SYS(setresuid),   SCMP_SYS(setresgid),   SCMP_SYS(setgroups),  SCMP_SYS(chown),
        SCMP_SYS(fchown),      SCMP_SYS(lchown),      SCMP_SYS(fchownat),   SCMP_SYS(setuid32),
        SCMP_SYS(setgid32),    SCMP_SYS(setreuid32),  SCMP_SYS(setregid32), SCMP_SYS(setresuid32),
        SCMP_SYS(setresgid32), SCMP_SYS(setgroups32), SCMP_SYS(chown32),    SCMP_SYS(fchown32),
        SCMP_SYS(lchown32),
    };
    int result = 0;
    for (size_t i = 0; result == 0 && i < ARRAY_SIZE(calls); i++)
        result = lib->seccomp_rule_add(filter, SUCCEED, calls[i], 0);
    /* Servers also give their semaphores away. The command is in the low byte. */
    return result ? result
                  : lib->seccomp_rule_add(filter, SUCCEED, SCMP_SYS(semctl), 1,
                                          SCMP_A2(SCMP_CMP_MASKED_EQ, 0xff, IPC_SET));
}

bool privileges_pretend_to_drop(struct error *error)
{
    static const char *const files[] = {"libseccomp.so.2", NULL};
    struct libseccomp lib;
    const struct library_symbol symbols[] = {
        LIBRARY_SYMBOL(&lib, seccomp_init),     LIBRARY_SYMBOL(&lib, seccomp_attr_set),
        LIBRARY_SYMBOL(&lib, seccomp_rule_add), LIBRARY_SYMBOL(&lib, seccomp_load),
        LIBRARY_SYMBOL(&lib, seccomp_release),  {0},
    };
    if (!library_load(files, "libseccomp2", symbols, error))
        return false;
    scmp_filter_ctx filter = lib.seccomp_init(SCMP_ACT_ALLOW);
    if (!filter)
        return fail(error, "libseccomp cannot start");

    /* Root of a namespace needs no "no new privileges". A 32-bit program runs on, unfiltered. */
    lib.seccomp_attr_set(filter, SCMP_FLTATR_CTL_NNP, 0);
    lib.seccomp_attr_set(filter, SCMP_FLTATR_ACT_BADARCH, SCMP_ACT_ALLOW);
    int result = add_rules(&lib, filter);
    if (result == 0)
        result = lib.seccomp_load(filter);
    lib.seccomp_release(filter);
    return result == 0 || fail(error, "cannot load a seccomp filter: %s", strerror(-result));
}
