/* OSPF routers on the simulated clock, and ways to read and to inject their packets. */
#pragma once

#include "base/text/json.h"
#include "protocols/ospf/instance.h"
#include "tests/unit/support/command.h"
#include "tests/unit/support/simulation.h"

/* The router with the next number, from 1, is rN. Its ID is N.N.N.N, which is on its loopback. */
struct node *ospf_router(struct simulation *sim, unsigned loopback_area);
struct ospf *ospf_of(const struct node *node);
ip4_t ospf_id(unsigned number);
/* As `ospf interface`, without the cost of parsing a command. */
void ospf_run_on(struct iface *iface, unsigned area, bool p2p);

/* On the Kth cable, from 1, router N has 10.0.K.N/24. `flags` are for `ospf interface`. */
struct iface *ospf_plug(struct cable *cable, struct node *node, const char *flags);
struct cable *ospf_join(struct simulation *sim, struct node *a, struct node *b, const char *flags);

/* Lets time pass until every router says that it has settled, and returns false at the limit. */
bool ospf_settles(struct simulation *sim, nanos_t limit);
/* The route to exactly this prefix as "METRIC via GATEWAY...", "discard" or "none". */
struct word ospf_route_word(struct node *node, const char *prefix);
/* Of the first neighbour; NEIGHBOUR_DOWN if there is none. */
enum ospf_neighbour_state ospf_first_state(const struct node *node);

/* False for a frame that is not a sound, whole OSPF packet. */
bool ospf_frame_decode(const struct sent_frame *frame, struct ospf_packet *packet);
/* Puts these bytes on the cable, as an OSPF packet from that address to all routers. */
void ospf_inject(struct cable *cable, ip4_t source, const void *packet, size_t length);
/* Appends an LSA to an update, with its length and checksum. */
void ospf_write_lsa(struct writer *update, struct lsa_header header, const void *body,
                    size_t length);

#define ROUTE_TO(node, prefix) (ospf_route_word(node, prefix).text)
