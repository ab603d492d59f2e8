/*
 * Putting fragments together again (RFC 791, 3.2; RFC 8200, 4.5). They wait as they came, in
 * order of offset, and are copied once, when the last gap closes. As in Linux, fragments that
 * overlap spoil their whole packet. When memory runs short, the oldest packet gives way.
 */
#include <uthash.h>

#include "packetcore/dry_run.h"
#include "protocols/ip/datapath/piece.h"
#include "protocols/ip/state.h"

enum {
    MEMORY_MAX = 4 << 20,
    FRAGMENTS_MAX = 2048, /* of one packet; the largest needs 1,365 at the least MTU */
};

/* A packet of which some fragments have come. */
struct partial_packet {
    struct piece_key key;
    struct packet_list fragments;
    unsigned present; /* bytes of payload */
    unsigned length;  /* of the whole payload; 0 until the last fragment has come */
    nanos_t expires;
    UT_hash_handle hh;
};

struct reassembly {
    struct ip *ip;
    struct partial_packet *partials; /* iterated oldest first */
    size_t memory;
    nanos_t timeout;
    struct task *review; /* sets the timer, which the forwarding path may not touch */
};

static unsigned start_of(const gpacket_t *fragment)
{
    return piece_of(fragment).start;
}

static unsigned end_of(const gpacket_t *fragment)
{
    return piece_of(fragment).end;
}

static bool is_last(const gpacket_t *fragment)
{
    return piece_of(fragment).is_last;
}

static size_t memory_of(const gpacket_t *fragment)
{
    return sizeof *fragment + PACKET_HEADROOM + pool_capacity(fragment->size_class);
}

/* With DROP_NONE the fragments have served their purpose. */
static void discard(struct reassembly *reassembly, struct partial_packet *partial,
                    enum drop_reason reason)
{
    struct ip *ip = reassembly->ip;
    HASH_DELETE(hh, reassembly->partials, partial);
    for (gpacket_t *fragment; (fragment = packet_list_pop(&partial->fragments));) {
        reassembly->memory -= memory_of(fragment);
        ip->core->held--;
        if (reason)
            ip_reject(ip, fragment, reason, 0);
        else
            core_deliver(ip->core, fragment);
    }
    reassembly->memory -= sizeof *partial;
    free(partial);
}

static struct partial_packet *find_or_start(struct reassembly *reassembly,
                                            const gpacket_t *fragment)
{
    struct piece_key key = piece_key_of(fragment);
    unsigned hash = (unsigned)hash_bytes(0, &key, sizeof key);
    struct partial_packet *partial;
    HASH_FIND_BYHASHVALUE(hh, reassembly->partials, &key, sizeof key, hash, partial);
    if (partial)
        return partial;

    if (!reassembly->partials)
        task_schedule(reassembly->review);
    partial = NEW(struct partial_packet);
    partial->key = key;
    partial->expires = reassembly->ip->core->now + reassembly->timeout;
    HASH_ADD_BYHASHVALUE(hh, reassembly->partials, key, sizeof key, hash, partial);
    reassembly->memory += sizeof *partial;
    return partial;
}

static bool contradicts(const struct partial_packet *partial, const gpacket_t *fragment)
{
    unsigned end = end_of(fragment);
    if (end == start_of(fragment) || end > IP_LENGTH_MAX - IP_HEADER_LENGTH)
        return true;
    if (partial->length)
        return is_last(fragment) ? end != partial->length : end > partial->length;
    return is_last(fragment) && partial->fragments.head && end < end_of(partial->fragments.tail);
}

static enum drop_reason insert(struct partial_packet *partial, gpacket_t *fragment)
{
    struct packet_list *list = &partial->fragments;
    unsigned start = start_of(fragment), end = end_of(fragment);
    if (contradicts(partial, fragment))
        return DROP_IP_BAD_FRAGMENT;
    if (list->count == FRAGMENTS_MAX)
        return DROP_IP_REASSEMBLY_FULL;

    if (!list->head || end_of(list->tail) <= start) {
        packet_list_push(list, fragment);
    } else {
        gpacket_t **place = &list->head;
        while (end_of(*place) <= start)
            place = &(*place)->next;
        if (start_of(*place) <= start && end <= end_of(*place))
            return DROP_IP_DUPLICATE_FRAGMENT;
        if (start_of(*place) < end)
            return DROP_IP_BAD_FRAGMENT;
        fragment->next = *place;
        *place = fragment;
        list->count++;
    }
    partial->present += end - start;
    if (is_last(fragment))
        partial->length = end;
    return DROP_NONE;
}

/* NULL if the first fragment's headers make the packet too long. */
static gpacket_t *join(struct core *core, const struct partial_packet *partial,
                       const gpacket_t *latest)
{
    const gpacket_t *first = partial->fragments.head;
    unsigned header_length = piece_of(first).header_length;
    if (header_length + partial->length > IP_LENGTH_MAX)
        return NULL;

    gpacket_t *whole = core_originate(core, ETHER_HEADER_LENGTH + header_length + partial->length);
    bool is_congested = false;
    whole->frame = latest->frame;
    for (const gpacket_t *fragment = first; fragment; fragment = fragment->next) {
        struct piece piece = piece_of(fragment);
        memcpy(ip_header(whole) + header_length + piece.start, piece.data, piece.end - piece.start);
        /* A congestion mark on any fragment counts (RFC 3168, 5.3). */
        is_congested |= (ip_summary_of(fragment).tos & IP_ECN_MASK) == IP_ECN_MASK;
    }
    piece_write_headers(whole, first);
    if (is_congested)
        flow_mark_congestion(whole);
    return whole;
}

gpacket_t *reassembly_add(struct reassembly *reassembly, gpacket_t *fragment)
{
    struct core *core = reassembly->ip->core;
    /* A dry run may leave nothing in the table, and is given only a few fragments. */
    if (core->dry_run) {
        dry_run_end(core, fragment, ENDING_ACCEPTED);
        return NULL;
    }
    while (reassembly->partials && reassembly->memory + memory_of(fragment) > MEMORY_MAX)
        discard(reassembly, reassembly->partials, DROP_IP_REASSEMBLY_FULL);

    struct partial_packet *partial = find_or_start(reassembly, fragment);
    enum drop_reason reason = insert(partial, fragment);
    if (reason) {
        core_drop(core, fragment, reason);
        if (reason != DROP_IP_DUPLICATE_FRAGMENT)
            discard(reassembly, partial, reason);
        return NULL;
    }
    reassembly->memory += memory_of(fragment);
    core->held++;
    if (partial->present != partial->length)
        return NULL;

    gpacket_t *whole = join(core, partial, fragment);
    discard(reassembly, partial, whole ? DROP_NONE : DROP_IP_BAD_FRAGMENT);
    return whole;
}

nanos_t reassembly_expire(struct reassembly *reassembly)
{
    struct partial_packet *partial, *younger;
    HASH_ITER (hh, reassembly->partials, partial, younger) {
        if (partial->expires > reassembly->ip->core->now)
            return partial->expires;
        discard(reassembly, partial, DROP_IP_REASSEMBLY_TIMEOUT);
    }
    return NEVER;
}

struct reassembly *reassembly_new(struct ip *ip, struct task *review, nanos_t timeout)
{
    struct reassembly *reassembly = NEW(struct reassembly);
    *reassembly = (struct reassembly){.ip = ip, .timeout = timeout, .review = review};
    return reassembly;
}

void reassembly_clear(struct reassembly *reassembly)
{
    struct partial_packet *partial, *younger;
    HASH_ITER (hh, reassembly->partials, partial, younger)
        discard(reassembly, partial, DROP_INTERFACE_DOWN);
}
