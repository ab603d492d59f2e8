/*
 * TCP (RFC 9293): a reliable stream of bytes between two ports, on the node's own clock.
 *
 * How it works
 *
 * Every byte has a sequence number. The receiver acknowledges the next one that it expects, and
 * offers a window of bytes that it has room for. The sender keeps each byte until it is
 * acknowledged, and sends it again when later bytes arrive without it or a timer runs out. It also
 * limits itself to a congestion window, which grows until the network loses or marks a packet.
 *
 *     datapath/input.c   checks a segment, answers for a closed port, and passes the rest up
 *     input.c            the steps of "SEGMENT ARRIVES", which call the next three files
 *     handshake.c        opening
 *     acknowledge.c      what an ACK tells the sender; recovery.c finds the losses in it
 *     receive.c          data, in order or not, and the window
 *     output.c           what to send next
 *     timers.c           retransmission, probes and delayed ACKs
 *     congestion/        NewReno and CUBIC
 *     network.c          with datapath/network.c, all that knows of IP
 *
 * How to use it
 *
 * All of this is for the control thread, and nothing blocks. Handlers are called from the event
 * loop, never from inside one of these functions, and may call any of them. What is written in one
 * callback leaves together after it, so small writes are cheap.
 *
 * A connection is yours until you give it back, once, by tcp_close or tcp_abort. That holds after
 * it has failed too. No handler is called after that.
 *
 *     static void readable(void *context)
 *     {
 *         struct session *session = context;
 *         struct reader unread = tcp_peek(session->connection);
 *         tcp_consume(session->connection, parse_whole_messages(session, unread));
 *         if (tcp_peer_has_closed(session->connection))
 *             tcp_close(session->connection);
 *     }
 *
 * An idle connection holds no buffer and runs no timer.
 */
#pragma once

#include "base/net/address.h"
#include "base/net/bytes.h"
#include "packetcore/node.h"

struct tcp;
struct tcp_connection;

extern const struct module tcp_module;

/* What names a connection. It has no padding, so it can be a hash key. */
struct tcp_ends {
    struct address local, remote;
    uint16_t local_port, remote_port;
    uint32_t zone; /* the index of the interface, if `remote` is link-local; else 0 */
};

enum tcp_algorithm { TCP_NODE_DEFAULT, TCP_NEWRENO, TCP_CUBIC };

/* The words for TCP_NEWRENO and those after it, ending with NULL. */
extern const char *const tcp_algorithm_names[];

/* All zero is the default. */
struct tcp_options {
    uint32_t buffer_size; /* each way, taken only while in use; 0 for `set tcp-buffer` */
    uint16_t iface;       /* send straight out of the interface of this index; 0 follows routes */
    uint8_t ttl;          /* 0 for the node's */
    uint8_t tos;          /* its two ECN bits are ignored */
    uint8_t algorithm;    /* an enum tcp_algorithm */
    bool control;         /* its segments take the control queue, in both directions */
    bool no_delay;        /* a short segment does not wait for an earlier one's ACK (Nagle) */
};

/* Any of the functions may be NULL. The structure must outlive the connection. */
struct tcp_handlers {
    const char *owner; /* for `tcp show` */
    /* The handshake of tcp_connect is complete. */
    void (*connected)(void *context);
    /* More bytes have come, or the peer has closed. Bytes that you leave bring no further call. */
    void (*readable)(void *context);
    /* The connection has opened, or bytes have left or been acknowledged, and there is demand. */
    void (*writable)(void *context);
    /*
     * The last call. `problem` is NULL if both sides have closed in order; else it is the cause in
     * words, such as "connection refused". Bytes that came before can still be read.
     */
    void (*ended)(void *context, const char *problem);
};

/* ---- Opening ---- */

struct tcp_listener {
    const char *owner; /* named to whoever wants the port too; it must outlive the listener */
    struct tcp_options options;
    /* Optional. Sees each SYN, and may change the options for this peer. False sends a reset. */
    bool (*admit)(void *context, const struct tcp_ends *ends, struct tcp_options *options);
    /* A handshake is complete, and the connection is yours: set its handlers, or give it back. */
    void (*accept)(void *context, struct tcp_connection *connection);
    void *context;
};

/* Listens on all of the node's addresses. The listener is copied. */
bool tcp_listen(struct tcp *tcp, uint16_t port, const struct tcp_listener *listener,
                struct error *error);
/* Connections that have been accepted go on. */
void tcp_unlisten(struct tcp *tcp, uint16_t port);
/* The data path may ask this too. */
bool tcp_is_listening(const struct tcp *tcp, uint16_t port);

/*
 * Starts a handshake. `ends.local` and `ends.local_port` are chosen if left zero, and `options` may
 * be NULL. Returns NULL if it cannot start: no route, a source that is not ours, or a limit.
 */
struct tcp_connection *tcp_connect(struct tcp *tcp, struct tcp_ends ends,
                                   const struct tcp_options *options,
                                   const struct tcp_handlers *handlers, void *context,
                                   struct error *error);

/* For an accepted connection, or to hand one to a new owner. */
void tcp_set_handlers(struct tcp_connection *connection, const struct tcp_handlers *handlers,
                      void *context);

/* ---- Reading ---- */

/*
 * All unread bytes, in one piece and without a copy. They stay in place until tcp_consume, a close
 * or the end of your callback. Unread bytes shrink the window, and so slow the peer down.
 */
struct reader tcp_peek(const struct tcp_connection *connection);
void tcp_consume(struct tcp_connection *connection, size_t length);
/* Both in one: copies up to `size` bytes, and returns how many. */
size_t tcp_read(struct tcp_connection *connection, void *bytes, size_t size);
/* A hint that the peer has sent all that it wrote so far, rather than more being on its way. */
bool tcp_peer_has_paused(const struct tcp_connection *connection);
/* Whether no byte will follow those that are unread. */
bool tcp_peer_has_closed(const struct tcp_connection *connection);

/* ---- Writing ---- */

enum { TCP_WHOLE_WRITE_MAX = 65536 };

/* Takes what the buffer has room for, also during the handshake, and returns how much. */
size_t tcp_write(struct tcp_connection *connection, const void *bytes, size_t length);
/*
 * How many more bytes would keep the connection busy. A bulk sender writes until this is 0 and then
 * waits for `writable`, so that little data grows old in the buffer. While it is not 0, a write of
 * up to TCP_WHOLE_WRITE_MAX bytes is taken whole.
 */
size_t tcp_write_demand(const struct tcp_connection *connection);
/* Bytes that were written and are not acknowledged yet. */
size_t tcp_unacknowledged(const struct tcp_connection *connection);

/* ---- Closing ---- */

/* Sends a FIN after what was written. You keep the connection, and can go on reading. */
void tcp_shutdown(struct tcp_connection *connection);
/* The same, and gives the connection back. What was written is still delivered. */
void tcp_close(struct tcp_connection *connection);
/* Sends a reset, forgets all data, and gives the connection back. */
void tcp_abort(struct tcp_connection *connection);

/* ---- Looking ---- */

struct tcp_counts {
    uint64_t acknowledged, received; /* bytes */
    uint32_t retransmits;            /* segments */
    uint32_t timeouts;
};

const struct tcp_ends *tcp_ends_of(const struct tcp_connection *connection);
const struct tcp_counts *tcp_counts_of(const struct tcp_connection *connection);
/* Why it may be stuck, such as "host unreachable from 10.0.0.1"; NULL if nothing is known. */
const char *tcp_trouble(const struct tcp_connection *connection);
