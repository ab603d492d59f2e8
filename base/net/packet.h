/*
 * The packet, as every stage passes it. It comes from a pool and has one owner: passing it on ends
 * your ownership. `data` always starts at the Ethernet header.
 */
#pragma once

#include "base/event/clock.h"
#include "base/limits.h"
#include "base/net/address.h"

enum {
    ETHER_DESTINATION_AT = 0,
    ETHER_SOURCE_AT = 6,
    ETHER_TYPE_AT = 12,
    ETHER_HEADER_LENGTH = 14,
    ETHER_LENGTH_MAX = 1500, /* a type field up to this is an 802.3 length */
    VLAN_TAG_LENGTH = 4,

    ETHER_TYPE_IP = 0x0800,
    ETHER_TYPE_ARP = 0x0806,
    ETHER_TYPE_VLAN = 0x8100,
    ETHER_TYPE_IP6 = 0x86dd,

    PACKET_HEADROOM = 50, /* for a tag or a tunnel header; also aligns the IP header */
    PACKET_LENGTH_MAX = ETHER_HEADER_LENGTH + VLAN_TAG_LENGTH + 65535,
    PACKET_SHORT_MAX = 198, /* the smallest buffer */
    BATCH_MAX = 64,
    CACHE_LINE = 64,
};

/* Work that a Linux sender left undone (see vpl/offload.h). All zero for an ordinary packet. */
struct offload {
    uint16_t checksum_start;  /* of the transport header, from the start of `data` */
    uint16_t checksum_offset; /* of the unfinished checksum within that header */
    uint16_t segment_size;    /* TCP payload of each segment that this packet stands for */
};

/* What the router knows about a packet. */
struct gframe {
    nanos_t arrived;   /* when it was received or originated */
    nanos_t queued;    /* when it entered the queue that it is in */
    uint32_t sequence; /* order of arrival, for the fifo scheduler */
    uint16_t in, out;  /* interface indexes; `in` is 0 for a packet made here */
    bool control;      /* routing or ARP traffic, which every queue serves first */
    struct offload offload;
    struct address next_hop; /* of either family, whatever the packet's is */
};

struct gdata {
    uint8_t *bytes;
    uint32_t length;
};

typedef struct gpacket {
    struct gpacket *next; /* for whichever list owns it */
    struct gdata data;
    struct gframe frame;
    uint8_t size_class;
    _Alignas(8) uint8_t buffer[];
} gpacket_t;

struct batch {
    unsigned count;
    gpacket_t *packets[BATCH_MAX];
};

static inline void batch_add(struct batch *batch, gpacket_t *packet)
{
    batch->packets[batch->count++] = packet;
}

static inline bool batch_is_full(const struct batch *batch)
{
    return batch->count == BATCH_MAX;
}

/* Grows the packet at the front, within its headroom, and returns the new start. */
static inline uint8_t *packet_prepend(gpacket_t *packet, uint32_t length)
{
    packet->data.length += length;
    return packet->data.bytes -= length;
}

static inline void packet_strip(gpacket_t *packet, uint32_t length)
{
    packet->data.length -= length;
    packet->data.bytes += length;
}

/* For a packet that has waited long enough to leave the cache, and is about to be read. */
static inline void packet_prefetch(const gpacket_t *packet)
{
    for (size_t at = 0; at < sizeof *packet + PACKET_HEADROOM + PACKET_SHORT_MAX; at += CACHE_LINE)
        __builtin_prefetch((const char *)packet + at);
}

/* First in, first out. It starts zeroed, and its owner bounds it. */
struct packet_list {
    gpacket_t *head, *tail;
    uint32_t count;
};

static inline void packet_list_push(struct packet_list *list, gpacket_t *packet)
{
    packet->next = NULL;
    if (list->head)
        list->tail->next = packet;
    else
        list->head = packet;
    list->tail = packet;
    list->count++;
}

/* NULL when the list is empty. */
static inline gpacket_t *packet_list_pop(struct packet_list *list)
{
    gpacket_t *packet = list->head;
    if (packet) {
        list->head = packet->next;
        list->count--;
    }
    return packet;
}
