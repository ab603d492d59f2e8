/* The explain commands: each makes a packet, and puts it through a dry run. */
#include <stdio.h>

#include "base/net/sample.h"
#include "base/text/json.h"
#include "protocols/ip/explain/explain.h"

enum { PORT_DEFAULT = 33434, SOURCE_PORT_DEFAULT = 49152 };

/* The sender of a packet that is said to arrive. No interface is given this MAC by default. */
#define SOME_NEIGHBOUR ((struct mac){{0x06, 0, 0, 0, 0, 0x01}})

struct inquiry {
    struct call *call;
    struct ip *ip;
    uint16_t in; /* 0 for a packet of the node's own */
    struct sample sample;
    uint16_t zone;
    struct packet_list frames; /* given in place of a sample */

    /* The neighbour whose MAC is missing, if any. The interface may be gone when ARP answers. */
    const struct iface *out;
    struct word out_name;
    struct address next_hop;
    struct neighbour_query query;
};

static void send_own(struct inquiry *inquiry)
{
    struct sample *sample = &inquiry->sample;
    bool has_ports = flow_protocol_has_ports(sample->protocol);
    struct ip_envelope envelope = {sample->source,
                                   sample->destination,
                                   sample->protocol,
                                   sample->tos,
                                   sample->ttl,
                                   sample->dont_fragment,
                                   .zone = inquiry->zone,
                                   .unnumbered = true,
                                   .source_port = has_ports ? sample->source_port : 0,
                                   .destination_port = has_ports ? sample->port : 0};
    struct ip_draft draft =
        ip_draft(inquiry->ip, &envelope, sample->size - sample_header_length(sample));
    if (draft.way.source.family)
        sample->source = draft.way.source;
    sample_write_payload(sample, draft.payload);
    ip_post(inquiry->ip, &draft);
}

static void receive_sample(struct iface *in, const struct sample *sample)
{
    gpacket_t *packet = core_originate(in->node->core, ETHER_HEADER_LENGTH + (size_t)sample->size);
    mac_store(packet->data.bytes + ETHER_DESTINATION_AT, in->config.mac);
    mac_store(packet->data.bytes + ETHER_SOURCE_AT, SOME_NEIGHBOUR);
    store_be16(packet->data.bytes + ETHER_TYPE_AT, ip_ether_type(sample->destination.family));
    sample_write(sample, ip_header(packet));
    dry_run_receive(in, packet);
}

static void start_packets(struct inquiry *inquiry)
{
    struct core *core = inquiry->ip->core;
    struct iface *in = core_iface(core, inquiry->in);
    if (!in)
        send_own(inquiry);
    else if (!inquiry->frames.count)
        receive_sample(in, &inquiry->sample);
    else
        for (const gpacket_t *frame = inquiry->frames.head; frame; frame = frame->next)
            dry_run_receive(in, pool_copy(&core->pool, frame));
}

static bool read_memos(const char *list, struct dry_run *run, struct error *error)
{
    while (*list) {
        struct memo memo;
        int used = 0;
        if (sscanf(list, "%63[^=,]=%63[^=,]%n", memo.key.text, memo.value.text, &used) != 2)
            return fail(error, "memos are KEY=VALUE with commas between, as a reply gave them");
        VECTOR_PUSH(&run->memos, memo);
        list += used + (list[used] == ',');
    }
    return true;
}

static bool inquire(struct inquiry *inquiry)
{
    struct call *call = inquiry->call;
    struct ip *ip = inquiry->ip;
    struct dry_run run = {0};
    if (!read_memos(call_text(call, "MEMOS", ""), &run, &call->error)) {
        dry_run_free(&run);
        return false;
    }
    rib_commit(ip->rib);

    /* The packet takes the next turn of `set ecmp packet`, and gives it back. */
    uint32_t turns[ECMP_TURNS];
    dry_run_begin(ip->core, &run);
    memcpy(turns, ip->ecmp_turns, sizeof turns);
    start_packets(inquiry);
    memcpy(ip->ecmp_turns, turns, sizeof turns);
    dry_run_finish(ip->core);

    reply_set(call, "source", json_address(inquiry->sample.source));
    account_write(call, &run);
    bool waits = account_find(&run, ENDING_WAITING) && account_find(&run, ENDING_SENT);
    inquiry->out = waits ? core_iface(ip->core, run.routed_to) : NULL;
    inquiry->next_hop = run.next_hop;
    dry_run_free(&run);
    return true;
}

static void neighbour_answered(void *context, const struct mac *mac)
{
    struct inquiry *inquiry = context;
    struct call *call = inquiry->call;
    if (!mac)
        account_conclude(call, "drop", "no_arp", "%s does not answer %s on %s",
                         ADDRESS_TEXT(inquiry->next_hop), inquiry->query.resolver->title,
                         inquiry->out_name.text);
    else if (inquiry->in && !core_iface(inquiry->ip->core, inquiry->in))
        error_set(&call->error, "the interface was deleted");
    else
        inquire(inquiry);
    free(inquiry);
    call_finish(call);
}

static void stop_waiting(void *state)
{
    struct inquiry *inquiry = state;
    neighbour_query_cancel(&inquiry->query);
    neighbour_answered(inquiry, NULL);
}

/* One node cannot know whether its neighbour would answer, short of asking it. */
static bool resolve_and_repeat(struct inquiry *inquiry)
{
    static const struct call_hooks hooks = {.stop = stop_waiting};
    struct mac mac;
    if (neighbour_resolve(inquiry->ip->neighbours, inquiry->out, inquiry->next_hop, &mac))
        return inquire(inquiry);
    inquiry->out_name = word_printf("%s", inquiry->out->name);
    struct inquiry *waiting = xmemdup(inquiry, sizeof *inquiry);
    neighbour_query_start(&waiting->query, inquiry->ip->neighbours, inquiry->out, inquiry->next_hop,
                          neighbour_answered, waiting);
    call_continue(inquiry->call, &hooks, waiting);
    return true;
}

static struct inquiry inquiry_of(struct call *call)
{
    const struct iface *in = call_iface(call, "IF");
    return (struct inquiry){call, node_module(call->node, &ip_module), in ? in->index : 0};
}

static bool read_sample(struct call *call, struct sample *sample)
{
    bool names_port = call_has(call, "PORT") || call_has(call, "SPORT");
    struct address source = call_address(call, "SOURCE"), destination = call_address(call, "IP");
    uint8_t icmp = destination.family == FAMILY_IP6 ? IP6_ICMP : IP_PROTOCOL_ICMP;
    unsigned header_length = ip_plain_header_length(destination.family);
    *sample = (struct sample){
        .source = address_is_unspecified(source) ? ADDRESS_NONE : source,
        .destination = destination,
        .protocol = (uint8_t)call_number(call, "PROTOCOL", names_port ? IP_PROTOCOL_UDP : icmp),
        .tos = (uint8_t)call_number(call, "TOS", 0),
        .ttl = (uint8_t)call_number(call, "TTL", 0),
        .source_port = (uint16_t)call_number(call, "SPORT", SOURCE_PORT_DEFAULT),
        .port = (uint16_t)call_number(call, "PORT", PORT_DEFAULT),
        .size = (uint16_t)call_number(call, "BYTES",
                                      SAMPLE_LENGTH_DEFAULT - IP_HEADER_LENGTH + header_length),
        .dont_fragment = call_has(call, "-df"),
        .is_reply = call_has(call, "-reply"),
    };
    if (source.family && source.family != destination.family)
        return fail(&call->error, "one of %s and %s is IPv4 and the other IPv6",
                    ADDRESS_TEXT(source), ADDRESS_TEXT(destination));
    if (sample->size < header_length)
        return fail(&call->error, "the IPv6 header alone needs a -size of %u", header_length);
    /* As in a class, protocol 1 stands for the ICMP of either family. */
    if (sample->protocol == IP_PROTOCOL_ICMP)
        sample->protocol = icmp;
    if (sample->protocol == icmp)
        sample->port = sample->source_port = (uint16_t)call_number(call, "ID", 1);
    if (names_port && sample->protocol == icmp)
        return fail(&call->error, "ICMP has no ports; leave them out, or give -prot 6 or -prot 17");
    if (call_has(call, "ID") && sample->protocol != icmp)
        return fail(&call->error, "only an ICMP echo has an identifier");
    if (call_has(call, "IF") && !call_has(call, "SOURCE"))
        return fail(&call->error, "a packet that arrives has a source; give it with -src");
    return true;
}

static bool run_explain(struct call *call)
{
    struct inquiry inquiry = inquiry_of(call);
    if (!read_sample(call, &inquiry.sample))
        return false;
    inquiry.zone = call_zone(call, "IP");
    struct error error;
    if (!inquiry.in && !ip_check_source(inquiry.ip, inquiry.sample.source, &error)) {
        reply_set(call, "source", json_address(inquiry.sample.source));
        account_write(call, &(struct dry_run){.filter_rule = -1});
        account_conclude(call, "drop", "martian", "%s", error.text);
        return true;
    }
    if (!inquire(&inquiry))
        return false;
    return !inquiry.out || call_has(call, "-noarp") || resolve_and_repeat(&inquiry);
}

static bool run_explain_frame(struct call *call)
{
    struct inquiry inquiry = inquiry_of(call);
    struct pool pool = {0};
    const char *list = call_text(call, "FRAMES", "");
    gpacket_t *frame;
    do {
        frame = frame_parse(&list, &pool, &call->error);
        if (frame) {
            sample_read_frame(frame, &inquiry.sample);
            packet_list_push(&inquiry.frames, frame);
        }
    } while (frame && *list && inquiry.frames.count < SAMPLE_FRAMES_MAX);

    bool done = frame &&
                (!*list || fail(&call->error, "give %d frames at most", SAMPLE_FRAMES_MAX)) &&
                inquire(&inquiry);
    while ((frame = packet_list_pop(&inquiry.frames)))
        pool_release(&pool, frame);
    pool_drain(&pool);
    return done;
}

#define IN_ARGUMENT                             \
    {                                           \
        "IF", ARG_INTERFACE, "where it arrives" \
    }
#define MEMOS_ARGUMENT                                                       \
    {                                                                        \
        "MEMOS", ARG_WORD, "what earlier packets would have taught the node" \
    }

static const struct command commands[] = {
    {"explain IP [-src SOURCE] [-in IF] [-prot PROTOCOL] [-port PORT] [-sport SPORT] [-id ID] "
     "[-tos TOS] [-ttl TTL] [-size BYTES] [-df] [-reply] [-noarp] [-memos MEMOS]",
     "Say what this node would do with a packet, and why. Without -in the packet is one of the "
     "node's own. -df forbids fragmenting it, and -reply makes it an echo reply or a SYN-ACK. A "
     "next hop whose MAC is missing is asked by ARP or ND, unless -noarp is given.",
     run_explain,
     ARGUMENTS(
         {"IP", ARG_SCOPED_IP, "its destination"}, {"SOURCE", ARG_ANY_IP, "its source"},
         IN_ARGUMENT,
         {"PROTOCOL", ARG_NUMBER, "its IP protocol; ICMP, or UDP if a port is given", 0, UINT8_MAX},
         {"PORT", ARG_NUMBER, "its destination port; 33434 by default", 0, UINT16_MAX},
         {"SPORT", ARG_NUMBER, "its source port; 49152 by default", 0, UINT16_MAX},
         {"ID", ARG_NUMBER, "its echo identifier; 1 by default", 0, UINT16_MAX},
         {"TOS", ARG_NUMBER, "its type of service byte", 0, UINT8_MAX},
         {"TTL", ARG_NUMBER, "its time to live", 1, UINT8_MAX},
         {"BYTES", ARG_NUMBER, "its length with the IP header; 84 by default, or 104 for IPv6",
          IP_HEADER_LENGTH, IP_LENGTH_MAX},
         MEMOS_ARGUMENT),
     account_render},
    {"explain frame FRAMES -in IF [-memos MEMOS]",
     "Say what this node would do with a frame that arrives. Nothing is sent, not even ARP.",
     run_explain_frame,
     ARGUMENTS({"FRAMES", ARG_WORD, "HEX[/LENGTH], or a packet's fragments with commas between"},
               IN_ARGUMENT, MEMOS_ARGUMENT),
     account_render},
    {"explain node [IP]", "Say which interfaces pass frames, and why routes may be missing.",
     run_explain_node, ARGUMENTS({"IP", ARG_ANY_IP, "a destination that has no route"})},
    {0},
};

const struct module explain_module = {.title = "Probes", .commands = commands};
