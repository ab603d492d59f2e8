/*
 * The name server that a slirp wire offers. libslirp would pass every query to the machine's first
 * IPv4 name server, dead or alive. This relay tries all of them in turn, as the machine's own
 * programs do. Queries over TCP stay with libslirp, but are steered to the server that last
 * answered.
 */
#pragma once

#include "vpl/vpl.h"

struct slirp_dns;

/* `address` is the server's on the wire's network `link`. `emit` gets each frame for the node. */
struct slirp_dns *slirp_dns_new(ip4_t address, struct prefix4 link,
                                void (*emit)(void *context, const void *frame, size_t length),
                                void *context);
void slirp_dns_free(struct slirp_dns *dns);

/* For each frame on its way into libslirp. True if it is a query that the relay has taken. */
bool slirp_dns_take(struct slirp_dns *dns, gpacket_t *packet);
/* For each frame that libslirp emits. */
void slirp_dns_disguise(const struct slirp_dns *dns, gpacket_t *packet);

/* slirp_dns_serve has work when this descriptor is readable, or after this time. */
int slirp_dns_descriptor(const struct slirp_dns *dns);
nanos_t slirp_dns_timeout(const struct slirp_dns *dns);
void slirp_dns_serve(struct slirp_dns *dns);
