/* What the files of TCP share. It is the control thread's unless it says otherwise. */
#pragma once

#include "packetcore/observe/printer.h"
#include "protocols/tcp/connection.h"
#include "protocols/tcp/network.h"

enum {
    BUFFER_SIZE_MIN = 4096,
    BUFFER_SIZE_MAX = 64 << 20,
    /* Once all buffers together are this large, each may fill only its reserve. */
    BUFFER_TOTAL_MAX = 256 << 20,
    BUFFER_RESERVE = 16 << 10,
};

struct tcp_port {
    uint16_t number;
    struct tcp_listener listener;
};

struct tcp {
    struct node *node;
    struct ip *ip;

    /* The data path reads these, so they change under the lock. */
    VECTOR(struct tcp_port) ports;
    struct tcp_connection *connections; /* by their ends; none is CLOSED */
    /* Made at first use. Routing has its own, so that bulk traffic cannot crowd it out. */
    struct inbox *inbox, *control_inbox;

    STAILQ_HEAD(, tcp_connection) work; /* those with news, output, or memory to free */
    struct task task;
    /* Half-open and TIME-WAIT connections, oldest first, which make way for new ones. */
    TAILQ_HEAD(, tcp_connection) expendable;
    unsigned expendable_count;
    size_t buffer_total;
    uint64_t secret;
    struct subscription icmp_errors;

    /* Settings. */
    nanos_t rto_min;
    uint32_t buffer_size, connections_max;
    enum tcp_algorithm algorithm;
    bool ecn, sack;
};

static inline nanos_t tcp_now(const struct tcp_connection *c)
{
    return node_now(c->tcp->node);
}

/* datapath/input.c. The two searches are also for the control thread, without the lock. */
void tcp_input(void *context, struct batch *batch);
struct tcp_connection *tcp_find_connection(const struct tcp *tcp, const struct tcp_ends *ends);
struct tcp_port *tcp_find_port(const struct tcp *tcp, uint16_t number);
/* Under the lock: answers a segment that belongs to no connection. */
void tcp_send_reset_for(struct tcp *tcp, const struct segment *segment);

/* tcp.c */
/* Before a port or a connection is opened. */
bool tcp_start(struct tcp *tcp, struct error *error);
/* Gives a local port the control queue, or takes it away, as its users ask. */
void tcp_review_priority(struct tcp *tcp, uint16_t port);

/* connection.c */
/* NULL at the limit. */
struct tcp_connection *tcp_connection_new(struct tcp *tcp, const struct tcp_ends *ends,
                                          struct tcp_options options);
void tcp_enter(struct tcp_connection *c, enum tcp_state state);
/* Enters CLOSED with a cause for the owner. */
void tcp_fail(struct tcp_connection *c, const char *format, ...) PRINTF_LIKE(2);
/* Takes over a string, or NULL. */
void tcp_set_trouble(struct tcp_connection *c, char *trouble);
/* Has tcp_work tell the owner the news, which may be 0, and then send what can be sent. */
void tcp_schedule(struct tcp_connection *c, uint8_t news);
void tcp_work(void *context);
/* How much either of its buffers may hold at present. */
uint32_t tcp_buffer_limit(const struct tcp_connection *c);

/* input.c */
void tcp_segment_arrives(void *context, const gpacket_t *packet);
void tcp_report_arrives(struct tcp *tcp, const struct tcp_report *report);

/* handshake.c */
void tcp_open(struct tcp_connection *c, enum tcp_state state, unsigned mtu);
void tcp_arrives_in_listen(struct tcp *tcp, const struct segment *segment);
void tcp_arrives_in_syn_sent(struct tcp_connection *c, const struct segment *segment);
/* Our SYN has been acknowledged by this segment. */
void tcp_establish(struct tcp_connection *c, const struct segment *segment);
void tcp_send_syn(struct tcp_connection *c);

/* acknowledge.c */
void tcp_take_ack(struct tcp_connection *c, const struct segment *segment);
void tcp_set_send_window(struct tcp_connection *c, const struct segment *segment);

/* recovery.c */
/* Looks for losses after an ACK that covered `acked` new bytes, and adjusts cwnd. */
void tcp_control_congestion(struct tcp_connection *c, const struct segment *segment,
                            uint32_t acked);
void tcp_recover_from_timeout(struct tcp_connection *c);
/* Has all that is in flight sent again, for a reason other than congestion. */
void tcp_presume_all_lost(struct tcp_connection *c);
/* An estimate of the bytes that are in the network. */
uint32_t tcp_pipe(const struct tcp_connection *c);

/* receive.c */
void tcp_take_data(struct tcp_connection *c, const struct segment *segment);
/* Fills in a segment's ACK and window, and notes that they have been sent. */
void tcp_add_ack(struct tcp_connection *c, struct segment *segment);
/* An ACK alone. `duplicate`, which may be NULL, is data that came a second time. */
void tcp_send_ack(struct tcp_connection *c, const struct seq_range *duplicate);
/* After the owner has read. */
void tcp_review_window(struct tcp_connection *c);

/* output.c */
/* Sends what may be sent, and sets the timers. */
void tcp_output(struct tcp_connection *c);
void tcp_probe_window(struct tcp_connection *c);
void tcp_transmit(struct tcp_connection *c, struct segment *segment);
/* The sequence number for a segment that takes none. */
uint32_t tcp_bare_seq(const struct tcp_connection *c);
void tcp_refuse(struct tcp *tcp, const struct segment *segment);
void tcp_lower_mtu(struct tcp_connection *c, unsigned mtu);

/* timers.c */
nanos_t tcp_rto(const struct tcp_connection *c);
void tcp_time_segment(struct tcp_connection *c, uint32_t seq);
/* The segment that was being timed has arrived. */
void tcp_sample_rtt(struct tcp_connection *c);
void tcp_set_timers(struct tcp_connection *c);
void tcp_timer_fires(void *context);

/* show.c and print.c */
extern const struct command tcp_commands[];
printer_fn tcp_print;
