/*
 * NMP, a neighbour management protocol. Each enabled interface broadcasts a hello every 5 s, and
 * a neighbour that is silent for its hold time, 10 s, is forgotten. The leader of a link is the
 * node with the highest priority, then the highest router ID. Every node works that out from the
 * same hellos, so the election needs no messages of its own.
 *
 * A hello has EtherType 0x88B5: a version byte (1), two bytes of length, and that many bytes of
 * TLVs, each with one byte of type and one of length. Numbers are big-endian.
 *
 *     1  name             3  address (4)    5  priority (1), optional
 *     2  router ID (4)    4  MAC (6)        6  hold time in ms (4), optional
 */
#include <grouter/plugin.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/queue.h>

enum { ETHER_TYPE = 0x88b5, VERSION = 1, PRIORITY_DEFAULT = 64, NEIGHBOURS_MAX = 256 };
enum { TLV_NAME = 1, TLV_ROUTER_ID, TLV_ADDRESS, TLV_MAC, TLV_PRIORITY, TLV_HOLD_MS };

#define HELLO_DEFAULT (5 * GR_SECOND)
#define HOLD_DEFAULT (10 * GR_SECOND)

struct hello {
    char name[64];
    uint32_t router_id, address, hold_ms;
    uint8_t mac[6], priority;
};

struct neighbour {
    TAILQ_ENTRY(neighbour) entry;
    struct link *link;
    struct hello hello;
    struct gr_timer *hold;
};

/* An interface with NMP enabled. */
struct link {
    TAILQ_ENTRY(link) entry;
    char name[16];
    uint8_t priority;
    TAILQ_HEAD(, neighbour) neighbours;
    unsigned neighbour_count;
    struct gr_timer *hello;
    int64_t sent, good, bad;
};

struct nmp {
    TAILQ_HEAD(, link) links;
    int64_t hello_interval, hold_time;
    int64_t ignored; /* hellos on interfaces where NMP is off */
};

static bool read_hello(struct gr_reader payload, struct hello *hello)
{
    const unsigned required = 1 << TLV_NAME | 1 << TLV_ROUTER_ID | 1 << TLV_ADDRESS | 1 << TLV_MAC;
    uint64_t version = gr_read_number(&payload, 1);
    struct gr_reader tlvs = gr_read_part(&payload, gr_read_number(&payload, 2)), value;
    unsigned seen = 0;

    *hello = (struct hello){.priority = PRIORITY_DEFAULT, .hold_ms = HOLD_DEFAULT / GR_MILLISECOND};
    for (uint8_t type; gr_read_tlv(&tlvs, &type, &value); seen |= 1U << (type < 32 ? type : 0)) {
        if (type == TLV_NAME)
            gr_read_text(&value, hello->name, sizeof hello->name);
        else if (type == TLV_ROUTER_ID)
            hello->router_id = (uint32_t)gr_read_number(&value, 4);
        else if (type == TLV_ADDRESS)
            hello->address = (uint32_t)gr_read_number(&value, 4);
        else if (type == TLV_MAC)
            gr_read_bytes(&value, hello->mac, sizeof hello->mac);
        else if (type == TLV_PRIORITY)
            hello->priority = (uint8_t)gr_read_number(&value, 1);
        else if (type == TLV_HOLD_MS)
            hello->hold_ms = (uint32_t)gr_read_number(&value, 4);
        else
            continue;
        if (value.failed || value.left)
            return false;
    }
    return version == VERSION && !payload.failed && !tlvs.failed && (seen & required) == required &&
           hello->hold_ms > 0;
}

static struct hello own_hello(struct gr_plugin *plugin, const struct link *link)
{
    const struct nmp *nmp = gr_state(plugin);
    struct gr_interface interface = {0};
    gr_interface_find(plugin, link->name, &interface);

    struct hello hello = {.router_id = gr_router_id(plugin),
                          .address = interface.address,
                          .hold_ms = (uint32_t)(nmp->hold_time / GR_MILLISECOND),
                          .priority = link->priority};
    snprintf(hello.name, sizeof hello.name, "%s", gr_node_name(plugin));
    memcpy(hello.mac, interface.mac, sizeof hello.mac);
    return hello;
}

static void send_hello(struct gr_plugin *plugin, void *context)
{
    struct link *link = context;
    struct hello hello = own_hello(plugin, link);
    uint8_t bytes[128];
    struct gr_writer header = {bytes, 3}, tlvs = {bytes + 3, sizeof bytes - 3};

    gr_write_tlv(&tlvs, TLV_NAME, hello.name, strlen(hello.name));
    gr_write_tlv_number(&tlvs, TLV_ROUTER_ID, hello.router_id, 4);
    gr_write_tlv_number(&tlvs, TLV_ADDRESS, hello.address, 4);
    gr_write_tlv(&tlvs, TLV_MAC, hello.mac, sizeof hello.mac);
    gr_write_tlv_number(&tlvs, TLV_PRIORITY, hello.priority, 1);
    gr_write_tlv_number(&tlvs, TLV_HOLD_MS, hello.hold_ms, 4);
    gr_write_number(&header, VERSION, 1);
    gr_write_number(&header, tlvs.length, 2);
    link->sent +=
        gr_send_frame(plugin, link->name, NULL, ETHER_TYPE, bytes, header.length + tlvs.length);
}

/* News need not wait for the next periodic hello. */
static void hello_now(struct gr_plugin *plugin, struct link *link)
{
    const struct nmp *nmp = gr_state(plugin);
    gr_timer_start(link->hello, 0, nmp->hello_interval);
}

static void forget_neighbour(struct gr_plugin *plugin, void *context)
{
    struct neighbour *neighbour = context;
    struct link *link = neighbour->link;

    TAILQ_REMOVE(&link->neighbours, neighbour, entry);
    link->neighbour_count--;
    gr_publish_adjacency(plugin, &(struct gr_event){link->name, "nmp", neighbour->hello.name});
    gr_timer_free(neighbour->hold);
    free(neighbour);
}

static void forget_all(struct gr_plugin *plugin, struct link *link)
{
    for (struct neighbour *neighbour = TAILQ_FIRST(&link->neighbours), *next; neighbour;
         neighbour = next) {
        next = TAILQ_NEXT(neighbour, entry);
        forget_neighbour(plugin, neighbour);
    }
}

/* NULL if the neighbour is new and there is no room for it. */
static struct neighbour *meet(struct gr_plugin *plugin, struct link *link,
                              const struct hello *hello)
{
    struct neighbour *neighbour;
    TAILQ_FOREACH (neighbour, &link->neighbours, entry)
        if (memcmp(neighbour->hello.mac, hello->mac, sizeof hello->mac) == 0)
            return neighbour;

    neighbour = link->neighbour_count < NEIGHBOURS_MAX ? calloc(1, sizeof *neighbour) : NULL;
    if (!neighbour)
        return NULL;
    neighbour->link = link;
    neighbour->hold = gr_timer_new(plugin, forget_neighbour, neighbour);
    TAILQ_INSERT_TAIL(&link->neighbours, neighbour, entry);
    link->neighbour_count++;
    gr_publish_adjacency(plugin, &(struct gr_event){link->name, "nmp", NULL, hello->name});
    hello_now(plugin, link);
    return neighbour;
}

static struct link *find_link(struct gr_plugin *plugin, const char *name)
{
    struct nmp *nmp = gr_state(plugin);
    struct link *link;
    TAILQ_FOREACH (link, &nmp->links, entry)
        if (name && strcmp(link->name, name) == 0)
            break;
    return link;
}

static void receive(struct gr_plugin *plugin, const struct gr_packet *packet)
{
    struct nmp *nmp = gr_state(plugin);
    struct link *link = find_link(plugin, packet->interface);
    struct hello hello;

    if (!link) {
        nmp->ignored++;
        return;
    }
    bool valid = read_hello(packet->payload, &hello) &&
                 memcmp(hello.mac, packet->source_mac, sizeof hello.mac) == 0;
    struct neighbour *neighbour = valid ? meet(plugin, link, &hello) : NULL;
    if (!neighbour) {
        link->bad++;
        return;
    }
    link->good++;
    neighbour->hello = hello;
    gr_timer_start(neighbour->hold, hello.hold_ms * GR_MILLISECOND, 0);
}

/* The MAC settles it between nodes that share a router ID, as those without an address do. */
static bool outranks(const struct hello *a, const struct hello *b)
{
    if (a->priority != b->priority)
        return a->priority > b->priority;
    if (a->router_id != b->router_id)
        return a->router_id > b->router_id;
    return memcmp(a->mac, b->mac, sizeof a->mac) > 0;
}

static struct hello elect(struct gr_plugin *plugin, const struct link *link)
{
    struct hello leader = own_hello(plugin, link);
    const struct neighbour *neighbour;
    TAILQ_FOREACH (neighbour, &link->neighbours, entry)
        if (outranks(&neighbour->hello, &leader))
            leader = neighbour->hello;
    return leader;
}

static bool enable(struct gr_plugin *plugin, const struct gr_interface *interface, int64_t priority)
{
    struct nmp *nmp = gr_state(plugin);
    struct link *link = find_link(plugin, interface->name);

    if (!link) {
        link = calloc(1, sizeof *link);
        if (!link)
            return gr_fail(plugin, "out of memory");
        memcpy(link->name, interface->name, sizeof link->name);
        link->priority = PRIORITY_DEFAULT;
        link->hello = gr_timer_new(plugin, send_hello, link);
        TAILQ_INIT(&link->neighbours);
        TAILQ_INSERT_TAIL(&nmp->links, link, entry);
    }
    if (priority >= 0)
        link->priority = (uint8_t)priority;
    hello_now(plugin, link);
    return true;
}

static void disable(struct gr_plugin *plugin, struct link *link)
{
    struct nmp *nmp = gr_state(plugin);
    if (!link)
        return;
    forget_all(plugin, link);
    TAILQ_REMOVE(&nmp->links, link, entry);
    gr_timer_free(link->hello);
    free(link);
}

static void interface_changed(struct gr_plugin *plugin, const struct gr_event *event)
{
    struct link *link = find_link(plugin, event->key);
    struct gr_interface interface;

    if (!link)
        return;
    if (strcmp(event->what, "interface") == 0 && !event->new_value)
        disable(plugin, link);
    else if (gr_interface_find(plugin, link->name, &interface) && interface.running)
        hello_now(plugin, link);
    else
        forget_all(plugin, link);
}

static bool run_interface(struct gr_plugin *plugin, struct gr_call *call)
{
    const char *only = gr_arg_text(call, "IF");

    for (struct gr_interface interface = {0}; gr_interface_next(plugin, &interface);) {
        if (only && strcmp(only, interface.name) != 0)
            continue;
        if (gr_arg_given(call, "disable")) {
            disable(plugin, find_link(plugin, interface.name));
        } else if (interface.loopback ||
                   (interface.switch_port && !gr_arg_given(call, "-dormant"))) {
            if (only)
                return gr_fail(plugin, "%s is a loopback or a switch port, with no neighbours",
                               only);
        } else if (!enable(plugin, &interface, gr_arg_number(call, "N", -1))) {
            return false;
        }
    }
    return true;
}

static bool run_timers(struct gr_plugin *plugin, struct gr_call *call)
{
    struct nmp *nmp = gr_state(plugin);
    int64_t hello = gr_arg_number(call, "HELLO", nmp->hello_interval);
    int64_t hold = gr_arg_number(call, "HOLD", nmp->hold_time);
    struct link *link;

    if (hold <= hello)
        return gr_fail(plugin, "the hold time must be longer than the hello interval");
    nmp->hello_interval = hello;
    nmp->hold_time = hold;
    TAILQ_FOREACH (link, &nmp->links, entry)
        hello_now(plugin, link);
    return true;
}

static void show_neighbour(struct gr_call *call, const struct neighbour *neighbour)
{
    const struct hello *hello = &neighbour->hello;
    gr_reply_row(call);
    gr_reply_text(call, "interface", neighbour->link->name);
    gr_reply_text(call, "name", hello->name);
    gr_reply_text(call, "router_id", gr_ip_word(hello->router_id).text);
    gr_reply_text(call, "address", gr_ip_word(hello->address).text);
    gr_reply_text(call, "mac", gr_mac_word(hello->mac).text);
    gr_reply_number(call, "priority", hello->priority);
    gr_reply_number(call, "hold_ms", gr_timer_left(neighbour->hold) / GR_MILLISECOND);
}

static bool run_show(struct gr_plugin *plugin, struct gr_call *call)
{
    struct nmp *nmp = gr_state(plugin);
    const struct link *link;
    const struct neighbour *neighbour;

    gr_reply_number(call, "ignored_hellos", nmp->ignored);
    gr_reply_table(call, "interfaces");
    TAILQ_FOREACH (link, &nmp->links, entry) {
        gr_reply_row(call);
        gr_reply_text(call, "name", link->name);
        gr_reply_number(call, "priority", link->priority);
        gr_reply_text(call, "leader", elect(plugin, link).name);
        gr_reply_number(call, "sent", link->sent);
        gr_reply_number(call, "good", link->good);
        gr_reply_number(call, "bad", link->bad);
    }
    gr_reply_table(call, "neighbors");
    TAILQ_FOREACH (link, &nmp->links, entry)
        TAILQ_FOREACH (neighbour, &link->neighbours, entry)
            show_neighbour(call, neighbour);
    return true;
}

static void print_hello(struct gr_text *out, struct gr_reader payload)
{
    struct hello hello;
    if (read_hello(payload, &hello))
        gr_print(out, "NMP hello from %s, router ID %s, priority %u", hello.name,
                 gr_ip_word(hello.router_id).text, hello.priority);
    else
        gr_print(out, "NMP, malformed");
}

static void print_timers(__typeof__(gr_print) *print, struct gr_text *out, int64_t hello,
                         int64_t hold)
{
    print(out, "nmp timers -hello %.12gms -hold %.12gms\n", (double)hello / GR_MILLISECOND,
          (double)hold / GR_MILLISECOND);
}

static void write_config(struct gr_plugin *plugin, struct gr_text *out)
{
    const struct nmp *nmp = gr_state(plugin);
    const struct link *link;

    if (nmp->hello_interval != HELLO_DEFAULT || nmp->hold_time != HOLD_DEFAULT) {
        print_timers(gr_print, out, nmp->hello_interval, nmp->hold_time);
        print_timers(gr_undo, out, HELLO_DEFAULT, HOLD_DEFAULT);
    }
    TAILQ_FOREACH (link, &nmp->links, entry) {
        struct gr_interface interface;
        bool dormant = gr_interface_find(plugin, link->name, &interface) && interface.switch_port;
        gr_print(out, "nmp interface %s -priority %u%s\n", link->name, link->priority,
                 dormant ? " -dormant" : "");
        gr_undo(out, "nmp interface %s disable", link->name);
    }
}

static bool start(struct gr_plugin *plugin)
{
    struct nmp *nmp = gr_state(plugin);
    TAILQ_INIT(&nmp->links);
    nmp->hello_interval = HELLO_DEFAULT;
    nmp->hold_time = HOLD_DEFAULT;
    return gr_listen(plugin, GR_ETHER_TYPE, ETHER_TYPE, receive) &&
           gr_add_printer(plugin, GR_ETHER_TYPE, ETHER_TYPE, print_hello) &&
           gr_subscribe(plugin, "interface", NULL, interface_changed);
}

static void stop(struct gr_plugin *plugin)
{
    struct nmp *nmp = gr_state(plugin);
    for (struct link *link = TAILQ_FIRST(&nmp->links), *next; link; link = next) {
        next = TAILQ_NEXT(link, entry);
        disable(plugin, link);
    }
}

static const struct gr_command commands[] = {
    {"nmp interface IF|all [-priority N] [-dormant]",
     "Send and accept hellos. -dormant accepts a switch port, for when it is routed again.",
     run_interface,
     GR_ARGUMENTS({"IF", GR_INTERFACE, "where"},
                  {"N", GR_NUMBER, "the highest leads the link; 64 at first", 0, 255})},
    {"nmp interface IF|all disable", "Stop, and forget the neighbours.", run_interface,
     GR_ARGUMENTS({"IF", GR_INTERFACE, "where"})},
    {"nmp timers [-hello HELLO] [-hold HOLD]", "Change the timers.", run_timers,
     GR_ARGUMENTS({"HELLO", GR_DURATION, "between hellos; 5s at first", 10 * GR_MILLISECOND,
                   3600 * GR_SECOND},
                  {"HOLD", GR_DURATION, "how long neighbours wait for ours; 10s at first",
                   20 * GR_MILLISECOND, 7200 * GR_SECOND})},
    {"nmp show", "List each link's leader, counters and neighbours.", run_show},
    {0},
};

GR_PLUGIN(.name = "nmp", .summary = "NMP, neighbour management", .state_size = sizeof(struct nmp),
          .commands = commands, .start = start, .stop = stop, .write_config = write_config);
