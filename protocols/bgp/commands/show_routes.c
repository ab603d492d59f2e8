/* `bgp show routes`, and the paths from and to one neighbour. */
#include "base/text/json.h"
#include "protocols/bgp/commands/commands.h"
#include "protocols/routing/policy/community.h"

enum { ROWS_DEFAULT = 100000 };

struct listing {
    struct bgp *bgp;
    enum { ACCEPTED, RECEIVED, ADVERTISED } view;
    const struct session *session; /* NULL for all */
    json_t *rows;
};

/* A set is an array within the array. */
static json_t *as_path_to_json(struct as_path path)
{
    json_t *all = json_array(), *into = all;
    for (size_t i = 0; i < path.count; i++) {
        if (path.numbers[i] != AS_SET_MARK)
            json_array_append_new(into, json_count(path.numbers[i]));
        else if (into == all)
            json_array_append_new(all, into = json_array());
        else
            into = all;
    }
    return all;
}

static json_t *communities_to_json(struct communities communities)
{
    json_t *all = json_array();
    for (size_t i = 0; i < communities.count; i++)
        json_array_append_new(all, json_string(community_word(communities.values[i]).text));
    return all;
}

static void add_rare_attributes(const struct attributes *set, json_t *row)
{
    struct attribute clusters = attributes_get(set, ATTRIBUTE_BGP_CLUSTER_LIST);
    const struct aggregator *aggregator = attributes_get(set, ATTRIBUTE_BGP_AGGREGATOR).value;
    if (clusters.value) {
        json_t *list = json_array();
        for (size_t i = 0; i < clusters.size / sizeof(ip4_t); i++)
            json_array_append_new(list, json_ip4(((const ip4_t *)clusters.value)[i]));
        json_object_set_new(row, "cluster_list", list);
        json_object_set_new(row, "originator_id",
                            json_ip4(attributes_number(set, ATTRIBUTE_BGP_ORIGINATOR_ID, 0)));
    }
    if (aggregator)
        json_object_set_new(row, "aggregator",
                            json_pack("{so so}", "as", json_count(aggregator->as), "router_id",
                                      json_ip4(aggregator->identifier)));
    if (attributes_get(set, ATTRIBUTE_BGP_ATOMIC_AGGREGATE).value)
        json_object_set_new(row, "atomic_aggregate", json_true());
}

static json_t *add_row(const struct listing *listing, struct prefix prefix,
                       const struct attributes *set, bool best)
{
    static const char *const origins[] = {"igp", "egp", "incomplete"};
    struct address next_hop = next_hop_of(set).global;
    bool has_med = attributes_get(set, ATTRIBUTE_BGP_MED).value;
    bool has_local_pref = attributes_get(set, ATTRIBUTE_BGP_LOCAL_PREF).value;
    uint32_t local_pref =
        attributes_number(set, ATTRIBUTE_BGP_LOCAL_PREF, listing->bgp->settings.local_pref);
    json_t *row = json_pack(
        "{so sb so so so so so ss so sb}", "prefix", json_prefix(prefix), "best", best, "next_hop",
        json_address(next_hop.family ? next_hop
                                     : (struct address){.family = prefix.address.family}),
        "as_path", as_path_to_json(as_path_of(set)), "local_pref",
        has_local_pref || listing->view == ACCEPTED ? json_count(local_pref) : json_null(), "med",
        has_med ? json_count(attributes_number(set, ATTRIBUTE_BGP_MED, 0)) : json_null(),
        "communities", communities_to_json(communities_of(set)), "origin",
        origins[attributes_number(set, ATTRIBUTE_BGP_ORIGIN, ORIGIN_INCOMPLETE)], "weight",
        json_count(attributes_number(set, ATTRIBUTE_BGP_WEIGHT, 0)), "has_local_pref",
        has_local_pref);
    add_rare_attributes(set, row);
    json_array_append_new(listing->rows, row);
    return row;
}

static void add_contender(const struct listing *listing, struct prefix prefix,
                          const struct contender *contender)
{
    static const char *const own_kinds[] = {"network", "aggregate", "redistributed"};
    const struct path *path = contender->path;
    const struct session *session = path->source->session;
    bool best = contender->lost_on == STEP_NONE, as_received = listing->view == RECEIVED;
    if ((listing->session && session != listing->session) ||
        (contender->lost_on == STEP_POLICY && !as_received))
        return;
    json_t *row = add_row(listing, prefix,
                          (as_received ? path_received : path_accepted)(listing->bgp, path), best);
    json_object_update_new(
        row, json_pack("{so sb ss so so}", "lost_on",
                       json_text(best ? NULL : decision_step_names[contender->lost_on]),
                       "multipath", contender->multipath, "type",
                       !session            ? own_kinds[path->source->kind]
                       : session->internal ? "internal"
                                           : "external",
                       "peer", json_text(session ? PEER_TEXT(session->peer) : NULL), "router_id",
                       json_ip4(session ? session->agreed.identifier : listing->bgp->router_id)));
}

/* The best first, then those that came closest. */
static int compare_contenders(const void *left, const void *right)
{
    const struct contender *a = left, *b = right;
    if (a->lost_on != b->lost_on)
        return a->lost_on > b->lost_on ? -1 : 1;
    const struct session *x = a->path->source->session, *y = b->path->source->session;
    return x && y ? address_compare(x->peer->address, y->peer->address)
                  : (int)a->path->source->kind - (int)b->path->source->kind;
}

static void list_paths(const struct listing *listing, struct destination *destination)
{
    struct contender *contenders = xcalloc(destination->path_count + 1U, sizeof *contenders);
    decision_compare(listing->bgp, destination, contenders);
    qsort(contenders, destination->path_count, sizeof *contenders, compare_contenders);
    for (size_t i = 0; i < destination->path_count; i++)
        add_contender(listing, destination_prefix(destination), &contenders[i]);
    free(contenders);
}

static void list_advertised(const struct listing *listing, struct destination *destination)
{
    struct verdict verdict = {0}; /* so that no hits are counted */
    const struct attributes *set = export_destination(listing->session, destination, &verdict);
    if (set)
        add_row(listing, destination_prefix(destination), set, true);
    attributes_release(set);
    text_free(&verdict.detail);
}

static bool is_listed(const struct listing *listing, struct destination *destination)
{
    if (listing->view == ADVERTISED)
        return advertised_to(listing->session, destination_id(&listing->bgp->table, destination));
    FOREACH_PATH (path, destination)
        if ((!listing->session || path->source->session == listing->session) &&
            (path->accepted || listing->view == RECEIVED))
            return true;
    return false;
}

static int compare_prefixes(const void *left, const void *right)
{
    return prefix_compare(*(const struct prefix *)left, *(const struct prefix *)right);
}

typedef VECTOR(struct prefix) prefixes_t;

static prefixes_t choose_prefixes(const struct call *call, const struct listing *listing)
{
    prefixes_t chosen = {0};
    struct bgp_table *table = &listing->bgp->table;
    if (!call_has(call, "PREFIX")) {
        VECTOR_FOREACH (destination, &table->destinations)
            if (is_listed(listing, destination))
                VECTOR_PUSH(&chosen, destination_prefix(destination));
        if (chosen.count)
            qsort(chosen.items, chosen.count, sizeof *chosen.items, compare_prefixes);
        return chosen;
    }
    struct prefix wanted = call_prefix(call, "PREFIX");
    bool exact = strchr(call_text(call, "PREFIX", ""), '/');
    do {
        struct destination *destination = destination_find(table, prefix_network(wanted));
        if (destination && is_listed(listing, destination))
            VECTOR_PUSH(&chosen, prefix_network(wanted));
    } while (!exact && !chosen.count && wanted.length-- > 0);
    return chosen;
}

bool bgp_run_show_routes(struct call *call)
{
    const struct peer *peer = call_has(call, "PEER") ? bgp_call_peer(call) : NULL;
    if (call_has(call, "PEER") && !peer)
        return false;
    struct listing listing = {call->context,
                              call_has(call, "received-routes")     ? RECEIVED
                              : call_has(call, "advertised-routes") ? ADVERTISED
                                                                    : ACCEPTED,
                              peer ? peer_session(peer) : NULL, reply_array(call, "routes")};
    if (peer && !listing.session)
        return true;
    prefixes_t prefixes = choose_prefixes(call, &listing);
    size_t limit = (size_t)call_number(call, "ROWS", ROWS_DEFAULT), done = 0;
    for (; done < prefixes.count && json_array_size(listing.rows) < limit; done++)
        (listing.view == ADVERTISED ? list_advertised : list_paths)(
            &listing, destination_find(&listing.bgp->table, prefixes.items[done]));
    if (done < prefixes.count)
        reply_set(call, "prefixes_left_out", json_count(prefixes.count - done));
    free(prefixes.items);
    return true;
}

static struct word number_word(const json_t *row, const char *key)
{
    return json_is_integer(json_object_get(row, key))
               ? word_printf("%lld", (long long)json_get_integer(row, key))
               : word_printf("-");
}

static void render_list(const json_t *list, const char *separator, struct text *out)
{
    const json_t *item;
    size_t i;
    json_array_foreach (list, i, item) {
        text_append(out, i ? separator : "");
        if (json_is_array(item)) {
            text_append(out, "{");
            render_list(item, ",", out);
            text_append(out, "}");
        } else if (json_is_string(item)) {
            text_append(out, json_string_value(item));
        } else {
            text_printf(out, "%lld", (long long)json_integer_value(item));
        }
    }
}

#define ROW_FORMAT "%s %-18s %-15s %6s %10s %5s  %-12s  "

static void render_row(const json_t *row, struct text *out)
{
    const json_t *path = json_object_get(row, "as_path");
    const json_t *communities = json_object_get(row, "communities");
    const char *origin = json_get_text(row, "origin", "");
    text_printf(out, ROW_FORMAT,
                json_get_flag(row, "best")        ? ">"
                : json_get_flag(row, "multipath") ? "="
                                                  : " ",
                json_get_text(row, "prefix", ""), json_get_text(row, "next_hop", ""),
                number_word(row, "weight").text, number_word(row, "local_pref").text,
                number_word(row, "med").text, json_get_text(row, "lost_on", "-"));
    render_list(path, " ", out);
    text_printf(out, "%s%c%s", json_array_size(path) ? " " : "",
                strcmp(origin, "incomplete") == 0 ? '?' : *origin,
                json_array_size(communities) ? "  [" : "");
    render_list(communities, " ", out);
    text_append(out, json_array_size(communities) ? "]\n" : "\n");
}

void bgp_render_routes(const json_t *reply, struct text *out)
{
    const json_t *rows = json_object_get(reply, "routes"), *row;
    size_t i;
    if (json_array_size(rows))
        text_printf(out, ROW_FORMAT "AS_PATH\n", " ", "PREFIX", "NEXT_HOP", "WEIGHT", "LOCAL_PREF",
                    "MED", "LOST_ON");
    else
        text_append(out, "routes: none\n");
    json_array_foreach (rows, i, row)
        render_row(row, out);
    if (json_get_integer(reply, "prefixes_left_out"))
        text_printf(out, "and %s more prefixes; -limit lists them\n",
                    number_word(reply, "prefixes_left_out").text);
}
