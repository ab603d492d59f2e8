/*
 * RIP version 2 (RFC 2453).
 *
 * Each router tells its neighbours every network that it can reach, and in how many hops. They add
 * one hop, keep the best offer, and pass that on; 16 means unreachable. The table and the updates
 * are in protocols/routing/dv/, since .lnx networks use them too. This folder has the rest:
 *
 *     ripv2.c      the wire format
 *     rip.c        which interfaces take part, and which networks are ours
 *     io.c         packets in and out
 *     policy.c     filters, offsets and redistribution
 *     commands.c   the module and its commands, with settings.c
 *     show.c       rip show, and diagnose.c the answers to `why`
 */
#pragma once

#include "packetcore/node.h"

extern const struct module rip_module;
