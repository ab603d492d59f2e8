/* Showing a packet to a plug-in, and making a sound packet of whatever the plug-in changed. */
#pragma once

#include "packetcore/core.h"
#include "plugins/include/grouter/plugin.h"
#include "protocols/conntrack/tuple.h"

struct shown_packet {
    struct gr_transit transit; /* the plug-in's to change */
    struct packet_view view;   /* as it was */
    uint16_t sum;              /* of all that the transport checksum covers, as it was */
    bool has_checksum;
};

void transit_show(const struct core *core, const gpacket_t *packet, struct shown_packet *shown);
void transit_take_changes(const struct shown_packet *shown);
