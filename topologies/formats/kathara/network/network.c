/* Which program a command is, and the kernel's settings. */
#include <string.h>

#include "base/text/suggest.h"
#include "topologies/formats/kathara/network/private.h"

#define SYSCTL_FOLDER "/proc/sys/"
enum { SYSCTLS_MAX = 1024 };

static bool set_sysctl(struct reading *reading, const char *name, size_t length, const char *value)
{
    static const char letters[] = "abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ"
                                  "0123456789_-./";
    char *path = xasprintf("%.*s", (int)length, name);
    for (char *dot = strchr(path, '/') ? NULL : path; dot && (dot = strchr(dot, '.'));)
        *dot = '/';
    /* Only these belong to the node; the others are the machine's. */
    if (!starts_with(path, "net/") || strstr(path, "..") || path[strspn(path, letters)] ||
        !*value || value[strspn(value, "abcdefghijklmnopqrstuvwxyz0123456789_- ")] ||
        reading->network->sysctls.count == SYSCTLS_MAX) {
        free(path);
        return refuse(reading,
                      "a node can only set a name that starts with 'net.' to a plain value");
    }
    VECTOR_PUSH(&reading->network->sysctls, (struct sysctl){path, xstrdup(value), reading->place});
    return true;
}

static bool read_sysctl(struct reading *reading)
{
    while (take_one_of(reading, "-w -q -qw -wq -e --write --quiet "))
        continue;
    for (const char *word; (word = *reading->next); reading->next++) {
        const char *equals = strchr(word, '=');
        if (*word == '-')
            return leave_unread(reading);
        if (equals == word || (equals && !equals[1]))
            return refuse(reading, "sysctl wants NAME=VALUE without spaces");
        if (equals && !set_sysctl(reading, word, (size_t)(equals - word), equals + 1))
            return false;
    }
    return true;
}

static bool read_echo(struct reading *reading)
{
    take(reading, "-n");
    const char *name = reading->command->output + strlen(SYSCTL_FOLDER);
    char *value = shell_join(reading->next);
    bool done = set_sysctl(reading, name, strlen(name), value);
    free(value);
    return done;
}

static const struct {
    const char *name;
    bool (*read)(struct reading *reading);
} programs[] = {
    {"ip", read_ip},           {"ifconfig", read_ifconfig},
    {"route", read_route},     {"arp", read_arp},
    {"tc", read_tc},           {"sysctl", read_sysctl},
    {"brctl", read_brctl},     {"bridge", read_bridge},
    {"vconfig", read_vconfig},
};

const char *kernel_network_program_like(const char *name)
{
    struct suggestion suggestion = {.typed = name};
    for (size_t i = 0; i < ARRAY_SIZE(programs); i++) {
        if (strcmp(name, programs[i].name) == 0)
            return programs[i].name;
        suggestion_offer(&suggestion, programs[i].name);
    }
    return suggestion.best;
}

enum verdict kernel_network_read(struct kernel_network *network,
                                 const struct shell_command *command, struct problems *problems)
{
    const char *name = basename(command->words[0]);
    bool (*read)(struct reading *) = NULL;
    for (size_t i = 0; i < ARRAY_SIZE(programs); i++)
        if (strcmp(name, programs[i].name) == 0 && !command->output)
            read = programs[i].read;
    if (strcmp(name, "echo") == 0 && command->output && starts_with(command->output, SYSCTL_FOLDER))
        read = read_echo;
    if (!read || command->uncertain)
        return VERDICT_PROGRAM;

    struct reading reading = {
        network, command, command->words + 1, {problems->within, command->line}, problems};
    if (read(&reading))
        return VERDICT_DONE;
    if (reading.unread)
        return VERDICT_PROGRAM;
    problem_warn(problems, command->line, "skipped: %s", reading.error.text);
    return VERDICT_FAILED;
}
