/* IS-IS routers on the simulated clock, and a neighbour whose every PDU a test writes itself. */
#pragma once

#include "base/text/json.h"
#include "protocols/isis/instance.h"
#include "protocols/isis/wire/reach.h"
#include "tests/unit/support/simulation.h"

/* Router `number` is named rNUMBER, has a loopback at 122.0.0.NUMBER, and has IS-IS enabled. */
struct node *isis_router(struct simulation *sim, unsigned number);
isis_id_t router_id(unsigned number);
struct isis *isis_of(const struct node *node);
/* Joins two routers by a point-to-point circuit with a subnet of its own. */
struct cable *isis_join(struct simulation *sim, struct node *a, struct node *b, uint32_t metric);
/* The metric of the route to a router's loopback, or -1. */
int64_t metric_to(const struct node *node, unsigned number);

struct peer {
    struct node *router; /* the one under test, at 192.168.N.1 on the cable */
    struct cable *cable;
    struct mac mac;
    isis_id_t system;
    ip4_t address;
    bool is_lan;
    uint8_t priority;
};

/* Plugs router `number`, played by the test, into a new interface. */
struct peer peer_new(struct simulation *sim, struct node *router, unsigned number,
                     enum circuit_type type);
/* Brings the adjacency up for good, lets the router settle, and forgets what it has sent. */
void peer_come_up(struct peer *peer);

/* Each of these sends a PDU and lets the router react, with no time passing. */
void peer_send(struct peer *peer, const void *pdu, size_t length);
void peer_hello(struct peer *peer, enum adjacency_state state, uint16_t hold_seconds);
/* Returns the entry with its checksum. */
struct lsp_entry peer_lsp(struct peer *peer, struct lsp_entry entry, const void *tlvs,
                          size_t length);
/* A CSNP covers all IDs. */
void peer_snp(struct peer *peer, enum pdu_type type, const struct lsp_entry *entries, size_t count);
/* Acknowledges every LSP on the cable, and forgets all that is on it. */
void peer_acknowledge(struct peer *peer);

/* Finds the next PDU of a type that the router has sent, from frame `*position` on. */
bool peer_next(const struct peer *peer, enum pdu_type type, size_t *position, struct pdu *pdu);
size_t peer_count(const struct peer *peer, enum pdu_type type);
/* The last copy that the router has sent of an LSP, or named in a PSNP. Its ID is 0 if none. */
struct pdu peer_heard_lsp(const struct peer *peer, isis_id_t id);
struct lsp_entry peer_heard_mention(const struct peer *peer, isis_id_t id);
