/*
 * IS-IS for IPv4 and IPv6, level 2 only (ISO 10589; RFC 1195, 5301, 5303, 5305, 5308).
 *
 * Routers find each other with hellos, describe their links in LSPs, flood those until all hold the
 * same database, and each computes its routes from that:
 *
 *     wire/          the wire format, and nothing else
 *     input.c        checks what arrives and hands it on
 *     adjacency/     circuits, hellos, neighbours, and the election of a LAN's designated router
 *     origination/   this router's own LSPs, their fragments, and redistributed routes
 *     database/      which copy of an LSP is the newest; storage, ageing and reliable flooding
 *     decision.c     from the database through SPF to the RIB
 *     commands/      the commands, and why a route may be missing
 *
 * A thousand routers share one machine, so wake-ups are what costs. No LSP has a timer and nothing
 * ticks but the hellos. Every reaction follows one rule: at once when things have been quiet, and
 * in batches when they have not.
 */
#pragma once

#include "packetcore/node.h"

/* It needs rib_module, and printers_module for `trace`. */
extern const struct module isis_module;
