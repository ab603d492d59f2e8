/* The sockets, options and packets that a linux node's ping and traceroute share. */
#pragma once

#include "topologies/lab/lab.h"

enum probe_option {
    PROBE_COUNT,
    PROBE_SIZE,
    PROBE_TTL,
    PROBE_TOS,
    PROBE_MAX,
    PROBE_PORT,
    PROBE_SPORT,
    PROBE_INTERVAL,
    PROBE_TIMEOUT,
    PROBE_SOURCE,
    PROBE_DF,
    PROBE_ICMP,
    PROBE_QUIET,
    PROBE_NUMERIC,
    PROBE_JSON,
    PROBE_OPTIONS,
};

struct prober {
    const struct lab *lab;
    bool traces;
    struct address target, source;  /* the source may be none */
    struct word zone;               /* the device of a link-local target, or empty */
    int64_t options[PROBE_OPTIONS]; /* 1 for a flag that was given */
    int icmp, udp;                  /* udp is -1 when the probes are echo requests */
    uint16_t identifier;            /* of the echo requests, or the UDP source port */
};

/* An ICMP message that answers one of the probes. ICMPv6 is put in ICMP's types and codes. */
struct answer {
    struct address from;
    uint8_t type, code, ttl;
    uint16_t sequence;
    size_t length;
};

bool prober_understands(const char *command, struct error *error);
bool prober_open(struct prober *prober, const struct lab *lab, const struct topo_node *node,
                 const char *command, struct error *error);
void prober_close(struct prober *prober);

bool prober_send(const struct prober *prober, uint16_t sequence, int ttl, struct error *error);
/* False if none comes before the deadline, or the user interrupts. */
bool prober_receive(const struct prober *prober, nanos_t deadline, struct answer *answer);
