#include "packetcore/gnet/link.h"

#include "packetcore/dry_run.h"
#include "packetcore/gnet/output.h"

/* Holds 5 Gbit/s for 100 ms. Beyond it packets wait in the queue. */
enum { FLIGHT_MEMORY_MAX = 80 << 20 };

static size_t memory_of(const gpacket_t *packet)
{
    return sizeof *packet + PACKET_HEADROOM + pool_capacity(packet->size_class);
}

void link_seed(struct link *link, uint64_t seed)
{
    link->chance[false].state = hash_mix(seed);
    link->chance[true].state = hash_mix(~seed);
}

void link_configure(struct link *link, const struct impairment *impairment, nanos_t now)
{
    const struct rate *old = &link->pacer.rate, *new = &impairment->rate;
    if (old->per_second != new->per_second || old->in_packets != new->in_packets)
        pacer_set(&link->pacer, *new, 0, now);
    link->impairment = *impairment;

    /* No packet overtakes another, so those in flight must not keep an old, longer delay. */
    nanos_t latest = MAX(now, link->pacer.free_at) + impairment->delay + impairment->jitter;
    for (uint32_t i = 0; i < link->flight.count; i++) {
        gpacket_t *packet = fifo_front(&link->flight)[i];
        packet->frame.queued = MIN(packet->frame.queued, latest);
    }
}

bool link_acts_on_frames(const struct link *link)
{
    return pacer_limits(&link->pacer) || link->impairment.loss > 0 || link->impairment.corrupt > 0;
}

bool link_is_perfect(const struct link *link)
{
    return !link_acts_on_frames(link) && !link->impairment.delay && !link->impairment.jitter &&
           !link->flight.count;
}

nanos_t link_next_start(const struct link *link, const struct queue *queue)
{
    if (link->flight_memory >= FLIGHT_MEMORY_MAX)
        return NEVER;
    return MAX(queue_ready_at(queue), link->pacer.free_at);
}

/* Not in the Ethernet header: these frames have no FCS, so nothing would notice damage there. */
static void flip_a_bit(gpacket_t *packet, struct random *chance)
{
    uint32_t bits = (packet->data.length - ETHER_HEADER_LENGTH) * 8;
    if (!bits)
        return;
    uint32_t bit = random_below(chance, bits);
    packet->data.bytes[ETHER_HEADER_LENGTH + bit / 8] ^= (uint8_t)(1U << bit % 8);
}

static bool happens(struct random *chance, double probability)
{
    return probability > 0 && random_fraction(chance) < probability;
}

static nanos_t draw_delay(const struct impairment *impairment, struct random *chance)
{
    if (!impairment->jitter)
        return impairment->delay;
    nanos_t offset = (nanos_t)((2 * random_fraction(chance) - 1) * (double)impairment->jitter);
    return MAX(impairment->delay + offset, 0);
}

void link_launch(struct link *link, struct queue *queue, nanos_t start)
{
    /* Without a rate the link keeps no time of its own, and a packet waited until now. */
    if (!pacer_limits(&link->pacer))
        start = queue_now(queue);
    gpacket_t *packet = queue_take(queue, start);
    pacer_serve(&link->pacer, start, packet->data.length);
    queue->service_time = link->pacer.free_at - start;

    struct random *chance = &link->chance[packet->frame.control];
    if (happens(chance, link->impairment.loss)) {
        queue->context->drop(queue->context->owner, packet, DROP_LINK_LOSS);
        return;
    }
    if (happens(chance, link->impairment.corrupt))
        flip_a_bit(packet, chance);

    packet->frame.queued = link->pacer.free_at + draw_delay(&link->impairment, chance);
    *fifo_extend(&link->flight, 1) = packet;
    link->flight_memory += memory_of(packet);
}

static bool is_certain(const struct iface *iface, double probability, const char *verb)
{
    if (probability > 0 && probability < 1)
        dry_run_note(iface->node->core, "link", "%s %s %s of its packets", iface->name, verb,
                     percent_word(probability).text);
    return probability >= 1;
}

void link_dry_run(const struct iface *iface, gpacket_t *packet)
{
    struct core *core = iface->node->core;
    const struct impairment *impairment = &iface->output->link.impairment;
    if (is_certain(iface, impairment->loss, "loses"))
        core_drop(core, packet, DROP_LINK_LOSS);
    else if (is_certain(iface, impairment->corrupt, "corrupts"))
        dry_run_end(core, packet, ENDING_DAMAGED);
    else
        dry_run_end(core, packet, ENDING_SENT);
}

nanos_t link_next_landing(const struct link *link)
{
    return link->flight.count ? fifo_front(&link->flight)[0]->frame.queued : NEVER;
}

unsigned link_landed(const struct link *link, nanos_t now)
{
    unsigned count = 0, most = MIN(link->flight.count, BATCH_MAX);
    while (count < most && fifo_front(&link->flight)[count]->frame.queued <= now)
        count++;
    return count;
}

void link_advance(struct link *link, unsigned count)
{
    for (unsigned i = 0; i < count; i++)
        link->flight_memory -= memory_of(fifo_front(&link->flight)[i]);
    fifo_advance(&link->flight, count);
}
