/*
 * DDCP, a distributed data collection protocol. A query is flooded at layer 2, so it reaches every
 * node that runs DDCP; each answers once, by unicast IP, with the items that were asked for.
 *
 *     query, EtherType 0x88B6:  version, TTL, asker (4), sequence (4), wanted items (a bit each)
 *     reply, IP protocol 253:   version, sequence (4), router ID (4), a TLV for each item
 *
 * The version is 1, and a field without a size is one byte. Bit n of "wanted" asks for type n:
 *
 *     1  name            3  the machine's memory in bytes (8)
 *     2  loopback (4)    4  OS and release
 *     5  a connected prefix (4) and its length; it repeats
 *
 * A node passes a query on out of its other interfaces, and again only for a copy with more TTL
 * left. So a query crosses only nodes that run DDCP, and a reply needs a route back.
 */
#include <grouter/plugin.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/sysinfo.h>
#include <sys/utsname.h>

enum { ETHER_TYPE = 0x88b6, IP_PROTOCOL = 253, VERSION = 1, TTL_DEFAULT = 64 };
enum { NODES_MAX = 8192, REPLY_MAX = 1400, PREFIX_SIZE = 5 };
enum item { NAME = 1, LOOPBACK, MEMORY, OS, PREFIXES, ITEM_END };

static const char *const item_options[ITEM_END] = {NULL,      "-name", "-loopback",
                                                   "-memory", "-os",   "-prefixes"};

/* After this long an asker's sequence numbers may start anywhere, as they do when it restarts. */
#define QUERY_MEMORY (30 * GR_SECOND)

struct query {
    uint8_t ttl, wanted;
    uint32_t asker, sequence;
};

/* What is known of another node: the last query that it asked, and its last reply to ours. */
struct peer {
    uint32_t router_id;
    struct query query;
    int64_t query_time, reply_time; /* 0 for never */
    uint32_t reply_sequence;
    uint8_t *items;
    size_t items_length;
};

struct ddcp {
    struct peer *peers; /* in order of router ID */
    size_t peer_count;
    struct query own;
    struct gr_timer *repeat;
    int64_t period; /* 0 unless the query repeats */
    int64_t answered, duplicates, bad;
};

/* Sequence numbers wrap (RFC 1982). */
static bool is_after(uint32_t a, uint32_t b)
{
    return (int32_t)(a - b) > 0;
}

/* Adds the peer if it is new. NULL if there is no room. */
static struct peer *find_peer(struct ddcp *ddcp, uint32_t router_id)
{
    size_t at = 0;
    while (at < ddcp->peer_count && ddcp->peers[at].router_id < router_id)
        at++;
    if (at < ddcp->peer_count && ddcp->peers[at].router_id == router_id)
        return &ddcp->peers[at];

    struct peer *peers = ddcp->peer_count < NODES_MAX
                             ? realloc(ddcp->peers, (ddcp->peer_count + 1) * sizeof *peers)
                             : NULL;
    if (!peers)
        return NULL;
    memmove(&peers[at + 1], &peers[at], (ddcp->peer_count++ - at) * sizeof *peers);
    peers[at] = (struct peer){.router_id = router_id};
    ddcp->peers = peers;
    return &peers[at];
}

static bool read_query(struct gr_reader payload, struct query *query)
{
    uint64_t version = gr_read_number(&payload, 1);
    query->ttl = (uint8_t)gr_read_number(&payload, 1);
    query->asker = (uint32_t)gr_read_number(&payload, 4);
    query->sequence = (uint32_t)gr_read_number(&payload, 4);
    query->wanted = (uint8_t)gr_read_number(&payload, 1);
    return !payload.failed && version == VERSION && query->ttl > 0 && query->asker != 0;
}

static void flood(struct gr_plugin *plugin, const struct query *query, const char *except)
{
    uint8_t bytes[11];
    struct gr_writer out = {bytes, sizeof bytes};
    gr_write_number(&out, VERSION, 1);
    gr_write_number(&out, query->ttl, 1);
    gr_write_number(&out, query->asker, 4);
    gr_write_number(&out, query->sequence, 4);
    gr_write_number(&out, query->wanted, 1);

    for (struct gr_interface interface = {0}; gr_interface_next(plugin, &interface);)
        if (!interface.loopback && !interface.switch_port && strcmp(interface.name, except) != 0)
            gr_send_frame(plugin, interface.name, NULL, ETHER_TYPE, bytes, out.length);
}

/* Writes one TLV for each loopback or each connected prefix, as many as the reply holds. */
static void write_addresses(struct gr_plugin *plugin, struct gr_writer *out, enum item item)
{
    for (struct gr_interface interface = {0}; gr_interface_next(plugin, &interface);) {
        if (!interface.address || !interface.running || interface.loopback != (item == LOOPBACK) ||
            out->capacity - out->length < 2 + PREFIX_SIZE)
            continue;
        uint64_t network = interface.address & ~(UINT64_C(0xffffffff) >> interface.prefix_length);
        if (item == LOOPBACK) {
            gr_write_tlv_number(out, LOOPBACK, interface.address, 4);
            return;
        }
        gr_write_tlv_number(out, PREFIXES, network << 8 | interface.prefix_length, PREFIX_SIZE);
    }
}

static void write_item(struct gr_plugin *plugin, struct gr_writer *out, enum item item)
{
    struct sysinfo machine;
    struct utsname system;
    char text[sizeof system.sysname + sizeof system.release];

    if (item == NAME) {
        gr_write_tlv(out, NAME, gr_node_name(plugin), strnlen(gr_node_name(plugin), 255));
    } else if (item == MEMORY && sysinfo(&machine) == 0) {
        gr_write_tlv_number(out, MEMORY, (uint64_t)machine.totalram * machine.mem_unit, 8);
    } else if (item == OS && uname(&system) == 0) {
        snprintf(text, sizeof text, "%s %s", system.sysname, system.release);
        gr_write_tlv(out, OS, text, strlen(text));
    } else if (item == LOOPBACK || item == PREFIXES) {
        write_addresses(plugin, out, item);
    }
}

static void answer(struct gr_plugin *plugin, const struct query *query)
{
    struct ddcp *ddcp = gr_state(plugin);
    uint8_t bytes[REPLY_MAX];
    struct gr_writer out = {bytes, sizeof bytes};

    gr_write_number(&out, VERSION, 1);
    gr_write_number(&out, query->sequence, 4);
    gr_write_number(&out, gr_router_id(plugin), 4);
    for (enum item item = NAME; item < ITEM_END; item++)
        if (query->wanted >> item & 1)
            write_item(plugin, &out, item);
    if (gr_send_ip(plugin, NULL, query->asker, IP_PROTOCOL, bytes, out.length))
        ddcp->answered++;
    else
        gr_log(plugin, "cannot answer %s: %s", gr_ip_word(query->asker).text, gr_error(plugin));
}

static void receive_query(struct gr_plugin *plugin, const struct gr_packet *packet)
{
    struct ddcp *ddcp = gr_state(plugin);
    struct query query;
    struct peer *asker = read_query(packet->payload, &query) ? find_peer(ddcp, query.asker) : NULL;
    if (!asker || !packet->interface) {
        ddcp->bad++;
        return;
    }

    bool remembered = asker->query_time && gr_now(plugin) - asker->query_time < QUERY_MEMORY;
    bool is_new = !remembered || is_after(query.sequence, asker->query.sequence);
    /* The first copy may have come the long way round, with too little TTL left to reach all. */
    bool goes_further = query.sequence == asker->query.sequence && query.ttl > asker->query.ttl;
    if (query.asker == gr_router_id(plugin) || !(is_new || goes_further)) {
        ddcp->duplicates++;
        return;
    }
    asker->query = query;
    asker->query_time = gr_now(plugin);
    if (is_new)
        answer(plugin, &query);
    if (--query.ttl)
        flood(plugin, &query, packet->interface);
}

/* Reads the header, and checks that whole TLVs follow it. */
static bool read_reply(struct gr_reader *payload, uint32_t *sequence, uint32_t *router_id)
{
    uint64_t version = gr_read_number(payload, 1);
    *sequence = (uint32_t)gr_read_number(payload, 4);
    *router_id = (uint32_t)gr_read_number(payload, 4);

    struct gr_reader tlvs = *payload, value;
    for (uint8_t type; gr_read_tlv(&tlvs, &type, &value);)
        if ((type == LOOPBACK && value.left != 4) || (type == MEMORY && value.left != 8) ||
            (type == PREFIXES && value.left != PREFIX_SIZE))
            return false;
    return version == VERSION && !tlvs.failed && payload->left <= REPLY_MAX;
}

static void receive_reply(struct gr_plugin *plugin, const struct gr_packet *packet)
{
    struct ddcp *ddcp = gr_state(plugin);
    struct gr_reader items = packet->payload;
    uint32_t sequence, router_id;
    bool valid =
        read_reply(&items, &sequence, &router_id) && !is_after(sequence, ddcp->own.sequence);
    struct peer *peer = valid ? find_peer(ddcp, router_id) : NULL;

    if (peer && peer->reply_time && !is_after(sequence, peer->reply_sequence)) {
        ddcp->duplicates++;
        return;
    }
    uint8_t *copy = peer ? realloc(peer->items, items.left + 1) : NULL;
    if (!copy) {
        ddcp->bad++;
        return;
    }
    peer->items = copy;
    peer->items_length = items.left;
    peer->reply_sequence = sequence;
    peer->reply_time = gr_now(plugin);
    gr_read_bytes(&items, copy, items.left);
}

static void ask(struct gr_plugin *plugin, void *context)
{
    struct ddcp *ddcp = context;
    ddcp->own.asker = gr_router_id(plugin);
    ddcp->own.sequence++;
    if (ddcp->own.asker)
        flood(plugin, &ddcp->own, "");
}

static bool run_stop(struct gr_plugin *plugin, struct gr_call *call)
{
    (void)call;
    struct ddcp *ddcp = gr_state(plugin);
    gr_timer_cancel(ddcp->repeat);
    ddcp->period = 0;
    return true;
}

static bool run_query(struct gr_plugin *plugin, struct gr_call *call)
{
    struct ddcp *ddcp = gr_state(plugin);
    unsigned wanted = 0;

    if (!gr_router_id(plugin) && !gr_arg_given(call, "-dormant"))
        return gr_fail(plugin, "this node has no address for the replies to come back to");
    for (enum item item = NAME; item < ITEM_END; item++)
        wanted |= (unsigned)gr_arg_given(call, item_options[item]) << item;
    ddcp->own.wanted = (uint8_t)(wanted ? wanted : (1U << ITEM_END) - (1U << NAME));
    ddcp->own.ttl = (uint8_t)gr_arg_number(call, "HOPS", TTL_DEFAULT);

    run_stop(plugin, call);
    ddcp->period = gr_arg_number(call, "PERIOD", 0);
    if (ddcp->period)
        gr_timer_start(ddcp->repeat, ddcp->period, ddcp->period);
    ask(plugin, ddcp);
    gr_reply_number(call, "sequence", ddcp->own.sequence);
    return true;
}

static void show_reply(struct gr_plugin *plugin, struct gr_call *call, const struct peer *peer)
{
    static const char *const keys[ITEM_END] = {NULL,         "name", "loopback",
                                               "memory_mib", "os",   "prefixes"};
    struct gr_reader tlvs = {peer->items, peer->items_length}, value;
    char text[256], prefixes[3 * REPLY_MAX] = "";

    gr_reply_row(call);
    gr_reply_text(call, "router_id", gr_ip_word(peer->router_id).text);
    gr_reply_number(call, "sequence", peer->reply_sequence);
    gr_reply_number(call, "age_seconds", (gr_now(plugin) - peer->reply_time) / GR_SECOND);
    for (enum item item = NAME; item < ITEM_END; item++)
        gr_reply_text(call, keys[item], NULL);

    for (uint8_t type; gr_read_tlv(&tlvs, &type, &value);) {
        if (type == NAME || type == OS) {
            gr_read_text(&value, text, sizeof text);
            gr_reply_text(call, keys[type], text);
        } else if (type == LOOPBACK) {
            gr_reply_text(call, keys[type], gr_ip_word((uint32_t)gr_read_number(&value, 4)).text);
        } else if (type == MEMORY) {
            gr_reply_number(call, keys[type], (int64_t)(gr_read_number(&value, 8) >> 20));
        } else if (type == PREFIXES) {
            uint64_t prefix = gr_read_number(&value, PREFIX_SIZE);
            size_t used = strlen(prefixes);
            snprintf(prefixes + used, sizeof prefixes - used, "%s%s/%u", used ? " " : "",
                     gr_ip_word((uint32_t)(prefix >> 8)).text, (uint8_t)prefix);
            gr_reply_text(call, keys[type], prefixes);
        }
    }
}

static bool run_show(struct gr_plugin *plugin, struct gr_call *call)
{
    const struct ddcp *ddcp = gr_state(plugin);

    gr_reply_number(call, "answered", ddcp->answered);
    gr_reply_number(call, "duplicates", ddcp->duplicates);
    gr_reply_number(call, "bad", ddcp->bad);
    gr_reply_table(call, "replies");
    for (size_t i = 0; i < ddcp->peer_count; i++)
        if (ddcp->peers[i].reply_time)
            show_reply(plugin, call, &ddcp->peers[i]);
    return true;
}

static void print_query(struct gr_text *out, struct gr_reader payload)
{
    struct query query;
    if (read_query(payload, &query))
        gr_print(out, "DDCP query %u from %s, TTL %u", query.sequence, gr_ip_word(query.asker).text,
                 query.ttl);
    else
        gr_print(out, "DDCP query, malformed");
}

static void print_reply(struct gr_text *out, struct gr_reader payload)
{
    uint32_t sequence, router_id;
    if (read_reply(&payload, &sequence, &router_id))
        gr_print(out, "DDCP reply %u from %s", sequence, gr_ip_word(router_id).text);
    else
        gr_print(out, "DDCP reply, malformed");
}

static void write_config(struct gr_plugin *plugin, struct gr_text *out)
{
    const struct ddcp *ddcp = gr_state(plugin);
    if (!ddcp->period)
        return;
    gr_print(out, "ddcp query -every %.12gms -ttl %u", (double)ddcp->period / GR_MILLISECOND,
             ddcp->own.ttl);
    for (enum item item = NAME; item < ITEM_END; item++)
        if (ddcp->own.wanted >> item & 1)
            gr_print(out, " %s", item_options[item]);
    gr_print(out, "%s\n", gr_router_id(plugin) ? "" : " -dormant");
    gr_undo(out, "ddcp stop");
}

static bool start(struct gr_plugin *plugin)
{
    struct ddcp *ddcp = gr_state(plugin);

    /* Counting on from the clock keeps a restarted node ahead of its earlier queries. */
    ddcp->own.sequence = (uint32_t)(gr_now(plugin) / GR_MILLISECOND);
    ddcp->repeat = gr_timer_new(plugin, ask, ddcp);
    return gr_listen(plugin, GR_ETHER_TYPE, ETHER_TYPE, receive_query) &&
           gr_listen(plugin, GR_IP_PROTOCOL, IP_PROTOCOL, receive_reply) &&
           gr_add_printer(plugin, GR_ETHER_TYPE, ETHER_TYPE, print_query) &&
           gr_add_printer(plugin, GR_IP_PROTOCOL, IP_PROTOCOL, print_reply);
}

static void stop(struct gr_plugin *plugin)
{
    struct ddcp *ddcp = gr_state(plugin);
    for (size_t i = 0; i < ddcp->peer_count; i++)
        free(ddcp->peers[i].items);
    free(ddcp->peers);
}

static const struct gr_command commands[] = {
    {"ddcp query [-every PERIOD] [-ttl HOPS] [-name] [-loopback] [-memory] [-os] [-prefixes] "
     "[-dormant]",
     "Ask every node for the items named, or for all. It replaces a repeating query. -dormant "
     "accepts a node that has no address yet.",
     run_query,
     GR_ARGUMENTS(
         {"PERIOD", GR_DURATION, "ask again this often", 10 * GR_MILLISECOND, 86400 * GR_SECOND},
         {"HOPS", GR_NUMBER, "how far the query travels; 64 unless given", 1, 255})},
    {"ddcp stop", "Stop repeating the query.", run_stop},
    {"ddcp show", "List the newest reply of each node.", run_show},
    {0},
};

GR_PLUGIN(.name = "ddcp", .summary = "DDCP, distributed data collection",
          .state_size = sizeof(struct ddcp), .commands = commands, .start = start, .stop = stop,
          .write_config = write_config);
