/* A test's end of a RIP link: it speaks for neighbours, and reads what the router says. */
#pragma once

#include "protocols/rip/ripv2.h"
#include "tests/unit/support/simulation.h"

/* A node with RIP enabled on all its interfaces, present and future. */
struct node *rip_router(struct simulation *sim, const char *name);

/* Multicasts any bytes to RIP's port, and lets the router react. */
void rip_probe_send(struct cable *cable, ip4_t source, uint16_t port, const void *bytes,
                    size_t length);
/* The same for a packet with one entry. */
void rip_probe_send_entry(struct cable *cable, ip4_t source, uint16_t port, uint8_t command,
                          struct ripv2_entry entry);

/*
 * The RIP packets that the router has sent since the last call, a line each, such as
 * "224.0.0.9:520 RIPv2 response: 10.0.0.0/24 metric 1". It replaces what `lines` held.
 */
const char *rip_probe_heard(struct cable *cable, struct text *lines);
