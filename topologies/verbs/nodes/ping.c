/* gtopo ping and traceroute: a node's own commands, with another node as the target. */
#include "topologies/analysis/why/why.h"
#include "topologies/lab/ask.h"
#include "topologies/lab/leases.h"
#include "topologies/lab/names.h"
#include "topologies/lab/syntax.h"
#include "topologies/verbs/nodes/exec.h"

/* A missing lease is a fault of the network, like a lost ping, and not of the command line. */
static enum exit_status address_of(const struct lab *lab, const struct topo_node *node, bool is_ip6,
                                   struct address *address)
{
    if (node->kind == KIND_SWITCH)
        return verb_fail(EXIT_USAGE, "%s is a switch node without an address", node->name);
    struct error error;
    struct network *network = network_open(lab, ASK_PATIENCE);
    bool found = why_find_address(network, node, is_ip6, address, &error);
    network_close(network);
    if (!found)
        return verb_fail(EXIT_USAGE, "%s", error.text);
    if (address_is_unspecified(*address))
        return verb_fail(EXIT_REFUSED, "%s has no DHCP lease; 'gtopo why' says more", node->name);
    return EXIT_OK;
}

/* A link-local address may name its link: fe80::1%eth0. What looks like a name keeps its error. */
static bool parse_target(const char *word, struct address *address, struct error *error)
{
    struct word plain = word_printf("%.*s", (int)strcspn(word, "%"), word);
    bool is_numeric =
        strspn(word, "0123456789.") == strlen(word) || strchr(word, ':') != strrchr(word, ':');
    return is_numeric && address_parse(plain.text, address, error);
}

/* To a linux node's ping -6 is a count, like -3. It stays one in a lab without IPv6. */
static bool six_is_a_count(const struct invocation *invocation, const struct topo_node *from)
{
    return verb_option(invocation, "-6") && from->kind == KIND_LINUX &&
           !invocation->lab->topology->ipv6;
}

static bool wants_ip6(const struct invocation *invocation, const struct topo_node *from)
{
    return verb_option(invocation, "--ipv6") ||
           (verb_option(invocation, "-6") && !six_is_a_count(invocation, from));
}

/* Appends the address that B stands for. */
static enum exit_status append_target(const struct invocation *invocation,
                                      const struct topo_node *from, struct text *command)
{
    const char *name = invocation->words.items[1];
    struct error error;
    const struct topo_node *to = topology_find(invocation->lab->topology, name, &error);
    struct address address = ADDRESS_NONE, source;
    bool is_named = to || names_find(lab_names(invocation->lab), (struct name_query){name, true},
                                     &address, &error) == NAME_FOUND;
    enum exit_status status = EXIT_OK;
    if (to)
        status = address_of(invocation->lab, to, wants_ip6(invocation, from), &address);
    else if (!is_named && !parse_target(name, &address, &error))
        status = verb_fail(EXIT_USAGE, "%s", error.text);
    if (status != EXIT_OK)
        return status;
    exec_append_word(command, is_named ? ADDRESS_TEXT(address) : name);
    if (address.family == FAMILY_IP6 && from->kind != KIND_SWITCH)
        return EXIT_OK;
    return address_of(invocation->lab, from, false, &source);
}

/* A node's options have one dash, and gtopo's have two. Both --count 1 and --count=1 will do. */
static void append_option(struct text *command, const char *word)
{
    if (!starts_with(word, "--") || !word[2]) {
        exec_append_word(command, word);
        return;
    }
    char *option = xstrdup(word + 1), *value = option;
    exec_append_word(command, strsep(&value, "="));
    if (value)
        exec_append_word(command, value);
    free(option);
}

/* The node that checks the line has no interfaces, so a target's %IF is left out. */
static bool check_usage(const struct lab *lab, const struct topo_node *from, const char *command,
                        struct error *error)
{
    const char *zone = command + strcspn(command, "%");
    char *line = xasprintf("%.*s%s", (int)(zone - command), command, zone + strcspn(zone, " "));
    bool is_sound = syntax_check_probe(lab, from, line, error);
    free(line);
    return is_sound;
}

/* The node's command has the name of the verb. */
static enum exit_status run_probe(struct invocation *invocation)
{
    const struct topo_node *from = verb_node(invocation, 0);
    if (!from)
        return EXIT_USAGE;
    struct error error;
    lab_follow_leases(invocation->lab);
    struct text command = {0};
    text_append(&command, invocation->verb->name);
    enum exit_status status = append_target(invocation, from, &command);
    for (size_t i = 2; i < invocation->words.count; i++)
        append_option(&command, invocation->words.items[i]);
    if (six_is_a_count(invocation, from))
        exec_append_word(&command, "-6");
    /* A node refuses bad usage as it reports a lost ping, and the status must tell them apart. */
    if (status == EXIT_OK && invocation->words.count > 2 &&
        !check_usage(invocation->lab, from, command.bytes, &error))
        status = verb_fail(EXIT_USAGE, "%s", error.text);
    if (status == EXIT_OK)
        return exec_on_node(invocation, from, &command);
    text_free(&command);
    return status;
}

const struct verb ping_verb = {
    .name = "ping",
    .usage = "A B [-count N] [-interval TIME] [-size N] ...",
    .help = "Ping from node A to node or address B.\n"
            "Further words are options of the node's ping, with one dash or two; see\n"
            "'gtopo exec A help ping'.",
    .run = run_probe,
    .min_words = 2,
    .max_words = WORDS_UNLIMITED,
    .flags = VERB_JSON | VERB_OPENS_LAB | VERB_PASSES_ON,
    .options =
        VERB_OPTIONS({"--ipv6", NULL, "go to the IPv6 address of B"}, {"-6", NULL, "the same"}),
};

const struct verb traceroute_verb = {
    .name = "traceroute",
    .usage = "A B [-icmp] [-max N]",
    .help = "Trace the path from node A to node or address B.",
    .run = run_probe,
    .min_words = 2,
    .max_words = WORDS_UNLIMITED,
    .flags = VERB_JSON | VERB_OPENS_LAB | VERB_PASSES_ON,
    .options = VERB_OPTIONS({"--ipv6", NULL, "go to the IPv6 address of B", "-6"}),
};
