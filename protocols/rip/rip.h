/*
 * RIP version 2 (RFC 2453).
 *
 *     dv*.c            the distance-vector logic, which .lnx networks use too
 *     ripv2.c          the wire format
 *     rip.c            which interfaces take part, and which networks are ours
 *     rip_io.c         packets in and out
 *     rip_policy.c     filters, offsets and redistribution
 *     rip_commands.c   the module and its commands, with rip_settings.c
 *     rip_show.c       rip show
 */
#pragma once

#include "packetcore/node.h"

extern const struct module rip_module;
