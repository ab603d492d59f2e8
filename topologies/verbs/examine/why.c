/* `gtopo why`: reads the packet's description, and prints the answer of analysis/why/why.h. */
#include <netinet/in.h>
#include <strings.h>

#include "base/net/ip4_header.h"
#include "base/text/json.h"
#include "topologies/analysis/why/why.h"
#include "topologies/lab/names.h"
#include "topologies/verbs/report.h"

enum { DEFAULT_PORT = 9, SMALLEST_PACKET = 28 };

static bool read_protocol(const char *name, int64_t *protocol, struct error *error)
{
    if (strcasecmp(name, "icmp") == 0)
        *protocol = IPPROTO_ICMP;
    else if (strcasecmp(name, "udp") == 0)
        *protocol = IPPROTO_UDP;
    else if (strcasecmp(name, "tcp") == 0)
        *protocol = IPPROTO_TCP;
    else if (!number_parse(name, 0, UINT8_MAX, protocol, NULL))
        return fail(error, "--protocol is icmp, udp, tcp or a number to 255, not '%.70s'", name);
    return true;
}

static bool read_probe(const struct invocation *invocation, struct sample *probe,
                       struct error *error)
{
    const char *protocol_name = verb_option(invocation, "--protocol");
    bool ports_given =
        verb_option(invocation, "--port") || verb_option(invocation, "--source-port");
    int64_t protocol = ports_given ? IPPROTO_UDP : IPPROTO_ICMP;
    int64_t port = DEFAULT_PORT, source_port = WHY_SOURCE_PORT, tos = 0,
            size = SAMPLE_LENGTH_DEFAULT;
    /* What the IPv6 header is longer by. */
    int64_t extra = (int64_t)sample_header_length(probe) - IP_HEADER_LENGTH;
    size += extra;
    if ((protocol_name && !read_protocol(protocol_name, &protocol, error)) ||
        !verb_number(invocation, "--port", 1, UINT16_MAX, &port, error) ||
        !verb_number(invocation, "--source-port", 1, UINT16_MAX, &source_port, error) ||
        !verb_number(invocation, "--tos", 0, UINT8_MAX, &tos, error) ||
        !verb_number(invocation, "--size", SMALLEST_PACKET + extra, UINT16_MAX, &size, error))
        return false;
    bool has_ports = protocol == IPPROTO_UDP || protocol == IPPROTO_TCP;
    if (ports_given && !has_ports)
        return fail(error, "only udp and tcp have ports");
    *probe = (struct sample){
        .destination = probe->destination,
        .protocol = (uint8_t)protocol,
        .tos = (uint8_t)tos,
        .port = (uint16_t)(has_ports ? port : 0),
        .source_port = (uint16_t)(has_ports ? source_port : 0),
        .size = (uint16_t)size,
        .dont_fragment = verb_option(invocation, "--df") != NULL,
    };
    return true;
}

/* A node's name, or any one of a node's addresses. */
static const struct topo_node *find_target(struct network *network, const char *word,
                                           bool wants_ip6, struct address *address,
                                           struct error *error)
{
    const struct topo_node *named = topology_find(network->topology, word, error);
    if (named && !why_find_address(network, named, wants_ip6, address, error))
        return NULL;
    if (named || !address_parse(word, address, NULL))
        return named;
    const struct topo_node *owner = network_owner(network, *address);
    if (!owner)
        error_set(error, "no node of this lab has the address %s", word);
    return owner;
}

static void name_addresses_in(const struct lab *lab, json_t *object, const char *key)
{
    struct text named = {0};
    lab_annotate(lab, json_get_text(object, key, ""), &named);
    if (named.length)
        json_object_set_new(object, key, json_text(named.bytes));
    text_free(&named);
}

/* For people only: programs get the plain addresses. */
static void name_addresses(const struct lab *lab, json_t *report)
{
    size_t i;
    json_t *hop;
    json_array_foreach (json_object_get(report, "there"), i, hop)
        name_addresses_in(lab, hop, "gateway");
    json_array_foreach (json_object_get(report, "back"), i, hop)
        name_addresses_in(lab, hop, "gateway");
    name_addresses_in(lab, report, "summary");
}

static enum exit_status answer(struct invocation *invocation, struct network *network)
{
    const struct topo_node *from = verb_node(invocation, 0);
    if (!from)
        return EXIT_USAGE;
    struct error error;
    struct sample probe = {0};
    const struct topo_node *to =
        find_target(network, invocation->words.items[1], verb_option(invocation, "--ipv6"),
                    &probe.destination, &error);
    if (!to || !why_can_ask(from, to, &error) || !read_probe(invocation, &probe, &error))
        return verb_fail(EXIT_USAGE, "%s", error.text);
    json_t *report = why_ask(network, from, to, probe);
    if (!invocation->json)
        name_addresses(invocation->lab, report);
    return verb_report(invocation, report, "reachable", why_render);
}

static enum exit_status run_why(struct invocation *invocation)
{
    struct network *network = network_open(invocation->lab, WHY_PATIENCE);
    enum exit_status status = answer(invocation, network);
    network_close(network);
    return status;
}

const struct verb why_verb = {
    .name = "why",
    .usage = "A B",
    .help = "Follow a packet from A to B and back, and say where it stops and why.\n"
            "B may also be one of a node's addresses. Without options the packet is a ping.",
    .run = run_why,
    .min_words = 2,
    .max_words = 2,
    .flags = VERB_JSON | VERB_OPENS_LAB | VERB_NEEDS_CURRENT_NODES,
    .options = VERB_OPTIONS({"--protocol", "P", "icmp, udp, tcp or a number", "-prot"},
                            {"--port", "N", "the destination port; alone, it means UDP", "-port"},
                            {"--source-port", "N", "the source port (default 49152)", "-sport"},
                            {"--tos", "N", "the type of service byte", "-tos"},
                            {"--size", "N", "the IP packet's length (default 84, or 104)", "-size"},
                            {"--ipv6", NULL, "go to the IPv6 address of B", "-6"},
                            {"--df", NULL, "forbid fragmentation", "-df"}),
};
