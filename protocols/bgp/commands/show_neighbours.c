/* `bgp show` and `bgp show neighbors`. */
#include "base/text/json.h"
#include "protocols/bgp/commands/commands.h"

bool bgp_run_show(struct call *call)
{
    const struct bgp *bgp = call->context;
    size_t established = 0, prefixes = 0;
    VECTOR_FOREACH (peer, &bgp->peers)
        established += peer_session(*peer) != NULL;
    VECTOR_FOREACH (destination, &bgp->table.destinations)
        prefixes += destination->has_best;
    reply_set(call, "enabled", json_boolean(bgp->as));
    if (!bgp->as)
        return true;
    reply_set(call, "as", json_count(bgp->as));
    reply_set(call, "router_id", json_optional_ip4(bgp->router_id));
    reply_set(call, "cluster_id", json_optional_ip4(bgp_cluster_id(bgp)));
    reply_set(call, "local_pref", json_count(bgp->settings.local_pref));
    reply_set(call, "neighbors", json_count(bgp->peers.count));
    reply_set(call, "established", json_count(established));
    reply_set(call, "prefixes", json_count(prefixes));
    reply_set(call, "paths", json_count(bgp->table.path_count));
    return true;
}

static json_t *trouble_of(const struct peer *peer)
{
    if (peer_session(peer))
        return json_null();
    struct text text = {0};
    peer_describe_trouble(peer, &text);
    json_t *trouble = json_text(text_string(&text));
    text_free(&text);
    return trouble;
}

static json_t *families_of(const struct session *session)
{
    json_t *families = json_array();
    FOREACH_FAMILY (family)
        if (session_carries(session, family))
            json_array_append_new(families, json_string(family == FAMILY_IP4 ? "ipv4" : "ipv6"));
    return families;
}

static void add_session(const struct session *session, json_t *row)
{
    const struct bgp_open *agreed = &session->agreed;
    json_object_update_new(
        row, json_pack("{so so si so so sb sb sb}", "router_id", json_ip4(agreed->identifier),
                       "local_address", json_address(tcp_ends_of(session->connection)->local),
                       "hold_time", agreed->hold_time, "keepalive_time",
                       json_seconds(session_keepalive_time(session)), "families",
                       families_of(session), "four_byte_as", agreed->four_byte_as, "route_refresh",
                       agreed->route_refresh, "extended_next_hop", agreed->extended_next_hop));
}

static json_t *peer_to_json(const struct peer *peer)
{
    const struct session *session = peer_session(peer);
    const struct peer_option *description = peer_option(peer, OPTION_DESCRIPTION, FAMILY_NONE);
    uint32_t relation = peer_number(peer, OPTION_RELATION, FAMILY_NONE, RELATION_NONE);
    json_t *row = json_pack(
        "{so so ss so so so so ss so so so so so so so so}", "address", json_address(peer->address),
        "as", peer_as(peer) ? json_count(peer_as(peer)) : json_null(), "state",
        bgp_state_names[peer_state(peer)], "prefixes",
        json_count(session ? session->accepted[FAMILY_IP4] + session->accepted[FAMILY_IP6] : 0),
        "advertised", json_count(session ? session->out.advertised : 0), "seconds",
        json_seconds(node_now(peer->bgp->node) - peer->since), "trouble", trouble_of(peer), "type",
        peer_is_internal(peer) ? "internal" : "external", "interface", json_text(peer->name),
        "group", json_text(peer->group ? peer->group->name : NULL), "relation",
        json_text(relation ? relation_name(relation) : NULL), "description",
        json_text(description ? description->text : NULL), "messages_received",
        json_count(peer->messages_received), "messages_sent", json_count(peer->messages_sent),
        "malformed_updates", json_count(peer->malformed_updates), "times_established",
        json_count(peer->times_established));
    if (session)
        add_session(session, row);
    return row;
}

bool bgp_run_show_neighbours(struct call *call)
{
    const struct bgp *bgp = call->context;
    json_t *rows = reply_array(call, "neighbors");
    VECTOR_FOREACH (peer, &bgp->peers)
        json_array_append_new(rows, peer_to_json(*peer));
    return true;
}

bool bgp_run_show_neighbour(struct call *call)
{
    const struct peer *peer = bgp_call_peer(call);
    if (!peer)
        return false;
    if (peer->is_group)
        return fail(&call->error, "%s is a group; name one of its members", peer->name);
    json_t *details = peer_to_json(peer), *value;
    const char *key;
    json_object_foreach (details, key, value)
        reply_set(call, key, json_incref(value));
    json_decref(details);
    return true;
}

void bgp_render_neighbours(const json_t *reply, struct text *out)
{
    const json_t *rows = json_object_get(reply, "neighbors"), *row;
    size_t i;
    if (json_array_size(rows))
        text_printf(out, "%-15s %10s  %-11s %7s %8s %10s\n", "NEIGHBOR", "AS", "STATE", "SECONDS",
                    "PREFIXES", "ADVERTISED");
    else
        text_append(out, "neighbors: none\n");
    json_array_foreach (rows, i, row) {
        const char *trouble = json_get_text(row, "trouble", "");
        text_printf(out, "%-15s %10lld  %-11s %7lld %8lld %10lld%s%s\n",
                    json_get_text(row, "interface", json_get_text(row, "address", "")),
                    (long long)json_get_integer(row, "as"), json_get_text(row, "state", ""),
                    (long long)json_get_real(row, "seconds"),
                    (long long)json_get_integer(row, "prefixes"),
                    (long long)json_get_integer(row, "advertised"), *trouble ? "  " : "", trouble);
    }
}
