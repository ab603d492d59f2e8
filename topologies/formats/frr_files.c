#include "topologies/formats/frr_files.h"

#include <stdio.h>

#include "base/text/suggest.h"
#include "base/text/textfile.h"
#include "base/text/words.h"
#include "grouter/modules.h"

#define BGP_ENABLE "bgp enable "

static void note_peering(struct peerings *peerings, const struct topo_node *node,
                         const char *command, struct place place)
{
    char address[64], verb[16];
    struct peering peering = {node, .place = place};
    int length = 0;
    if (sscanf(command, "bgp neighbor %63s %15s %n", address, verb, &length) != 2 ||
        (strcmp(verb, "remote-as") != 0 && strcmp(verb, "peer-group") != 0) ||
        !address_parse(address, &peering.address, NULL))
        return;
    if (*verb == 'r')
        peering.as = (uint32_t)strtoul(command + length, NULL, 10);
    VECTOR_PUSH(&peerings->list, peering);
}

static void add_command(struct topo_node *node, const char *command, bool runs)
{
    struct text line = {0};
    text_append(&line, runs ? command : FRR_KEEP);
    if (!runs)
        words_append_quoted(&line, command);
    VECTOR_PUSH(&node->config, (struct config_line){text_take(&line), node->line});
}

void frr_lines_take(struct frr_config *config, struct topo_node *node, bool runs,
                    struct peerings *peerings, struct problems *problems)
{
    const char *before = problems->within;
    frr_finish(config);
    VECTOR_FOREACH (line, &config->lines) {
        struct place place = {problems_enter(problems, line->file), line->number};
        if (line->kind == FRR_COMMAND) {
            add_command(node, line->text, runs);
            note_peering(peerings, node, line->text, place);
        } else if (line->kind == FRR_EVPN) {
            if (!problems->errors)
                problem(problems, place.line, "this lab needs EVPN, which is not implemented");
        } else if (line->kind == FRR_NO_EFFECT) {
            problems_note_word(problems, "without effect here", line->text);
        } else {
            problem_warn(problems, place.line, "%s", line->text);
        }
    }
    frr_config_free(config);
    problems->within = before;
}

/* Only its own header tells a file of Quagga's from one of FRR's. */
static enum frr_dialect dialect_of(const struct text *saved)
{
    struct text decoded = {0};
    textfile_decode(text_string(saved), saved->length, &decoded, NULL);
    const char *text = text_string(&decoded);
    bool is_quagga = !strstr(text, "frr version") && !strstr(text, "frr defaults") &&
                     (strstr(text, "! Zebra configuration saved") || strstr(text, "/log/quagga/") ||
                      strstr(text, "/log/zebra/"));
    text_free(&decoded);
    return is_quagga ? DIALECT_QUAGGA : DIALECT_FRR;
}

void frr_file_configure(struct topo_node *node, const char *path, const struct text *saved,
                        struct peerings *peerings, struct problems *problems)
{
    struct frr_config config = {dialect_of(saved), FRR_ALL_DAEMONS, grouter_modules()};
    if (node->loopback)
        frr_add_address(&config, "lo", word_printf("%s/32", IP4_TEXT(node->loopback)).text);
    VECTOR_FOREACH (end, &node->interfaces) {
        frr_add_interface(&config, (*end)->interface);
        if ((*end)->address.address)
            frr_add_address(&config, (*end)->interface, PREFIX4_TEXT((*end)->address));
    }
    frr_read(&config, path, FRR_ALL_DAEMONS, text_string(saved), saved->length);

    config_lines_t own = node->config;
    memset(&node->config, 0, sizeof node->config);
    frr_lines_take(&config, node, true, peerings, problems);
    VECTOR_FOREACH (line, &own)
        VECTOR_PUSH(&node->config, *line);
    free(own.items);
}

/* A config line's command, also if it is kept for later. */
static const char *command_of(const struct config_line *line)
{
    bool is_kept = starts_with(line->command, FRR_KEEP);
    return line->command + (is_kept ? strlen(FRR_KEEP) + 1 : 0);
}

struct holder {
    struct word address;
    const struct topo_node *node;
};

typedef VECTOR(struct holder) holders_t;

static void list_addresses(const struct topo_node *node, holders_t *holders)
{
    struct word text;
    struct address address;
    if (node->loopback)
        VECTOR_PUSH(holders, (struct holder){ip4_word(node->loopback), node});
    VECTOR_FOREACH (end, &node->ends)
        if ((*end)->address.address)
            VECTOR_PUSH(holders, (struct holder){ip4_word((*end)->address.address), node});
    VECTOR_FOREACH (end, &node->interfaces)
        if ((*end)->link->parent)
            VECTOR_PUSH(holders, (struct holder){ip4_word((*end)->address.address), node});
    for (size_t i = 0; i < node->config.count + node->network.count; i++) {
        const char *line = i < node->config.count
                               ? command_of(&node->config.items[i])
                               : node->network.items[i - node->config.count].command;
        if ((sscanf(line, "ifconfig addr add %*s %63[^/]", text.text) == 1 ||
             sscanf(line, "ip address add %63[^/]", text.text) == 1) &&
            address_parse(text.text, &address, NULL))
            VECTOR_PUSH(holders, (struct holder){address_word(address), node});
    }
}

static uint32_t as_of(const struct topo_node *node)
{
    VECTOR_FOREACH (line, &node->config)
        if (starts_with(command_of(line), BGP_ENABLE))
            return (uint32_t)strtoul(command_of(line) + strlen(BGP_ENABLE), NULL, 10);
    return node->as;
}

static void check_peering(const struct peering *peering, const holders_t *holders,
                          struct problems *problems)
{
    struct word address = address_word(peering->address);
    struct suggestion suggestion = {.typed = address.text};
    const struct topo_node *other = NULL;
    VECTOR_FOREACH (holder, holders) {
        if (holder->node != peering->node && as_of(holder->node) == peering->as)
            suggestion_offer(&suggestion, holder->address.text);
        if (strcmp(holder->address.text, address.text) == 0 &&
            (!other || as_of(holder->node) == peering->as))
            other = holder->node;
    }
    unsigned line = peering->place.line;
    problems->within = peering->place.file;
    if (!other)
        problem_warn(problems, line, "no node has the address of the neighbour %s%s", address.text,
                     suggestion_hint(&suggestion).text);
    else if (other == peering->node)
        problem_warn(problems, line, "the neighbour %s is %s itself", address.text, other->name);
    else if (!as_of(other) && other->kind != KIND_LINUX)
        problem_warn(problems, line, "the neighbour %s is %s, which runs no BGP", address.text,
                     other->name);
    else if (as_of(other) && peering->as && as_of(other) != peering->as)
        problem_warn(problems, line, "the neighbour %s is %s, which is in AS %u and not in AS %u",
                     address.text, other->name, as_of(other), peering->as);
}

void peerings_check(struct peerings *peerings, const struct topology *topology,
                    struct problems *problems)
{
    holders_t holders = {0};
    const char *before = problems->within;
    for (size_t i = 0; peerings->list.count && i < topology->nodes.count; i++)
        list_addresses(topology->nodes.items[i], &holders);
    VECTOR_FOREACH (peering, &peerings->list)
        check_peering(peering, &holders, problems);
    problems->within = before;
    free(holders.items);
    free(peerings->list.items);
    *peerings = (struct peerings){0};
}
