/*
 * Finishing what a Linux sender left to its network card: the transport checksum, and cutting a
 * large TCP packet into segments. Packets travel unfinished as far as wires can carry them so.
 * Wires check a packet's `frame.offload` against its headers when it arrives.
 */
#pragma once

#include "base/net/pool.h"

static inline bool offload_pending(const gpacket_t *packet)
{
    return packet->frame.offload.checksum_start != 0;
}

/* Whether `frame.offload` fits the packet's headers. The functions below rely on it. */
bool offload_is_sound(const gpacket_t *packet);

/* Notices work that Linux left undone on a wire with no way to say so. */
void offload_detect(gpacket_t *packet);

/* The headers that each segment repeats. The packet must have a `segment_size`. */
uint32_t offload_header_length(const gpacket_t *packet);

/* For a packet with a `segment_size`. */
bool offload_is_ip6(const gpacket_t *packet);

/* The longest frame that the packet becomes; its own length, unless it stands for several. */
uint32_t offload_frame_length(const gpacket_t *packet);

/* Completes the checksum in place, if it is pending. The packet must have no `segment_size`. */
void offload_finish_checksum(gpacket_t *packet);

/* Appends finished segments with the packet's `frame` to `segments`. The packet is unchanged. */
void offload_segment(const gpacket_t *packet, struct pool *pool, struct packet_list *segments);
