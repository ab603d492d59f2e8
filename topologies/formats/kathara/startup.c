/* What each command of a start-up file means for the machine. */
#include <stdio.h>
#include <unistd.h>

#include "base/text/suggest.h"
#include "topologies/formats/kathara/machine.h"
#include "topologies/model/programs.h"

#define INTERFACES_FILE "etc/network/interfaces"
#define RADVD_FILE "etc/radvd.conf"
#define ROUTING_SERVICES "frr quagga zebra "

struct startup {
    struct kathara *lab;
    struct machine *machine;
    unsigned line; /* if not 0, that of every command, as for [exec] */
    bool within_ifup;
};

static enum verdict handle(void *context, const struct shell_command *command);

static struct place place_of(const struct startup *startup, const struct shell_command *command)
{
    return (struct place){startup->lab->problems->within, command->line};
}

static enum verdict handle_for_ifup(void *context, const struct shell_command *command)
{
    struct startup *startup = context;
    struct machine *machine = startup->machine;
    if (command->count == 2 && strcmp(command->words[0], "dhclient") == 0) {
        VECTOR_PUSH(&machine->dhcp_devices, xstrdup(command->words[1]));
        return VERDICT_DONE;
    }
    size_t before = machine->programs.count;
    enum verdict verdict = handle(startup, command);
    if (machine->programs.count > before)
        VECTOR_PUSH(&machine->scripts, xstrdup(machine->programs.items[before].text));
    return verdict;
}

/* Each interface comes up once, however often networking is restarted. */
static enum verdict bring_up(const struct startup *startup, const char *only)
{
    struct problems *problems = startup->lab->problems;
    if (startup->within_ifup || startup->machine->networking_is_up)
        return VERDICT_DONE;
    const char *before = problems->within;
    char *text = machine_file(startup->lab, startup->machine, INTERFACES_FILE);
    struct startup inner = {startup->lab, startup->machine, .within_ifup = true};
    if (text)
        ifup_read(&(struct ifup){text, only, problems, handle_for_ifup, &inner});
    startup->machine->networking_is_up = text && !only;
    problems->within = before;
    free(text);
    return VERDICT_DONE;
}

static enum verdict start_radvd(struct startup *startup, const struct shell_command *command)
{
    const char *path = RADVD_FILE;
    for (char **word = command->words + 1; *word && word[1]; word++)
        if (is_one_of(*word, "-C --config "))
            path = word[1];
    read_radvd(startup->lab, startup->machine, path, place_of(startup, command));
    return VERDICT_HARMLESS;
}

static enum verdict read_service(struct startup *startup, const struct shell_command *command,
                                 const char *unit, const char *action)
{
    struct problems *problems = startup->lab->problems;
    struct word name = word_printf("%.*s", (int)MIN(strcspn(unit, "."), 60), unit);
    bool starts = is_one_of(action, "start restart reload force-reload ");
    if (!starts && !is_one_of(action, "stop status enable disable daemon-reload ")) {
        struct suggestion suggestion = {.typed = action};
        suggestion_offer(&suggestion, "start");
        suggestion_offer(&suggestion, "restart");
        if (!suggestion.best && !is_one_of(unit, "start restart "))
            return VERDICT_PROGRAM;
        problem_warn(problems, command->line, "skipped: '%.40s' is no action; did you mean '%s'?",
                     action, suggestion.best ? suggestion.best : unit);
        return VERDICT_FAILED;
    }
    if (is_one_of(name.text, ROUTING_SERVICES) && (starts || strcmp(action, "stop") == 0)) {
        startup->machine->suite = !starts ? NULL : name.text[0] == 'f' ? "frr" : "quagga";
        startup->machine->suite_place = place_of(startup, command);
        return VERDICT_HARMLESS;
    }
    if (!starts)
        return VERDICT_HARMLESS;
    if (strcmp(name.text, "networking") == 0)
        return bring_up(startup, NULL);
    if (strcmp(name.text, "radvd") == 0)
        return start_radvd(startup, command);
    const char *meant = service_like(name.text);
    if (!meant || strcmp(meant, name.text) == 0 ||
        access(word_printf("/etc/init.d/%s", name.text).text, F_OK) == 0)
        return VERDICT_PROGRAM;
    problem_warn(problems, command->line, "skipped: there is no service '%s'; did you mean '%s'?",
                 name.text, meant);
    return VERDICT_FAILED;
}

static enum verdict read_systemctl(struct startup *startup, const struct shell_command *command)
{
    const char *action = NULL;
    bool now = false;
    enum verdict worst = VERDICT_DONE;
    for (char **word = command->words + 1; *word; word++)
        now |= strcmp(*word, "--now") == 0;
    for (char **word = command->words + 1; *word; word++) {
        if (**word == '-')
            continue;
        if (!action) {
            action = now && strcmp(*word, "enable") == 0 ? "start" : *word;
            continue;
        }
        enum verdict verdict = read_service(startup, command, *word, action);
        worst = MAX(worst, verdict);
    }
    return worst;
}

static enum verdict read_vtysh(struct startup *startup, const struct shell_command *command)
{
    struct text lines = {0};
    struct place place = place_of(startup, command);
    for (char **word = command->words + 1; *word && word[1]; word++) {
        char *file = is_one_of(*word, "-f --inputfile ")
                         ? machine_file(startup->lab, startup->machine, word[1])
                         : NULL;
        if (file || is_one_of(*word, "-c --command "))
            text_printf(&lines, "%s\n", file ? file : word[1]);
        free(file);
    }
    startup->lab->problems->within = place.file;
    if (command->input)
        text_append(&lines, command->input);
    place.line += command->input != NULL;
    VECTOR_PUSH(&startup->machine->vtysh, (struct passage){NULL, text_take(&lines), place});
    return VERDICT_HARMLESS;
}

/* For sed -i s/OLD/NEW/, where OLD is plain text. */
static char *substituted(const char *text, const char *script)
{
    char old[128], new[128];
    if (!text || sscanf(script, "s/%127[^]/\\[*$&]/%127[^/\\&]/", old, new) != 2)
        return NULL;
    struct text result = {0};
    const char *wanted = old + (*old == '^');
    for (const char *found;
         *wanted && (found = strstr(text, wanted)) && result.length < LAB_FILE_MAX;
         text = found + strlen(wanted))
        text_printf(&result, "%.*s%s", (int)(found - text), text, new);
    text_append(&result, text);
    return text_take(&result);
}

/* What echo, cat, cp or sed leaves in the file at `path`; NULL if that cannot be known. */
static char *written_text(struct startup *startup, const struct shell_command *command,
                          const char *path)
{
    const char *name = basename(command->words[0]);
    char *old = machine_file(startup->lab, startup->machine, path), *text = NULL;
    if (command->output && strcmp(name, "echo") == 0 && !is_one_of(command->words[1], "-e -n ")) {
        char *line = shell_join(command->words + 1);
        text = xasprintf("%s%s\n", command->appends && old ? old : "", line);
        free(line);
    } else if (command->output && strcmp(name, "cat") == 0 && command->input) {
        text = xasprintf("%s%s", command->appends && old ? old : "", command->input);
    } else if (strcmp(name, "cp") == 0 && command->count == 3) {
        text = machine_file(startup->lab, startup->machine, command->words[1]);
    } else if (strcmp(name, "sed") == 0 && command->count == 4 &&
               !strcmp(command->words[1], "-i")) {
        text = substituted(old, command->words[2]);
    }
    free(old);
    return text;
}

/* Some labs make their routers' files in the start-up file. */
static bool writes_routing_file(struct startup *startup, const struct shell_command *command)
{
    const char *path = command->output ? command->output : command->words[command->count - 1];
    char folder[8];
    if (sscanf(path, "/etc/%7[a-z]/", folder) != 1 ||
        !is_one_of(folder, "frr quagga zebra network radvd "))
        return false;
    struct place place = place_of(startup, command);
    char *text = written_text(startup, command, path + 1);
    startup->lab->problems->within = place.file;
    if (!text || strlen(text) > LAB_FILE_MAX) {
        free(text);
        return false;
    }
    VECTOR_FOREACH (old, &startup->machine->written)
        if (strcmp(old->path, path + 1) == 0) {
            free(old->text);
            old->text = text;
            return true;
        }
    VECTOR_PUSH(&startup->machine->written, (struct passage){xstrdup(path + 1), text, place});
    return true;
}

static enum verdict read_unknown(const struct startup *startup, const struct shell_command *command)
{
    const char *name = command->words[0], *meant = kernel_network_program_like(name);
    struct suggestion suggestion = {.typed = name};
    suggestion_offer(&suggestion, "systemctl");
    meant = meant ? meant : suggestion.best;
    if (!meant || strcmp(meant, name) == 0 || strchr(name, '/') || program_package(name) ||
        access(word_printf("/usr/bin/%.40s", name).text, F_OK) == 0 ||
        access(word_printf("/usr/sbin/%.40s", name).text, F_OK) == 0)
        return VERDICT_PROGRAM;
    problem_warn(startup->lab->problems, command->line,
                 "skipped: there is no command '%s'; did you mean '%s'?", name, meant);
    return VERDICT_FAILED;
}

static enum verdict judge(struct startup *startup, const struct shell_command *command)
{
    struct machine *machine = startup->machine;
    char **words = command->words;
    const char *name = basename(words[0]);
    if (is_one_of(name, "p4c p4c-bm2-ss simple_switch simple_switch_CLI simple_switch_grpc "))
        kathara_needs(startup->lab, command->line, "P4");
    if (is_one_of(name, "ovs-ofctl ryu-manager pox.py ") ||
        (strcmp(name, "ovs-vsctl") == 0 && is_one_of(words[1], "set-controller ")))
        kathara_needs(startup->lab, command->line, "OpenFlow");
    if (!command->output && is_one_of(name, "echo printf sleep chmod chown mkdir touch "))
        return VERDICT_HARMLESS;
    if (command->uncertain) {
        machine->network.is_partly_unknown = true;
        return VERDICT_PROGRAM;
    }

    if (strcmp(name, "systemctl") == 0)
        return read_systemctl(startup, command);
    if (strcmp(name, "service") == 0 && command->count >= 3)
        return read_service(startup, command, words[1], words[2]);
    if ((strstr(words[0], "/etc/init.d/") || strcmp(name, "frrinit.sh") == 0) && words[1])
        return read_service(startup, command, strchr(name, '.') ? "frr" : name, words[1]);
    if (strcmp(name, "ifup") == 0) {
        for (char **word = words + 1; *word; word++)
            bring_up(startup, **word == '-' ? NULL : *word);
        return VERDICT_DONE;
    }
    if (strcmp(name, "radvd") == 0)
        return start_radvd(startup, command);
    if (strcmp(name, "vtysh") == 0)
        return read_vtysh(startup, command);
    if (frr_daemon_named(name)) {
        machine->daemons |= frr_daemon_named(name);
        machine->suite = strstr(words[0], "frr") ? "frr" : "quagga";
        machine->suite_place = place_of(startup, command);
        return VERDICT_HARMLESS;
    }
    if (writes_routing_file(startup, command))
        return VERDICT_HARMLESS;
    enum verdict verdict = kernel_network_read(&machine->network, command, startup->lab->problems);
    verdict = verdict == VERDICT_PROGRAM ? read_unknown(startup, command) : verdict;
    machine->network.is_partly_unknown |=
        verdict == VERDICT_PROGRAM && !command->output && !strstr(name, "tables");
    return verdict;
}

static enum verdict handle(void *context, const struct shell_command *command)
{
    struct startup *startup = context;
    struct shell_command plain = *command;
    plain.line = startup->line ? startup->line : plain.line;
    for (; plain.count > 1 && is_one_of(plain.words[0], "sudo exec nohup "); plain.count--)
        plain.words++;
    enum verdict verdict = judge(startup, &plain);
    if (verdict == VERDICT_PROGRAM)
        VECTOR_PUSH(&startup->machine->programs,
                    (struct passage){NULL, shell_join(plain.words), place_of(startup, &plain)});
    return verdict;
}

static void read_script(struct startup startup, const char *text)
{
    struct machine *machine = startup.machine;
    struct text remains = {0};
    shell_read(&(struct shell_script){text, &machine->environment, handle, &startup,
                                      startup.lab->problems},
               &remains);
    while (remains.length && strchr(" \t\n", remains.bytes[remains.length - 1]))
        remains.bytes[--remains.length] = '\0';
    if (remains.length)
        VECTOR_PUSH(&machine->scripts, text_take(&remains));
    text_free(&remains);
}

/* The order is Kathara's. The interfaces file is also read if no script asks for it. */
void read_startup(struct kathara *lab, struct machine *machine)
{
    struct startup startup = {lab, machine};
    char *own_name = xasprintf("%s.startup", machine->node->name);
    const char *names[] = {"shared.startup", own_name}, *files[2];
    char *texts[2];
    bool asks = false;
    for (size_t i = 0; i < 2; i++) {
        texts[i] = lab_files_text(lab->files, names[i], lab->problems);
        files[i] = lab->problems->within;
        asks |= texts[i] && (strstr(texts[i], "networking") || strstr(texts[i], "ifup"));
    }
    lab->problems->within = lab->lab_conf;
    VECTOR_FOREACH (sysctl, &machine->sysctls)
        handle(&startup, &(struct shell_command){(char *[]){"sysctl", sysctl->text, NULL}, 2,
                                                 .line = sysctl->place.line});
    if (!asks)
        bring_up(&startup, NULL);
    for (size_t i = 0; i < 2; i++) {
        lab->problems->within = files[i];
        if (texts[i])
            read_script(startup, texts[i]);
        free(texts[i]);
    }
    lab->problems->within = lab->lab_conf;
    VECTOR_FOREACH (command, &machine->commands)
        read_script((struct startup){lab, machine, command->place.line}, command->text);
    free(own_name);
}
