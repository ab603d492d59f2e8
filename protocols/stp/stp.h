/*
 * Rapid spanning tree (IEEE 802.1D-2004, clause 17).
 *
 * An Ethernet frame has no time to live, so in a loop of switches a broadcast circles for ever.
 * Spanning tree blocks just enough ports to leave one way between any two switches.
 *
 * Switches tell their neighbours, in BPDUs, which bridge they take for the root and how far away it
 * is. The lowest bridge identifier becomes the root. Each port then gets a role:
 *
 *     root        this switch's best way to the root                     forwards
 *     designated  its link's best way to the root                        forwards
 *     alternate   a second way to the root, ready to take over           discards
 *     backup      cabled to a better port of the same switch             discards
 *
 * A port must not forward before the others have learned of its new role. Classic STP waits 30
 * seconds for that. Here a designated port proposes instead. Its neighbour first blocks its own
 * designated ports (it "syncs"), then agrees, and then proposes in turn. So the one open cut moves
 * outwards from the root at the speed of the wire. Towards a classic neighbour a port falls back on
 * classic BPDUs and timers. An edge port leads to no switch, and forwards at once.
 *
 * When a port starts to forward, stations may have moved. A topology change then spreads along the
 * tree, and switches forget what they had learned.
 *
 * The standard is a set of state machines that share variables, and so is this code:
 *
 *     information.c  Port Receive, Port Information, Port Role Selection
 *     roles.c        Port Role Transitions, Port State Transition
 *     changes.c      Topology Change
 *     port.c         Port Timers, Port Protocol Migration, Bridge Detection, Port Transmit
 *
 * Names are the standard's, with underscores: fdWhile is fd_while. A state that is left at once has
 * no enumerator, only a comment. The few departures from the standard are marked "Beyond 802.1D".
 * All of it runs on the control thread; the bridge only reads each port's state.
 */
#pragma once

#include "packetcore/node.h"

extern const struct module stp_module;
