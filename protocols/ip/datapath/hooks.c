#include "packetcore/observe/observe.h"
#include "protocols/ip/datapath/output.h"

void ip_set_hook(struct ip *ip, enum hook_place place, struct ip_hook hook)
{
    ip->hooks[place] = hook;
    ip->hooked = false;
    for (place = 0; place < HOOK_COUNT; place++)
        ip->hooked |= ip->hooks[place].take != NULL;
}

void ip_prepare_hooks(const struct ip *ip, const struct batch *batch)
{
    for (const struct ip_hook *hook = ip->hooks; hook < ip->hooks + HOOK_COUNT; hook++)
        if (hook->prepare)
            hook->prepare(hook->context, batch);
}

static gpacket_t *pass(struct ip *ip, gpacket_t *packet, enum hook_place from, enum hook_place end)
{
    for (enum hook_place place = from; packet && place < end; place++)
        if (ip->hooks[place].take)
            packet = ip->hooks[place].take(ip->hooks[place].context, packet);
    return packet;
}

gpacket_t *ip_pass_arriving(struct ip *ip, gpacket_t *packet, enum hook_place from, bool *local)
{
    packet = pass(ip, packet, from, HOOK_PLUGINS_LEAVING);
    if (!packet)
        return NULL;
    /* A hook may have changed the destination. */
    *local = address_kind(ip->addresses, ip_destination(ip_header(packet))) != ADDRESS_REMOTE;
    if (*local || ip->forwarding)
        return packet;
    core_drop(ip->core, packet, DROP_IP_NOT_FORWARDING);
    return NULL;
}

gpacket_t *ip_pass_leaving(struct ip *ip, gpacket_t *packet, enum hook_place from)
{
    ip_note_route(ip, packet);
    return pass(ip, packet, from, HOOK_COUNT);
}

static void resume_arriving(struct ip *ip, gpacket_t *packet, enum hook_place from)
{
    bool local;
    packet = ip_pass_arriving(ip, packet, from, &local);
    if (!packet)
        return;
    ip4_t destination = ip_destination(ip_header(packet));
    if (local)
        ip_deliver(ip, &(struct batch){1, {packet}});
    else
        ip_forward(ip, &(struct batch){1, {packet}}, &destination);
}

static void resume_leaving(struct ip *ip, gpacket_t *packet, enum hook_place from)
{
    const struct iface *out = core_iface(ip->core, packet->frame.out);
    if (!out) {
        core_drop(ip->core, packet, DROP_INTERFACE_DOWN);
    } else if (ip_is_too_big(packet, out)) {
        ip_reject(ip, packet, DROP_IP_TOO_BIG, out->config.mtu);
    } else if ((packet = ip_pass_leaving(ip, packet, from))) {
        observe(ip->core, OBSERVE_FORWARDED, packet, DROP_NONE);
        ip_output(ip, packet, out->config.mtu, false);
    }
}

void ip_resume(struct ip *ip, enum hook_place place, gpacket_t *packet)
{
    if (place < HOOK_PLUGINS_LEAVING)
        resume_arriving(ip, packet, place + 1);
    else
        resume_leaving(ip, packet, place + 1);
}

gpacket_t *ip_reassemble(struct ip *ip, gpacket_t *fragment)
{
    return reassembly_add(ip->reassembly, fragment);
}

void ip_renumber(struct ip *ip, gpacket_t *packet)
{
    store_be16(ip_header(packet) + IP_ID_AT, ip->identification++);
    ip_seal(ip_header(packet));
}
