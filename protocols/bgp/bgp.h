/*
 * BGP-4 (RFC 4271): how autonomous systems tell each other which prefixes they can reach.
 *
 * How it works
 *
 * Two routers that are configured as neighbours hold a session over TCP. Each sends the other its
 * best path to every prefix, once, and after that only changes. A path lists the ASes that it
 * crosses, so a router that finds its own AS there has found a loop. Within one AS (iBGP) the list
 * does not grow. There a router does not pass on what it heard from another, unless it is a route
 * reflector (RFC 4456).
 *
 * BGP does not look for the shortest way. Each AS says by its policy which paths it takes, which it
 * prefers, and whom it tells. A path goes through these files:
 *
 *     wire/update_read.c   an UPDATE is checked and becomes a set of attributes
 *     routes/import.c      it is kept as it came (Adj-RIB-In), and as the inbound policy made it
 *     routes/decision.c    the best path of the prefix is chosen (Loc-RIB)
 *     routes/select.c      it goes to the RIB
 *     routes/export.c      for each neighbour: may it hear of this path, and in what form?
 *     routes/advertise.c   what a neighbour has been told (Adj-RIB-Out), and what it is still due
 *     wire/update_write.c  prefixes with equal attributes leave in one UPDATE
 *
 * routes/originate.c and aggregate.c make this router's own paths. peers/ has the neighbours, their
 * options and the state machine, and commands/ what the user types and sees.
 *
 * All of it runs on the control thread, and is written once for IPv4 and IPv6 (RFC 4760).
 */
#pragma once

#include "packetcore/node.h"

extern const struct module bgp_module;
