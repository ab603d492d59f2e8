#include <dirent.h>
#include <sys/stat.h>
#include <unistd.h>

#include "base/system/files.h"
#include "base/text/suggest.h"
#include "topologies/formats/kathara/machine.h"

#define REAL_FRR "/usr/lib/frr/zebra"

void kathara_needs(struct kathara *lab, unsigned line, const char *what)
{
    if (!lab->problems->errors)
        problem(lab->problems, line, "this lab needs %s, which is not implemented", what);
}

void kathara_warn(struct kathara *lab, struct place place, const char *format, ...)
{
    struct text text = {0};
    va_list arguments;
    va_start(arguments, format);
    text_vprintf(&text, format, arguments);
    va_end(arguments);
    const char *before = lab->problems->within;
    lab->problems->within = place.file;
    problem_warn(lab->problems, place.line, "%s", text.bytes);
    lab->problems->within = before;
    text_free(&text);
}

/* The names in a folder of the lab, in order, without hidden ones. */
static strings_t list_folder(const struct kathara *lab, const char *name)
{
    strings_t names = {0};
    struct dirent **entries = NULL;
    char *path = lab_files_path(lab->files, name);
    int count =
        lab_files_allow(lab->files, path, NULL) ? scandir(path, &entries, NULL, alphasort) : 0;
    for (int i = 0; i < count; i++) {
        if (entries[i]->d_name[0] != '.')
            VECTOR_PUSH(&names, xstrdup(entries[i]->d_name));
        free(entries[i]);
    }
    free(entries);
    free(path);
    return names;
}

static bool holds_more_than(const struct kathara *lab, const char *folder, const char *known)
{
    strings_t names = list_folder(lab, folder);
    bool found = false;
    VECTOR_FOREACH (name, &names)
        found |= !is_one_of(*name, known);
    strings_free(&names);
    return found;
}

static void warn_of_file(struct kathara *lab, const char *name)
{
    const char *ending = strrchr(name, '.');
    char *path = lab_files_path(lab->files, name), *etc = path_join(name, "etc");
    char *stem = xasprintf("%.*s", (int)(ending ? (size_t)(ending - name) : strlen(name)), name);
    struct suggestion of_stem = {.typed = stem}, of_ending = {.typed = ending ? ending : ""};
    suggestion_offer(&of_ending, ".startup");
    VECTOR_FOREACH (machine, &lab->machines)
        suggestion_offer(&of_stem, (*machine)->node->name);
    bool is_known = topology_find(lab->topology, stem, NULL) || strcmp(stem, "shared") == 0;

    problems_enter(lab->problems, path);
    if (ending && (is_one_of(name, "lab.ext lab.dep ") || is_one_of(ending, ".shutdown ")))
        problem_warn(lab->problems, 0, "this file is not used; %s",
                     ending[1] == 'e'   ? "the lab stays apart from this machine's network"
                     : ending[1] == 'd' ? "all machines start together"
                                        : "'down' ends a machine's programs by a signal");
    else if (!is_known && (is_one_of(ending, ".startup ") || lab_files_exist(lab->files, etc)))
        problem_warn(lab->problems, 0, "this is not used, since lab.conf has no machine '%s'%s",
                     stem, suggestion_hint(&of_stem).text);
    else if (is_known && ending && of_ending.best && strcmp(ending, ".startup") != 0)
        problem_warn(lab->problems, 0, "this file is not used; did you mean '%s.startup'?", stem);
    free(stem);
    free(etc);
    free(path);
}

static void look_at_folders(struct kathara *lab)
{
    strings_t names = list_folder(lab, ".");
    VECTOR_FOREACH (name, &names)
        warn_of_file(lab, *name);
    strings_free(&names);
    VECTOR_FOREACH (each, &lab->machines) {
        struct machine *machine = *each;
        char *etc = path_join(machine->node->name, "etc");
        machine->has_files = holds_more_than(lab, machine->node->name, "etc ") ||
                             holds_more_than(lab, etc, "frr quagga zebra network radvd.conf ");
        free(etc);
    }
}

static void drop_ipv6(struct kathara *lab, struct machine *machine)
{
    struct kernel_network *network = &machine->network;
    VECTOR_FOREACH (device, &network->devices)
        for (size_t i = (*device)->addresses.count; i-- > 0;)
            if ((*device)->addresses.items[i].prefix.address.family == FAMILY_IP6) {
                kathara_warn(lab, (*device)->addresses.items[i].place,
                             "skipped: lab.conf switches IPv6 off on %s", machine->node->name);
                VECTOR_REMOVE(&(*device)->addresses, i);
            }
    for (size_t i = network->routes.count; i-- > 0;)
        if (network->routes.items[i].prefix.address.family == FAMILY_IP6) {
            kathara_warn(lab, network->routes.items[i].place,
                         "skipped: lab.conf switches IPv6 off on %s", machine->node->name);
            VECTOR_REMOVE(&network->routes, i);
        }
}

/* Kathara switches IPv6 on for the whole machine, and makes it forward. */
static void enable_linux_ipv6(struct kathara *lab, struct machine *machine)
{
    bool runs = machine->ipv6_is_on;
    VECTOR_FOREACH (device, &machine->network.devices)
        VECTOR_FOREACH (own, &(*device)->addresses)
            runs |= own->prefix.address.family == FAMILY_IP6;
    static const char *const lines[] = {"sysctl net.ipv6.conf.all.disable_ipv6=0",
                                        "sysctl net.ipv6.conf.all.forwarding=1"};
    for (size_t i = 0; runs && i < ARRAY_SIZE(lines); i++)
        VECTOR_PUSH(&machine->node->network, (struct config_line){xstrdup(lines[i])});
    VECTOR_FOREACH (advertisement, &machine->advertisements)
        kathara_warn(lab, advertisement->place,
                     "%s is a linux node, which needs --trust and Debian's package radvd for this",
                     machine->node->name);
}

/* A router with programs keeps its routes, even if that costs it the programs. */
static bool needs_linux(const struct kathara *lab, const struct machine *machine)
{
    if (machine->suite)
        return machine->programs.count && lab->files->trusted &&
               strcmp(machine->suite, "frr") == 0 && access(REAL_FRR, X_OK) == 0;
    if (routing_folder(lab, machine))
        return false;
    VECTOR_FOREACH (device, &machine->network.devices)
        if ((*device)->kind == DEVICE_BRIDGE && (*device)->addresses.count)
            return true;
    return machine->programs.count || machine->has_files;
}

static void choose_kinds(struct kathara *lab, enum kathara_hosts hosts)
{
    bool has_servers = false;
    VECTOR_FOREACH (machine, &lab->machines) {
        (*machine)->is_linux = hosts != HOSTS_NEVER_LINUX && needs_linux(lab, *machine);
        has_servers |= (*machine)->is_linux;
    }
    VECTOR_FOREACH (each, &lab->machines) {
        struct machine *machine = *each;
        bool routes = machine->suite || routing_folder(lab, machine);
        bool is_host = !routes && machine->attachments.count <= 1;
        machine->is_linux |= (is_host && has_servers) || (!routes && hosts == HOSTS_ALL_LINUX);
        machine->node->kind = machine->is_linux          ? KIND_LINUX
                              : is_plain_switch(machine) ? KIND_SWITCH
                              : is_host                  ? KIND_HOST
                                                         : KIND_ROUTER;
    }
}

/* Each script gets the variables of [env] on its first line, so that its lines keep their numbers.
 */
static void add_start_lines(const struct machine *machine)
{
    VECTOR_FOREACH (script, &machine->scripts) {
        struct text line = {0};
        for (size_t i = 1; i < machine->environment.count; i++) {
            text_append(&line, "export '");
            for (const char *letter = machine->environment.items[i]; *letter; letter++)
                text_printf(&line, *letter == '\'' ? "'\\'%c" : "%c", *letter);
            text_append(&line, "'; ");
        }
        text_append(&line, *script);
        VECTOR_PUSH(&machine->node->start, (struct config_line){text_take(&line)});
    }
}

static void configure_linux_node(struct kathara *lab, struct machine *machine)
{
    struct topo_node *node = machine->node;
    VECTOR_FOREACH (end, &node->ends) {
        const struct device *device = kernel_network_find(&machine->network, (*end)->interface);
        VECTOR_FOREACH (own, &device->addresses)
            if (!(*end)->address.address && address_to_ip4(own->prefix.address) &&
                own->prefix.length)
                (*end)->address = prefix_to_ip4(own->prefix);
        VECTOR_FOREACH (name, &machine->dhcp_devices)
            if (strcmp(*name, device->name) == 0)
                VECTOR_PUSH(&node->config,
                            (struct config_line){xasprintf("dhcp client tap%u -kernel %s",
                                                           topo_end_port(*end), *name)});
    }
    /* So that a program which listens sees what a hub repeats. */
    VECTOR_PUSH(&node->config, (struct config_line){xstrdup(HUB_COMMAND), node->line});
    VECTOR_FOREACH (device, &machine->network.devices)
        if ((*device)->kind == DEVICE_VLAN || (*device)->filters_vlans)
            kathara_warn(lab, (*device)->place, "VLAN tags do not pass the wires of a linux node");
    VECTOR_PUSH(&node->network, (struct config_line){xstrdup("sysctl net.ipv4.ip_forward=1")});
    enable_linux_ipv6(lab, machine);
    kernel_network_write(&machine->network, node);
    add_start_lines(machine);

    char *path = lab_files_path(lab->files, node->name);
    struct stat status;
    struct error error;
    if (stat(path, &status) == 0 && S_ISDIR(status.st_mode)) {
        if (lab_files_allow(lab->files, path, &error))
            node->files = realpath(path, NULL);
        else
            kathara_warn(lab, (struct place){lab->lab_conf, node->line}, "left out: %s",
                         error.text);
    }
    free(path);
}

static void say_what_is_left_out(struct kathara *lab, const struct machine *machine)
{
    const char *name = machine->node->name;
    bool routes = machine->suite || routing_folder(lab, machine);
    const char *reason = machine->is_linux ? "without --trust"
                         : !routes         ? "in a lab without linux nodes"
                         : machine->suite && *machine->suite == 'f'
                             ? "on one of our routers (with --trust and Debian's package frr it is "
                               "a linux node)"
                             : "on one of our routers";
    if (machine->is_linux && lab->files->trusted)
        return;
    VECTOR_FOREACH (program, &machine->programs)
        kathara_warn(lab, program->place, "%s: not run %s: %s", name, reason, program->text);
    if (machine->has_files && !machine->is_linux)
        problems_note_word(lab->problems, "no linux node, so its other files are unused", name);
}

static void passages_free(passages_t *passages)
{
    VECTOR_FOREACH (passage, passages) {
        free(passage->path);
        free(passage->text);
    }
    free(passages->items);
}

static void machine_free(struct machine *machine)
{
    VECTOR_FOREACH (attachment, &machine->attachments)
        free(attachment->domain);
    free(machine->attachments.items);
    kernel_network_free(&machine->network);
    strings_free(&machine->environment);
    strings_free(&machine->dhcp_devices);
    strings_free(&machine->scripts);
    passages_free(&machine->sysctls);
    passages_free(&machine->commands);
    passages_free(&machine->vtysh);
    passages_free(&machine->written);
    passages_free(&machine->advertisements);
    passages_free(&machine->programs);
    free(machine);
}

void topology_read_kathara(struct topology *topology, const struct lab_files *files,
                           enum kathara_hosts hosts, struct problems *problems)
{
    struct kathara lab = {topology, files, problems};
    topology->routing = ROUTING_NONE;
    topology->manual_addresses = true;
    read_lab_conf(&lab);
    if (!problems->errors)
        look_at_folders(&lab);
    for (size_t i = 0; i < lab.machines.count && !problems->errors; i++) {
        read_startup(&lab, lab.machines.items[i]);
        if (lab.machines.items[i]->ipv6_is_off)
            drop_ipv6(&lab, lab.machines.items[i]);
    }
    choose_kinds(&lab, hosts);
    join_domains(&lab);
    for (size_t i = 0; i < lab.machines.count && !problems->errors; i++) {
        struct machine *machine = lab.machines.items[i];
        if (machine->is_linux)
            configure_linux_node(&lab, machine);
        else
            configure_own_node(&lab, machine);
        if (machine->is_linux && !topology->hostlab)
            topology->hostlab = realpath(files->folder, NULL);
        say_what_is_left_out(&lab, machine);
        VECTOR_FOREACH (end, &machine->node->ends)
            topology->ipv6 |= (*end)->address6.length > 0;
        topology->ipv6 |= machine->node->loopback6.family == FAMILY_IP6;
    }
    if (problems->errors)
        lab.peerings.list.count = 0;
    peerings_check(&lab.peerings, topology, problems);
    problems->within = lab.lab_conf;
    VECTOR_FOREACH (machine, &lab.machines)
        machine_free(*machine);
    free(lab.machines.items);
}
