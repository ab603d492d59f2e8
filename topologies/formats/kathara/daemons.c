/* Which daemons FRR or Quagga would start on a machine, and which files they would read. */
#include <stdio.h>

#include "base/text/suggest.h"
#include "topologies/formats/kathara/machine.h"

char *machine_file(struct kathara *lab, const struct machine *machine, const char *path)
{
    path += *path == '/';
    bool is_hostlab = starts_with(path, "hostlab/");
    char *name = is_hostlab                     ? xstrdup(strchr(path, '/') + 1)
                 : starts_with(path, "shared/") ? xstrdup(path)
                                                : xasprintf("%s/%s", machine->node->name, path);
    char *text = NULL;
    VECTOR_FOREACH (written, &machine->written)
        if (strcmp(written->path, path) == 0) {
            char *shown = xasprintf("%s, which writes /%s", written->place.file, path);
            problems_enter(lab->problems, shown);
            free(shown);
            text = xstrdup(written->text);
        }
    if (!text)
        text = lab_files_text(lab->files, name, lab->problems);
    free(name);
    return text;
}

static bool has_folder(const struct kathara *lab, const struct machine *machine, const char *folder)
{
    char *name = xasprintf("%s/%s", machine->node->name, folder);
    bool found = lab_files_exist(lab->files, name);
    free(name);
    VECTOR_FOREACH (written, &machine->written)
        found |= starts_with(written->path, folder);
    return found;
}

const char *routing_folder(const struct kathara *lab, const struct machine *machine)
{
    static const char *const folders[] = {"etc/frr", "etc/quagga", "etc/zebra"};
    for (size_t i = 0; i < ARRAY_SIZE(folders); i++)
        if ((!machine->suite || (i == 0) == (strcmp(machine->suite, "frr") == 0)) &&
            has_folder(lab, machine, folders[i]))
            return folders[i];
    return NULL;
}

static char *routing_file(struct kathara *lab, const struct machine *machine, const char *name)
{
    const char *folder = routing_folder(lab, machine);
    return folder ? machine_file(lab, machine, word_printf("%s/%s", folder, name).text) : NULL;
}

static void warn_of_daemon(struct problems *problems, unsigned line, const char *name)
{
    struct suggestion suggestion = {.typed = name};
    for (size_t i = 0; i < ARRAY_SIZE(frr_daemons); i++)
        suggestion_offer(&suggestion, frr_daemons[i].name);
    if (is_one_of(name, "ospf6d ripngd pimd pim6d ldpd nhrpd eigrpd babeld sharpd pbrd bfdd "
                        "fabricd vrrpd pathd "))
        problem_warn(problems, line, "%s is not implemented", name);
    else if (!strchr(name, '_') && !is_one_of(name, "mgmtd watchfrr "))
        problem_warn(problems, line, "skipped: there is no daemon '%s'%s", name,
                     suggestion_hint(&suggestion).text);
}

/* Lines such as bgpd=yes. Quagga also takes a number from 1 to 10. */
static unsigned read_daemons(struct kathara *lab, const struct machine *machine)
{
    char *text = routing_file(lab, machine, "daemons"), *rest = text;
    unsigned daemons = 0;
    for (unsigned number = 1; rest; number++) {
        char name[32], value[8], *line = strsep(&rest, "\n");
        int length = 0;
        if (sscanf(line, " %31[a-zA-Z0-9_]%n", name, &length) != 1 || strchr(name, '_'))
            continue;
        const char *after = line + length + (line[length] == '=');
        if (line[length] != '=' || sscanf(after + strspn(after, "\"'"), "%7[a-z0-9]", value) != 1 ||
            !is_one_of(value, "yes no 0 1 2 3 4 5 6 7 8 9 10 "))
            problem_warn(lab->problems, number, "skipped: did you mean '%s=yes'?", name);
        else if (is_one_of(value, "no 0 "))
            daemons &= ~(unsigned)frr_daemon_named(name);
        else if (frr_daemon_named(name))
            daemons |= frr_daemon_named(name);
        else
            warn_of_daemon(lab->problems, number, name);
    }
    free(text);
    return daemons;
}

static void read_own_files(struct kathara *lab, const struct machine *machine,
                           struct frr_config *config, const char *integrated)
{
    for (size_t i = 0; i < ARRAY_SIZE(frr_daemons); i++) {
        unsigned daemon = frr_daemons[i].daemon;
        char *text = routing_file(lab, machine, word_printf("%s.conf", frr_daemons[i].name).text);
        if (text && integrated)
            problem_warn(lab->problems, 0, "this file is not read, since there is %s", integrated);
        else if (text && !(config->daemons & daemon))
            problem_warn(lab->problems, 0, "this file is not read, since 'daemons' lacks '%s=yes'",
                         frr_daemons[i].name);
        else if (text)
            frr_read(config, lab->problems->within, daemon, text, strlen(text));
        free(text);
    }
}

/* Empty lines in front give the reader the numbers that the lines have in the start-up file. */
static void read_vtysh(const struct passage *vtysh, struct frr_config *config)
{
    struct text lines = {0};
    for (unsigned i = 1; i < vtysh->place.line; i++)
        text_append(&lines, "\n");
    text_append(&lines, vtysh->text);
    frr_read(config, vtysh->place.file, FRR_ALL_DAEMONS, text_string(&lines), lines.length);
    text_free(&lines);
}

unsigned routing_daemons(struct kathara *lab, const struct machine *machine)
{
    return FRR_ZEBRA | (machine->daemons ? machine->daemons : read_daemons(lab, machine));
}

void read_routing(struct kathara *lab, struct machine *machine, struct frr_config *config)
{
    const char *name = config->dialect == DIALECT_FRR ? "frr.conf" : "Quagga.conf";
    char *text = routing_file(lab, machine, name);
    if (text && *text)
        frr_read(config, lab->problems->within, FRR_ALL_DAEMONS, text, strlen(text));
    read_own_files(lab, machine, config, text && *text ? name : NULL);
    free(text);

    const char *other = routing_folder(lab, &(struct machine){machine->node});
    if (other && !routing_folder(lab, machine))
        kathara_warn(lab, machine->suite_place, "%s does not read %s; did you mean to start %s?",
                     machine->suite, other, other + strlen("etc/"));
    VECTOR_FOREACH (vtysh, &machine->vtysh)
        if (machine->suite)
            read_vtysh(vtysh, config);
        else
            kathara_warn(lab, vtysh->place, "skipped: vtysh needs 'systemctl start frr' first");
}
