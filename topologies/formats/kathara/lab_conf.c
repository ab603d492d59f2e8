/* kathara-lab.conf(5). Kathara refuses a lab for a line that it cannot read; here that is skipped.
 */
#include <ctype.h>
#include <strings.h>

#include "base/text/textfile.h"
#include "topologies/formats/kathara/machine.h"
#include "topologies/model/settings.h"

#define NAME_CHARACTERS "abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ0123456789_-"

struct assignment {
    char *name, *key, *value;
    unsigned line;
};

/* Without its quotes, and without a comment after it. */
static char *plain_value(char *text)
{
    text = textfile_trim(text);
    char *closing = *text == '"' || *text == '\'' ? strchr(text + 1, *text) : NULL;
    if (closing) {
        *closing = '\0';
        return text + 1;
    }
    text[strcspn(text, "#")] = '\0';
    return textfile_trim(text);
}

static struct machine *machine_named(struct kathara *lab, const char *name, unsigned line)
{
    struct topo_node *node = topology_find(lab->topology, name, NULL);
    if (node)
        return lab->machines.items[node->index];
    if (strcmp(name, "shared") == 0) {
        problem(lab->problems, line, "a machine cannot be called 'shared', as that folder is");
        return NULL;
    }
    if (!(node = topology_add_node(lab->topology, name, KIND_ROUTER, line, lab->problems)))
        return NULL;
    struct machine *machine = NEW(struct machine);
    machine->node = node;
    kernel_network_init(&machine->network);
    VECTOR_PUSH(&machine->environment, xasprintf("HOSTNAME=%s", name));
    VECTOR_PUSH(&lab->machines, machine);
    return machine;
}

static void attach(struct kathara *lab, struct machine *machine, const struct assignment *line)
{
    int64_t number;
    struct error error;
    struct mac mac = {0};
    char *mac_text = line->value, *domain = strsep(&mac_text, "/");
    if (!number_parse(line->key, 0, TOPOLOGY_PORTS_MAX - 1, &number, &error) ||
        (mac_text && !mac_parse(mac_text, &mac, &error))) {
        problem_warn(lab->problems, line->line, "skipped: %s", error.text);
        return;
    }
    struct word name = word_printf("eth%d", (int)number);
    if (!*domain || domain[strspn(domain, NAME_CHARACTERS)]) {
        problem_warn(lab->problems, line->line,
                     "skipped: '%.40s' is no name for a collision domain; use letters and digits",
                     domain);
    } else if (kernel_network_find(&machine->network, name.text)) {
        problem_warn(lab->problems, line->line, "skipped: %s has an interface %d already",
                     line->name, (int)number);
    } else {
        struct device *device = kernel_network_add(&machine->network, name.text, DEVICE_WIRE);
        device->place = (struct place){lab->lab_conf, line->line};
        if (mac_is_group(mac))
            problem_warn(lab->problems, line->line, "%s is not the address of one station",
                         MAC_TEXT(mac));
        else
            device->mac = mac;
        VECTOR_PUSH(&machine->attachments,
                    (struct attachment){device, xstrdup(domain), line->line});
    }
}

static void read_image(struct kathara *lab, const struct assignment *line)
{
    const char *image = line->value, *own = strstr(image, "kathara/");
    if (own && (strstr(own, "/p4") || strstr(own, "/bmv2")))
        kathara_needs(lab, line->line, "P4");
    else if (own && (strstr(own, "/pox") || strstr(own, "/ryu")))
        kathara_needs(lab, line->line, "OpenFlow");
    else if (own)
        problems_note_word(lab->problems, "without effect here", "[image]");
    else
        problem_warn(lab->problems, line->line,
                     "the image %s is not used; a linux node has this machine's programs", image);
}

static bool is_true(const char *value)
{
    static const char *const answers[] = {"true", "yes", "y", "t", "on", "1", NULL};
    return choice_find(answers, value, "", NULL) >= 0;
}

static void read_option(struct kathara *lab, struct machine *machine, const struct assignment *line)
{
    enum { IMAGE, IPV6, SYSCTL, EXEC, ENV, BRIDGED, PORT, NUM_TERMS, SHELL };
    static const char *const keys[] = {"image",   "ipv6",       "sysctl",     "exec",  "env",
                                       "bridged", "port",       "num_terms",  "shell", "mem",
                                       "cpus",    "privileged", "entrypoint", "args",  "ulimit",
                                       "volume",  NULL};
    struct error error;
    int key = choice_find(keys, line->key, "option", &error);
    struct place place = {lab->lab_conf, line->line};
    if (key == IMAGE)
        read_image(lab, line);
    else if (key == IPV6)
        machine->ipv6_is_off = !(machine->ipv6_is_on = is_true(line->value));
    else if (key == SYSCTL && !strchr(line->value, '='))
        problem_warn(lab->problems, line->line, "skipped: this needs NAME=VALUE");
    else if (key == SYSCTL)
        VECTOR_PUSH(&machine->sysctls, (struct passage){NULL, xstrdup(line->value), place});
    else if (key == EXEC)
        VECTOR_PUSH(&machine->commands, (struct passage){NULL, xstrdup(line->value), place});
    else if (key == ENV && line->value[strspn(line->value, NAME_CHARACTERS)] == '=')
        VECTOR_PUSH(&machine->environment, xstrdup(line->value));
    else if (key == PORT || (key == BRIDGED && is_true(line->value)))
        problem_warn(lab->problems, line->line,
                     "[%s] is not implemented; the lab stays apart from this machine's network",
                     keys[key]);
    else if (key == BRIDGED || key == NUM_TERMS || key == SHELL)
        problems_note_word(lab->problems, "without effect here",
                           word_printf("[%s]", keys[key]).text);
    else if (key >= 0)
        problem_warn(lab->problems, line->line, "skipped: [%s] is not implemented in this form",
                     keys[key]);
    else
        problem_warn(lab->problems, line->line, "skipped: %s", error.text);
}

static void read_description(struct kathara *lab, const struct assignment *line)
{
    static const char *const keys[] = {"LAB_NAME",  "LAB_DESCRIPTION", "LAB_VERSION", "LAB_AUTHOR",
                                       "LAB_EMAIL", "LAB_WEB",         NULL};
    struct error error;
    int key = choice_find(keys, line->name, "key", &error);
    if (key == 0 && *line->value)
        topology_rename(lab->topology, line->value);
    else if (key < 0)
        problem_warn(lab->problems, line->line, "skipped: %s", error.text);
}

static void read_line(struct kathara *lab, char *text, unsigned number)
{
    if (!*text || *text == '#')
        return;
    struct assignment line = {.line = number, .value = text};
    line.key = strsep(&line.value, "=");
    line.name = textfile_trim(strsep(&line.key, "["));
    char *closing = line.key ? strchr(line.key, ']') : NULL;
    if (line.value && !line.key && strncasecmp(line.name, "LAB", 3) == 0) {
        line.value = plain_value(line.value);
        read_description(lab, &line);
        return;
    }
    if (!line.value || !closing || *textfile_trim(closing + 1) ||
        !topology_check_name(line.name, NULL)) {
        problem_warn(lab->problems, number,
                     "skipped: a line looks like pc1[0]=A or pc1[image]=kathara/base");
        return;
    }
    *closing = '\0';
    line.key = textfile_trim(line.key);
    line.value = plain_value(line.value);
    struct machine *machine = machine_named(lab, line.name, number);
    if (machine && isdigit((unsigned char)*line.key))
        attach(lab, machine, &line);
    else if (machine)
        read_option(lab, machine, &line);
}

void read_lab_conf(struct kathara *lab)
{
    char *text = lab_files_text(lab->files, "lab.conf", lab->problems), *rest = text;
    lab->lab_conf = lab->problems->within;
    for (unsigned number = 1; rest; number++)
        read_line(lab, textfile_trim(strsep(&rest, "\n")), number);
    if (!lab->machines.count && !lab->problems->errors)
        problem(lab->problems, 0, "%s",
                text ? "there are no machines; the smallest lab is 'pc1[0]=A'"
                     : "this folder has no lab.conf, so it is no Kathara lab");
    free(text);
}
