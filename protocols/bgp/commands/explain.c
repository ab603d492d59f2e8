/*
 * `bgp explain`: what becomes of a prefix here. It runs the real import and export rules, and asks
 * them for their reasons. `gtopo why` joins the answers of all routers.
 */
#include "base/text/json.h"
#include "protocols/bgp/commands/commands.h"

struct inquiry {
    struct bgp *bgp;
    json_t *findings;
    struct destination *best; /* the longest prefix that has a best path */
};

/* `stage` is "origin", "session", "in" or "out". It frees the verdict's text. */
static void add_finding(const struct inquiry *inquiry, const char *stage, const struct peer *peer,
                        struct verdict *verdict)
{
    json_array_append_new(inquiry->findings,
                          json_pack("{ss so ss so}", "stage", stage, "neighbor",
                                    json_address(peer ? peer->address : ADDRESS_NONE), "cause",
                                    verdict->cause, "detail",
                                    json_text(text_string(&verdict->detail))));
    text_free(&verdict->detail);
}

static void explain_path(const struct inquiry *inquiry, struct prefix prefix,
                         const struct path *path)
{
    const struct session *session = path->source->session;
    if (!session || (path->accepted && source_resolves(inquiry->bgp, path->source)))
        return;
    struct verdict verdict = {"policy"};
    text_printf(&verdict.detail, "the path to %s from %s is not used: ", PREFIX_TEXT(prefix),
                PEER_TEXT(session->peer));
    if (path->accepted)
        verdict_deny(
            &verdict, "next_hop", "its next hop %s does not resolve%s",
            ADDRESS_TEXT(path->source->hop.gateway),
            rib_tracked(&path->source->tracker).reachable ? ", since a default route does not count"
            : session->internal ? "; the IGP lacks it, or the neighbour lacks next-hop-self"
                                : "");
    else
        attributes_release(
            import_path(session, prefix, path_received(inquiry->bgp, path), &verdict));
    add_finding(inquiry, "in", session->peer, &verdict);
}

static void explain_network(const struct inquiry *inquiry, const struct origination *network)
{
    struct verdict verdict = {0};
    text_printf(&verdict.detail, "the network %s is not announced: ", PREFIX_TEXT(network->prefix));
    attributes_release(network_path(inquiry->bgp, network, &verdict));
    if (verdict.cause)
        add_finding(inquiry, "origin", NULL, &verdict);
    text_free(&verdict.detail);
}

static void explain_prefix(struct inquiry *inquiry, struct prefix prefix)
{
    struct destination *destination = destination_find(&inquiry->bgp->table, prefix);
    const struct origination *network = origination_find(&inquiry->bgp->networks, prefix);
    if (network)
        explain_network(inquiry, network);
    if (!destination)
        return;
    FOREACH_PATH (path, destination)
        explain_path(inquiry, prefix, path);
    if (destination_best(destination))
        inquiry->best = destination;
}

/* Returns whether the neighbour is told. */
static bool explain_neighbour(const struct inquiry *inquiry, const struct peer *peer)
{
    const struct session *session = peer_session(peer);
    struct verdict verdict = {0};
    if (!session) {
        verdict_deny(&verdict, "session_down",
                     "the BGP session with %s is down: ", PEER_TEXT(peer));
        peer_describe_trouble(peer, &verdict.detail);
        add_finding(inquiry, "session", peer, &verdict);
    }
    if (!session || !inquiry->best)
        return false;
    text_printf(&verdict.detail,
                "%s is not sent to %s: ", PREFIX_TEXT(destination_prefix(inquiry->best)),
                PEER_TEXT(peer));
    attributes_release(export_destination(session, inquiry->best, &verdict));
    if (verdict.cause && strcmp(verdict.cause, "source") != 0)
        add_finding(inquiry, "out", peer, &verdict);
    text_free(&verdict.detail);
    return !verdict.cause;
}

bool bgp_run_explain(struct call *call)
{
    if (!bgp_check_enabled(call))
        return false;
    struct inquiry inquiry = {call->context, reply_array(call, "findings")};
    struct prefix prefix = call_prefix(call, "PREFIX");
    bool exact = strchr(call_text(call, "PREFIX", ""), '/');
    do
        explain_prefix(&inquiry, prefix_network(prefix));
    while (!exact && !inquiry.best && prefix.length-- > 0);

    json_t *neighbours = reply_array(call, "neighbors"), *told = reply_array(call, "sent_to");
    VECTOR_FOREACH (peer, &inquiry.bgp->peers) {
        json_array_append_new(neighbours, json_address((*peer)->address));
        if (explain_neighbour(&inquiry, *peer))
            json_array_append_new(told, json_text(PEER_TEXT(*peer)));
    }
    const struct session *from =
        inquiry.best ? destination_best(inquiry.best)->source->session : NULL;
    reply_set(call, "prefix",
              inquiry.best ? json_prefix(destination_prefix(inquiry.best)) : json_null());
    reply_set(call, "learned_from", json_address(from ? from->peer->address : ADDRESS_NONE));
    reply_set(call, "as", json_count(inquiry.bgp->as));
    reply_set(call, "unknown_caller", json_address(inquiry.bgp->stranger));
    return true;
}

void bgp_render_explanation(const json_t *reply, struct text *out)
{
    const char *prefix = json_get_text(reply, "prefix", NULL);
    const json_t *told = json_object_get(reply, "sent_to"), *each;
    size_t i;
    if (prefix)
        text_printf(out, "the best path to %s is from %s\n", prefix,
                    json_get_text(reply, "learned_from", "this router"));
    else
        text_append(out, "BGP has no usable path there\n");
    json_array_foreach (told, i, each)
        text_printf(out, "%s%s%s", i ? ", " : "it is sent to ", json_string_value(each),
                    i + 1 == json_array_size(told) ? "\n" : "");
    json_array_foreach (json_object_get(reply, "findings"), i, each)
        text_printf(out, "%s\n", json_get_text(each, "detail", ""));
}
