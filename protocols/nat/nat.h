/*
 * Network address and port translation (RFC 3022), behaving as RFC 4787 (UDP), RFC 5382 (TCP) and
 * RFC 5508 (ICMP) ask.
 *
 * Some interfaces are outside. A packet that leaves by one takes that interface's address as its
 * source, and a packet that arrives for that address gets its inside destination back:
 *
 *     inside -> route -> new source -> outside
 *     outside -> new destination -> route -> inside
 *
 * Two tables do this. A mapping gives an inside address and port an outside port, the same one for
 * every destination (mapping.c). A connection joins one inside and one remote endpoint, and says
 * how their packets are rewritten (protocols/conntrack/). Only a connection's first packet looks at
 * mappings (open.c), and a mapping ends with its last connection. A port forward is a mapping that
 * the user has fixed, and that anyone may use.
 *
 * A packet from the inside to the outside address is a hairpin: both of its ends are translated, so
 * that the answer comes back through the NAT too.
 *
 * Only the first fragment of a packet shows ports, and it need not come first. So fragments are
 * put together, translated as one packet, and cut again on the way out.
 */
#pragma once

#include "packetcore/node.h"

extern const struct module nat_module;
