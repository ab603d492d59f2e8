#include "base/system/machine.h"

#include <limits.h>
#include <stdio.h>
#include <string.h>
#include <sys/resource.h>

#include "base/memory.h"
#include "base/system/files.h"
#include "base/text/text.h"

#define UNKNOWN SIZE_MAX

/* The reserve is this share of each limit, within bounds. */
enum { RESERVE_SHARE = 16, RESERVE_MIN = 32 << 20, RESERVE_MAX = 512 << 20 };

/* The number that follows `key` in a file of the kernel's, in bytes. */
static size_t read_size(const char *folder, const char *name, const char *key)
{
    char text[4096], *end, *path = path_join(folder, name);
    file_read_start(path, text, sizeof text);
    free(path);
    const char *found = strstr(text, key);
    if (!found)
        return UNKNOWN;
    size_t number = strtoull(found + strlen(key), &end, 10);
    if (end == found + strlen(key))
        return UNKNOWN;
    return starts_with(end, " kB") ? number << 10 : number;
}

static size_t left_of(size_t limit, size_t used)
{
    if (limit == UNKNOWN || used == UNKNOWN)
        return UNKNOWN;
    used += MIN(MAX(limit / RESERVE_SHARE, RESERVE_MIN), RESERVE_MAX);
    return limit - MIN(used, limit);
}

/* The files of the two versions of control groups; see cgroups(7). */
static const struct hierarchy {
    const char *entry, *mount, *limit, *used;
} hierarchies[] = {
    {"0::", "/sys/fs/cgroup", "memory.max", "anon "},
    {":memory:", "/sys/fs/cgroup/memory", "memory.limit_in_bytes", "total_rss "},
};

/* Any group above the process's own may have the limit. Cached files can be given back. */
static size_t left_in_groups(const struct hierarchy *hierarchy)
{
    char text[4096];
    file_read_start("/proc/self/cgroup", text, sizeof text);
    const char *entry = strstr(text, hierarchy->entry);
    if (!entry)
        return UNKNOWN;
    entry += strlen(hierarchy->entry);
    char *folder = xasprintf("%s%.*s/", hierarchy->mount, (int)strcspn(entry, "\n"), entry);
    size_t least = UNKNOWN;
    for (char *slash; (slash = strrchr(folder + strlen(hierarchy->mount), '/'));) {
        *slash = '\0';
        size_t limit = read_size(folder, hierarchy->limit, "");
        if (limit >= (size_t)LONG_MAX / 2)
            continue;
        size_t left = left_of(limit, read_size(folder, "memory.stat", hierarchy->used));
        least = MIN(least, left);
    }
    free(folder);
    return least;
}

size_t machine_memory_used(void)
{
    size_t used = read_size("/proc/self", "status", "VmRSS:");
    return used == UNKNOWN ? 0 : used;
}

size_t machine_memory_left(void)
{
    size_t total = read_size("/proc", "meminfo", "MemTotal:");
    size_t available = read_size("/proc", "meminfo", "MemAvailable:");
    size_t least = left_of(total, available == UNKNOWN ? UNKNOWN : total - available);
    for (size_t i = 0; i < ARRAY_SIZE(hierarchies); i++) {
        size_t left = left_in_groups(&hierarchies[i]);
        least = MIN(least, left);
    }
    struct rlimit space;
    if (getrlimit(RLIMIT_AS, &space) == 0 && space.rlim_cur != RLIM_INFINITY) {
        size_t left = left_of(space.rlim_cur, read_size("/proc/self", "status", "VmSize:"));
        least = MIN(least, left);
    }
    return least;
}

size_t machine_allow_all_descriptors(void)
{
    struct rlimit files = {0};
    if (getrlimit(RLIMIT_NOFILE, &files) == 0)
        setrlimit(RLIMIT_NOFILE, &(struct rlimit){files.rlim_max, files.rlim_max});
    return files.rlim_max;
}
