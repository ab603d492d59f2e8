/* A node with TCP on a cable, at whose other end the test plays the peer, segment by segment. */
#pragma once

#include "protocols/tcp/datapath/segment.h"
#include "tests/unit/support/rigs/ip_rig.h"

enum { NODE_PORT = 80, PEER_PORT = 4000, PEER_MSS = 1000 };
/* Just below the wrap of sequence numbers, so that every test crosses it. */
#define PEER_ISS UINT32_C(0xfffffff0)

/* The owner of a connection, which notes what it is told. */
struct tcp_user {
    struct tcp_connection *connection;
    bool connected, ended;
    struct error problem;
};

extern const struct tcp_handlers tcp_user_handlers;

/* Sequence numbers to and from the rig are relative: each side's SYN is 0, and its first byte 1. */
struct tcp_rig {
    struct simulation *sim;
    struct node *node;
    struct tcp *tcp;
    struct cable *cable;
    struct tcp_user user; /* of the connection that NODE_PORT accepted last */
    uint16_t node_port, peer_port;
    uint32_t node_iss;
    size_t frames_read;
};

/* A node with the IP stack, TCP and its tools. */
struct node *tcp_node(struct simulation *sim, const char *name);

/* NODE_PORT listens with these options. */
struct tcp_rig *tcp_rig_new(struct tcp_options options);
void tcp_rig_free(struct tcp_rig *rig);

/* The peer connects with a SYN that has these options and flags. */
void tcp_peer_connect(struct tcp_rig *rig, struct segment syn);
void tcp_peer_send(struct tcp_rig *rig, struct segment segment);
/* The node's next segment. False if it has sent no more. */
bool tcp_peer_receive(struct tcp_rig *rig, struct segment *segment);
/* All that it has sent since, as "SYN 0 ack 1; 1+1000; 1001 ack 1 sack 5-9". */
const char *tcp_peer_hears(struct tcp_rig *rig);
/* Lets the given time pass first. */
const char *tcp_peer_hears_after(struct tcp_rig *rig, nanos_t time);

#define DATA(string) reader_of(string, sizeof(string) - 1)
