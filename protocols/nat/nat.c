/* The NAT module. Without an outside interface it sets no hook, and costs packets nothing. */
#include "packetcore/diagnosis.h"
#include "protocols/nat/state.h"
#include "protocols/tcp/tcp.h"
#include "protocols/udp/udp.h"

/* Whether its outside interface, or the address that it has there, is gone. */
static bool has_lost_outside(const struct connection *connection, const void *context)
{
    const struct nat *nat = context;
    if (!connection->translated)
        return false;
    if (!nat_is_outside(nat, connection->outside))
        return true;
    const struct iface *outside = core_iface(nat->core, connection->outside);
    return !iface_has_address(outside, connection->sides[0].entry.key.destination) &&
           !iface_has_address(outside, connection->sides[1].entry.key.destination);
}

void nat_review(struct nat *nat)
{
    bool on = nat->outsides.count;
    struct ip_hook arriving = {nat_arriving, nat, nat_prepare}, leaving = {nat_leaving, nat},
                   none = {0};
    ip_set_hook(nat->ip, HOOK_NAT_ARRIVING, on ? arriving : none);
    ip_set_hook(nat->ip, HOOK_NAT_LEAVING, on ? leaving : none);
    conntrack_remove_if(nat->conntrack, has_lost_outside, nat);
}

static void interface_changed(void *context, const struct event *event)
{
    struct nat *nat = context;
    const struct iface_change *change = event->detail;
    if (!nat_is_outside(nat, change->iface->index) ||
        (change->event != IFACE_DELETED && change->event != IFACE_ADDRESS))
        return;
    core_lock(nat->core);
    for (size_t i = 0; change->event == IFACE_DELETED && i < nat->outsides.count; i++)
        if (nat->outsides.items[i] == change->iface->index)
            VECTOR_REMOVE(&nat->outsides, i);
    nat_review(nat);
    core_unlock(nat->core);
}

static void diagnose(void *state, struct diagnosis *diagnosis)
{
    const struct nat *nat = state;
    VECTOR_FOREACH (index, &nat->outsides) {
        const struct iface *outside = core_iface(nat->core, *index);
        VECTOR_FOREACH (network, &nat->networks)
            diagnosis_hide(diagnosis, outside, *network);
        if (!nat->networks.count)
            diagnosis_hide(diagnosis, outside, (struct prefix4){0});
    }
}

static int64_t get_filtering(void *context)
{
    return ((struct nat *)context)->filtering;
}

static void set_filtering(void *context, int64_t filtering)
{
    struct nat *nat = context;
    core_lock(nat->core);
    nat->filtering = (enum filtering)filtering;
    core_unlock(nat->core);
}

static const struct setting settings[] = {
    {{"nat-filtering", ARG_CHOICE,
      "what the inside must have sent to before the outside may answer",
      .choices = CHOICES("none", "address", "address-and-port")},
     get_filtering,
     set_filtering},
    {{0}},
};

static void *create(struct node *node)
{
    struct nat *nat = NEW(struct nat);
    nat->core = node->core;
    nat->ip = node_module(node, &ip_module);
    nat->udp = node_module(node, &udp_module);
    nat->tcp = node_module(node, &tcp_module);
    nat->conntrack = node_module(node, &conntrack_module);
    nat->filtering = FILTERING_ADDRESS;
    chain_subscribe(&node->events[TOPIC_INTERFACE], &nat->interfaces, NULL, interface_changed, nat);
    core_lock(nat->core);
    conntrack_on_ending(nat->conntrack, nat_release_mappings, nat);
    core_unlock(nat->core);
    return nat;
}

static void destroy(void *state)
{
    struct nat *nat = state;
    chain_unsubscribe(&nat->interfaces);
    core_lock(nat->core);
    nat->outsides.count = 0;
    nat_review(nat);
    conntrack_on_ending(nat->conntrack, NULL, NULL);
    core_unlock(nat->core);
    free(nat->outsides.items);
    free(nat->networks.items);
    free(nat->forwards.items);
    free(nat);
}

const struct module nat_module = {.title = "NAT",
                                  .create = create,
                                  .destroy = destroy,
                                  .commands = nat_commands,
                                  .settings = settings,
                                  .diagnose = diagnose,
                                  .list_config = nat_list_config};
