/*
 * All that a grouter plug-in needs. Build one with
 *
 *     cc -shared -fPIC $(pkg-config --cflags grouter) -o NAME.so NAME.c
 *
 * and load it with `plugin load ./NAME.so`. Every callback runs on the node's control thread, so a
 * plug-in needs no locks and must not block. Unloading releases whatever the plug-in registered.
 *
 * A function that returns false or NULL has left the reason in gr_error. Addresses are in host
 * order, and times in nanoseconds.
 */
#ifndef GROUTER_PLUGIN_H
#define GROUTER_PLUGIN_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

/*
 * A router loads plug-ins built against this version or an earlier one. Version 2 added packets in
 * transit, route lookups, equal-cost next hops, TCP and gr_undo.
 */
#define GR_PLUGIN_VERSION 2

#define GR_MILLISECOND ((int64_t)1000000)
#define GR_SECOND ((int64_t)1000000000)
#define GR_PRINTF(index) __attribute__((format(printf, index, (index) + 1)))

struct gr_plugin;
struct gr_call;
struct gr_text;

/* ---- The node ---- */

/* The plug-in's own `state_size` bytes, zeroed at the start. */
void *gr_state(struct gr_plugin *plugin);

const char *gr_node_name(struct gr_plugin *plugin);
/* The loopback address, else the first address of any interface, else 0. */
uint32_t gr_router_id(struct gr_plugin *plugin);
/* On a clock that never steps back. */
int64_t gr_now(struct gr_plugin *plugin);

/*
 * Tells the operator, with control characters escaped. Five lines at once, then one a second; the
 * log counts those that are held back. printf has no such limit.
 */
void gr_log(struct gr_plugin *plugin, const char *format, ...) GR_PRINTF(2);

/* Records why `start` or a command fails, and returns false. */
bool gr_fail(struct gr_plugin *plugin, const char *format, ...) GR_PRINTF(2);
const char *gr_error(struct gr_plugin *plugin);

struct gr_interface {
    unsigned index;
    char name[16];
    uint32_t address; /* 0 for none */
    uint8_t prefix_length;
    uint8_t mac[6];
    uint32_t mtu, metric;
    bool running; /* up, and with carrier */
    bool loopback, switch_port;
};

/* Start with a zeroed structure; each call fills in the next interface, or returns false. */
bool gr_interface_next(struct gr_plugin *plugin, struct gr_interface *interface);
bool gr_interface_find(struct gr_plugin *plugin, const char *name, struct gr_interface *interface);

/* Returned by value, so gr_ip_word(address).text can stand in a printf call. */
struct gr_word {
    char text[24];
};

struct gr_word gr_ip_word(uint32_t address);
struct gr_word gr_mac_word(const uint8_t mac[6]);

/* ---- Reading and writing bytes ---- */

/* One that runs out gives zeros and sets `failed`, so read a whole header and then check once. */
struct gr_reader {
    const uint8_t *next;
    size_t left;
    bool failed;
};

/* A big-endian number of 1 to 8 bytes. */
uint64_t gr_read_number(struct gr_reader *reader, size_t size);
void gr_read_bytes(struct gr_reader *reader, void *destination, size_t length);
/* The next `length` bytes as a reader of their own. */
struct gr_reader gr_read_part(struct gr_reader *reader, size_t length);
/* Takes all that is left as a string, cut to fit. */
void gr_read_text(struct gr_reader *reader, char *destination, size_t size);
/* One byte of type, one of length, and the value. False at the end, or with `failed` set. */
bool gr_read_tlv(struct gr_reader *reader, uint8_t *type, struct gr_reader *value);

/* Start it as {buffer, sizeof buffer}. One that runs out writes no more and sets `failed`. */
struct gr_writer {
    uint8_t *bytes;
    size_t capacity, length;
    bool failed;
};

void gr_write_number(struct gr_writer *writer, uint64_t number, size_t size);
void gr_write_bytes(struct gr_writer *writer, const void *bytes, size_t length);
/* A value of more than 255 bytes fails the writer. */
void gr_write_tlv(struct gr_writer *writer, uint8_t type, const void *value, size_t length);
void gr_write_tlv_number(struct gr_writer *writer, uint8_t type, uint64_t number, size_t size);

/* ---- Packets ---- */

enum gr_layer { GR_ETHER_TYPE, GR_IP_PROTOCOL, GR_UDP_PORT };

/* Valid during the callback. Fields of layers other than the listener's are 0. */
struct gr_packet {
    const char *interface;    /* NULL if the node sent it to itself */
    struct gr_reader payload; /* at the Ethernet layer it may end in padding */
    uint8_t source_mac[6], destination_mac[6];
    uint32_t source, destination;
    uint8_t ttl;
    uint16_t source_port, destination_port;
};

typedef void gr_receive_fn(struct gr_plugin *plugin, const struct gr_packet *packet);

/* Claims an EtherType, an IP protocol or a UDP port. Its packets take the control queue. */
bool gr_listen(struct gr_plugin *plugin, enum gr_layer layer, unsigned number,
               gr_receive_fn *receive);

/* A NULL destination is the broadcast address. */
bool gr_send_frame(struct gr_plugin *plugin, const char *interface, const uint8_t destination[6],
                   uint16_t ether_type, const void *payload, size_t length);

/* With a NULL interface the packet follows the routing table. Broadcasts need an interface. */
bool gr_send_ip(struct gr_plugin *plugin, const char *interface, uint32_t destination,
                uint8_t protocol, const void *payload, size_t length);
bool gr_send_udp(struct gr_plugin *plugin, const char *interface, uint32_t destination,
                 uint16_t source_port, uint16_t destination_port, const void *payload,
                 size_t length);

/* More of a say in the IP header. Each field but the destination may be left 0. */
struct gr_envelope {
    const char *interface;
    uint32_t source; /* any address, also another node's */
    uint32_t destination;
    uint8_t ttl, tos;
    bool dont_fragment;
};

bool gr_send_ip_with(struct gr_plugin *plugin, const struct gr_envelope *envelope, uint8_t protocol,
                     const void *payload, size_t length);
bool gr_send_udp_with(struct gr_plugin *plugin, const struct gr_envelope *envelope,
                      uint16_t source_port, uint16_t destination_port, const void *payload,
                      size_t length);

/* Describes a payload for `trace` with gr_print, on one line. The payload may be broken. */
typedef void gr_print_fn(struct gr_text *out, struct gr_reader payload);

bool gr_add_printer(struct gr_plugin *plugin, enum gr_layer layer, unsigned number,
                    gr_print_fn *print);
void gr_print(struct gr_text *out, const char *format, ...) GR_PRINTF(2);

/* ---- Packets in transit ---- */

enum gr_place {
    GR_ARRIVING, /* before routing, for this node or not; a new destination changes the way */
    GR_LEAVING, /* after routing, for forwarded packets; the way is fixed, and the TTL has fallen */
};

enum gr_verdict { GR_PASS, GR_DROP };

/* An IPv4 packet, valid during the callback. */
struct gr_transit {
    const char *in, *out; /* interfaces; `out` is NULL at GR_ARRIVING */
    uint8_t protocol;
    bool fragment;
    bool has_ports; /* TCP, UDP or a ping, and no later fragment; else the ports are 0 */
    size_t length;  /* of the payload */

    /* The rest may be changed. The router mends the IP, TCP, UDP and ICMP checksums. */
    uint32_t source, destination;
    uint16_t source_port,
        destination_port; /* a ping's identifier is the port of the one who asks */
    uint8_t ttl, tos;
    uint8_t *payload; /* all after the IP header, so it starts with TCP's or UDP's header */
};

typedef enum gr_verdict gr_transit_fn(struct gr_plugin *plugin, struct gr_transit *packet);

/*
 * Shows the plug-in each packet at that place, but for broadcasts, groups, and this node's control
 * traffic. Several plug-ins are asked in the order of their calls, until one drops the packet.
 */
bool gr_intercept(struct gr_plugin *plugin, enum gr_place place, gr_transit_fn *judge);

/* ---- TCP ---- */

/*
 * A connection is the plug-in's until it calls gr_tcp_close or gr_tcp_abort, also after a failure.
 * Either may be called from any handler. Its segments take the control queue.
 */
struct gr_tcp;
typedef void gr_tcp_fn(struct gr_plugin *plugin, struct gr_tcp *tcp);

/* Each may be NULL. The structure is copied. */
struct gr_tcp_handlers {
    gr_tcp_fn *opened;   /* the handshake is complete, whichever side began it */
    gr_tcp_fn *readable; /* more bytes have come, or the peer has closed */
    gr_tcp_fn *writable; /* little is left to send, so this is the time to write more */
    /* It has failed, for this reason. Without this handler the router closes it, and frees `tcp`.
     */
    void (*ended)(struct gr_plugin *plugin, struct gr_tcp *tcp, const char *problem);
};

bool gr_tcp_listen(struct gr_plugin *plugin, uint16_t port, const struct gr_tcp_handlers *handlers);
struct gr_tcp *gr_tcp_connect(struct gr_plugin *plugin, uint32_t address, uint16_t port,
                              const struct gr_tcp_handlers *handlers);

/* The plug-in's own pointer for a connection; NULL at first. */
void gr_tcp_set_context(struct gr_tcp *tcp, void *context);
void *gr_tcp_context(const struct gr_tcp *tcp);
/* The other end's address. `port` may be NULL. */
uint32_t gr_tcp_peer(const struct gr_tcp *tcp, uint16_t *port);

/* Neither waits: each returns how many bytes it could take. Writing may start before `opened`. */
size_t gr_tcp_read(struct gr_tcp *tcp, void *bytes, size_t size);
size_t gr_tcp_write(struct gr_tcp *tcp, const void *bytes, size_t length);
/* Whether the peer has closed, and all its bytes have been read. */
bool gr_tcp_at_end(const struct gr_tcp *tcp);

/* What was written is still delivered. */
void gr_tcp_close(struct gr_tcp *tcp);
/* Sends a reset. */
void gr_tcp_abort(struct gr_tcp *tcp);

/* ---- Timers ---- */

struct gr_timer;
typedef void gr_timer_fn(struct gr_plugin *plugin, void *context);

struct gr_timer *gr_timer_new(struct gr_plugin *plugin, gr_timer_fn *fire, void *context);
/* Fires after `delay`, and then every `period` unless that is 0. Restarts a running timer. */
void gr_timer_start(struct gr_timer *timer, int64_t delay, int64_t period);
void gr_timer_cancel(struct gr_timer *timer);
/* 0 when it is stopped. */
int64_t gr_timer_left(const struct gr_timer *timer);
/* Also from its own callback. */
void gr_timer_free(struct gr_timer *timer);

/* ---- Events, as `monitor` shows them ---- */

struct gr_event {
    const char *key;                   /* whom it concerns: "eth0", "10.0.0.0/24" */
    const char *what;                  /* what changed: "carrier", "metric" */
    const char *old_value, *new_value; /* NULL when it did not, or no longer does, exist */
};

struct gr_subscription;
typedef void gr_event_fn(struct gr_plugin *plugin, const struct gr_event *event);

/* `topic` is "interface", "route", "arp" or "adjacency". A NULL key means every key. */
struct gr_subscription *gr_subscribe(struct gr_plugin *plugin, const char *topic, const char *key,
                                     gr_event_fn *notify);
/* Also from its own callback. */
void gr_unsubscribe(struct gr_subscription *subscription);
/* Announces a change among the plug-in's neighbours. The key is the interface's name. */
void gr_publish_adjacency(struct gr_plugin *plugin, const struct gr_event *event);

/* ---- Routes ---- */

/* Adds or replaces a route, which ranks below IS-IS and above RIP. Gateway 0 means on the link. */
bool gr_route_add(struct gr_plugin *plugin, uint32_t network, unsigned prefix_length,
                  uint32_t gateway, const char *interface, uint32_t metric);
/* Gives a route that this plug-in has added one more next hop, of equal cost. */
bool gr_route_add_nexthop(struct gr_plugin *plugin, uint32_t network, unsigned prefix_length,
                          uint32_t gateway, const char *interface);
void gr_route_delete(struct gr_plugin *plugin, uint32_t network, unsigned prefix_length);

#define GR_NEXTHOPS_MAX 16

struct gr_nexthop {
    uint32_t gateway; /* 0 on the link */
    char interface[16];
};

/* A route that is in use, with those of its next hops that work. A blackhole has none. */
struct gr_route {
    uint32_t network;
    unsigned prefix_length;
    const char *source; /* as in `route show`: "connected", "static", "plugin" and so on */
    unsigned preference;
    uint32_t metric;
    unsigned nexthop_count;
    struct gr_nexthop nexthops[GR_NEXTHOPS_MAX];
};

/* The route that a packet to this address would take. */
bool gr_route_lookup(struct gr_plugin *plugin, uint32_t destination, struct gr_route *route);

typedef void gr_route_fn(struct gr_plugin *plugin, const struct gr_route *route, void *context);

/* Visits the table in order, as it was at the call. `visit` may add and delete routes. */
void gr_route_list(struct gr_plugin *plugin, gr_route_fn *visit, void *context);

/* ---- Commands ---- */

enum gr_type { GR_WORD, GR_TEXT, GR_NUMBER, GR_DURATION, GR_IP, GR_PREFIX, GR_INTERFACE };

struct gr_completions;

struct gr_argument {
    const char *name; /* as in the grammar */
    enum gr_type type;
    const char *help;
    int64_t min, max; /* of a number or a duration */
    /* Offers each live name with gr_offer. May be NULL. */
    void (*complete)(struct gr_plugin *plugin, struct gr_completions *completions);
};

void gr_offer(struct gr_completions *completions, const char *name);

#define GR_ARGUMENTS(...) ((const struct gr_argument[]){__VA_ARGS__, {0}})

/*
 * In a grammar, lower-case words are keywords and upper-case ones are arguments; [x] is optional
 * and a|b is a choice: "nmp interface IF|all [-priority N]".
 */
struct gr_command {
    const char *grammar;
    const char *help;
    bool (*run)(struct gr_plugin *plugin, struct gr_call *call);
    const struct gr_argument *arguments;
};

/* Whether a keyword or an argument was typed. */
bool gr_arg_given(const struct gr_call *call, const char *name);
/* As typed, or NULL; for an interface, its name. */
const char *gr_arg_text(const struct gr_call *call, const char *name);
/* A number, a duration, or the length of a prefix. */
int64_t gr_arg_number(const struct gr_call *call, const char *name, int64_t fallback);
/* An address, or the address of a prefix; 0 if it was not typed. */
uint32_t gr_arg_ip(const struct gr_call *call, const char *name);

/*
 * A reply is values and tables, which the router shows as text or as JSON. Values go to the reply
 * itself until a row is started, and then to that row.
 */
void gr_reply_table(struct gr_call *call, const char *key);
void gr_reply_row(struct gr_call *call);
/* A NULL text is a value that is not known. */
void gr_reply_text(struct gr_call *call, const char *key, const char *text);
void gr_reply_number(struct gr_call *call, const char *key, int64_t number);
void gr_reply_flag(struct gr_call *call, const char *key, bool flag);

/* ---- The plug-in itself ---- */

/*
 * For a protocol: what `settled` says of it from now on, and so whether `gtopo up` waits for it.
 * The words complete "NAME waits for ...". `duration` is how long a timer of its own has yet to
 * run, or 0 if it waits for others. A plug-in that calls neither function is not waited for.
 */
void gr_waiting(struct gr_plugin *plugin, int64_t duration, const char *format, ...) GR_PRINTF(3);
void gr_settled(struct gr_plugin *plugin);

/*
 * In write_config: gives the command that undoes the line just printed. Without it, that line is
 * undone by loading the plug-in afresh.
 */
void gr_undo(struct gr_text *out, const char *format, ...) GR_PRINTF(2);

struct gr_descriptor {
    uint32_t version;
    const char *name;
    const char *summary;
    size_t state_size;
    const struct gr_command *commands; /* ends with {0} */
    /* Each hook may be NULL. `stop` frees what the plug-in allocated itself, after a good start. */
    bool (*start)(struct gr_plugin *plugin);
    void (*stop)(struct gr_plugin *plugin);
    /* Prints, a line each, the commands that restore the present state, for `config show`. */
    void (*write_config)(struct gr_plugin *plugin, struct gr_text *out);
};

/* Stands once in each plug-in: GR_PLUGIN(.name = "hello", .start = start); */
#define GR_PLUGIN(...)                     \
    __attribute__((visibility("default"))) \
    const struct gr_descriptor grouter_plugin = {.version = GR_PLUGIN_VERSION, __VA_ARGS__}

#endif
