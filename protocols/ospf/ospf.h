/*
 * OSPF version 2 (RFC 2328), with not-so-stubby areas (RFC 3101). Section numbers in this folder
 * are those of RFC 2328 unless they say otherwise.
 *
 * Routers find each other with hellos. On a LAN they elect a Designated Router (DR) and a backup,
 * and become adjacent only to those two. Adjacent routers compare their databases once, and from
 * then on flood each change. The database holds link-state advertisements (LSAs): each router
 * describes its links, and each DR its LAN. From these every router computes its own routes.
 *
 * Such LSAs stay within one area. A border router tells its other areas only what it can reach
 * there and at what cost, in summary LSAs, and all areas meet in area 0, the backbone. Routes from
 * outside OSPF travel in external LSAs, which reach every area that is not a stub.
 *
 *     wire/        packets and LSAs as bytes, and as words for `trace`
 *     datapath/    puts packets in the inbox, under the core lock
 *     transport.c  checks what arrives and hands it on; sends
 *     adjacency/   interfaces, hellos, the election, neighbours, database exchange (9 and 10)
 *     database/    storage, origination, flooding and ageing (12 to 14)
 *     routes/      the routing table, and the LSAs that follow from routes (16, 12.4.3, 12.4.4)
 *     commands/    configuration, `ospf show`, and the answers to `settled` and `why`
 *
 * A thousand routers share one machine, so wake-ups are what costs. No LSA has a timer. As in
 * IS-IS, a router reacts at once when things have been quiet, and in batches when they have not.
 */
#pragma once

#include "packetcore/node.h"

/* It needs ip_module, rib_module and policy_module, and printers_module for `trace`. */
extern const struct module ospf_module;
