/* The BGP module: starting and stopping, and following the rest of the node. */
#include "base/command/settling.h"
#include "packetcore/observe/printer.h"
#include "protocols/bgp/commands/commands.h"

#define BGP_SWITCH_DEFAULT(symbol, words, on, effect) on,

const struct bgp_settings bgp_default_settings = {
    .on = {BGP_SWITCHES(BGP_SWITCH_DEFAULT)},
    .local_pref = 100,
    .keepalive_time = 60,
    .hold_time = 180,
    .external_distance = 20,
    .internal_distance = 200,
    .local_distance = 200,
    .maximum_paths = {[FAMILY_IP4] = {1, 1}, [FAMILY_IP6] = {1, 1}},
};

/* A new one would end every session, so the old one stays while the node has that address. */
static ip4_t choose_router_id(const struct bgp *bgp)
{
    if (bgp->settings.router_id)
        return bgp->settings.router_id;
    bool still_ours = bgp->router_id && gnet_owner_of(bgp->node, address_from_ip4(bgp->router_id));
    return still_ours ? bgp->router_id : gnet_highest_ip4(bgp->node);
}

void bgp_reconfigure(struct bgp *bgp, unsigned effects)
{
    ip4_t router_id = choose_router_id(bgp);
    if (router_id != bgp->router_id)
        effects |= REDO_SESSION;
    bgp->router_id = router_id;
    VECTOR_FOREACH (peer, &bgp->peers)
        peer_redo(*peer, effects);
    originate_again(bgp);
    table_sweep_request(bgp);
}

static void interface_changed(void *context, const struct event *event)
{
    struct bgp *bgp = context;
    const struct iface_change *change = event->detail;
    if (change->event == IFACE_ADDED || change->event == IFACE_ADDRESS) {
        if (choose_router_id(bgp) != bgp->router_id)
            bgp_reconfigure(bgp, REDO_SESSION);
    } else if (change->event != IFACE_CARRIER && change->event != IFACE_DELETED) {
        return;
    }
    peers_follow_interface(bgp, change);
}

static unsigned effects_of_policy(const struct peer *peer, enum family family)
{
    struct policy *policy = peer->bgp->policy;
    struct policy_filter in = peer_filter(peer, INBOUND, family);
    struct policy_filter out = peer_filter(peer, OUTBOUND, family);
    const struct peer_option *originate = peer_option(peer, OPTION_DEFAULT_ORIGINATE, family);
    bool exports = policy_filter_has_changed(policy, &out) ||
                   (originate && originate->text &&
                    policy_has_changed(policy, POLICY_ROUTE_MAP, originate->text));
    return (policy_filter_has_changed(policy, &in) ? REDO_IMPORT : 0) | (exports ? REDO_EXPORT : 0);
}

static void policy_changed(void *context, const struct event *event)
{
    (void)event;
    struct bgp *bgp = context;
    VECTOR_FOREACH (peer, &bgp->peers)
        peer_redo(*peer,
                  effects_of_policy(*peer, FAMILY_IP4) | effects_of_policy(*peer, FAMILY_IP6));
    originate_again(bgp);
}

bool bgp_enable(struct bgp *bgp, uint32_t as, struct error *error)
{
    if (bgp->as)
        return bgp->as == as ||
               fail(error, "BGP already runs in AS %u; give 'bgp disable' first", bgp->as);
    if (!peers_listen(bgp, error))
        return false;
    bgp->as = as;
    bgp->settings = bgp_default_settings;
    bgp->table.seed = random_next(&bgp->node->random);
    table_sweep_init(bgp);
    bulk_init(bgp);
    oscillation_init(bgp);
    originate_start(bgp);
    chain_subscribe(&bgp->node->events[TOPIC_INTERFACE], &bgp->interfaces, NULL, interface_changed,
                    bgp);
    policy_subscribe(bgp->policy, &bgp->policies, policy_changed, bgp);
    return true;
}

static void stop(struct bgp *bgp)
{
    while (bgp->peers.count)
        peer_delete(bgp->peers.items[bgp->peers.count - 1]);
    while (bgp->groups.count)
        peer_delete(bgp->groups.items[0]);
    free(bgp->peers.items);
    free(bgp->groups.items);
    tcp_unlisten(bgp->tcp, BGP_PORT);
    task_cancel(&bgp->reconnect);
    chain_unsubscribe(&bgp->interfaces);
    chain_unsubscribe(&bgp->policies);
    originate_stop(bgp);
    bulk_stop(bgp);
    table_sweep_clear(bgp);
    timer_cancel(&bgp->oscillation.timer);
    free(bgp->oscillation.held_back.items);
    *bgp = (struct bgp){bgp->node, bgp->rib, bgp->policy, bgp->tcp};
}

void bgp_disable(struct bgp *bgp)
{
    if (!bgp->as)
        return;
    stop(bgp);
    rib_refresh_begin(bgp->rib, ROUTE_BGP);
    rib_refresh_end(bgp->rib, ROUTE_BGP);
    rib_commit(bgp->rib);
}

/* A neighbour that does not answer may never do so, and is not waited for long. */
static void report_peer(const struct peer *peer, nanos_t now, struct settling *out)
{
    const struct session *session = peer_session(peer);
    if (!peer_is_reachable(peer))
        return;
    if (session && session->out.due) {
        settling_wait(out, "its turn to send updates to %s", PEER_TEXT(peer));
        settling_until(out, session->out.quiet_until);
    } else if (session && session_has_news_under_way(session)) {
        settling_wait(out, "%s to acknowledge updates", PEER_TEXT(peer));
    } else if (!session && (peer_is_opening(peer) ||
                            (now < peer->expected_until && timer_running(&peer->connect_timer)))) {
        settling_wait(out, "a session with %s", PEER_TEXT(peer));
    }
}

static void report_settling(void *state, struct settling *out)
{
    const struct bgp *bgp = state;
    if (!bgp->as)
        return;
    settling_begin(out, "bgp", bgp->changes);
    oscillation_report(bgp, out);
    if (bgp->sweep.running || bgp->bulk.waiting || timer_running(&bgp->aggregate_timer) ||
        !redistribution_is_settled(&bgp->redistributions[0]) ||
        !redistribution_is_settled(&bgp->redistributions[1]))
        settling_wait(out, "a walk through its table");
    nanos_t now = node_now(bgp->node);
    size_t established = 0, awaited = 0;
    VECTOR_FOREACH (peer, &bgp->peers) {
        report_peer(*peer, now, out);
        established += peer_session(*peer) != NULL;
        awaited += peer_state(*peer) == CONNECT || !peer_is_reachable(*peer);
    }
    settling_sessions(out, established, awaited);
}

static void *create(struct node *node)
{
    struct bgp *bgp = NEW(struct bgp);
    *bgp = (struct bgp){node, node_module(node, &rib_module), node_module(node, &policy_module),
                        node_module(node, &tcp_module)};
    printer_add(node, LAYER_TCP_PORT, BGP_PORT, bgp_print, NULL);
    return bgp;
}

static void destroy(void *state)
{
    struct bgp *bgp = state;
    if (bgp->as)
        stop(bgp);
    printer_remove(bgp->node, LAYER_TCP_PORT, BGP_PORT);
    free(bgp);
}

const struct module bgp_module = {
    .title = "BGP",
    .create = create,
    .destroy = destroy,
    .commands = bgp_commands,
    .list_config = bgp_list_config,
    .report_settling = report_settling,
};
