/*
 * Why BGP has not brought a prefix to a router. Every router is asked whether it has the prefix and
 * what it does with it. The causes lie where one that has it meets one that has not, and the
 * nearest such places to the router in question are reported.
 */
#include "base/text/json.h"
#include "topologies/analysis/why/journey.h"
#include "topologies/model/systems.h"

enum { CAUSES_MAX = 100, TRAIL_MAX = 64 };

/* Rules that hold paths back in any healthy network come after plain faults. */
enum blame { BLAME_FAULT, BLAME_RULE, BLAME_GUESS, BLAMES };

struct speaker {
    json_t *reply;                               /* to `bgp explain`; NULL if it runs no BGP */
    VECTOR(const struct topo_node *) neighbours; /* by the configuration of either side */
    bool queued;
};

struct search {
    struct network *network;
    struct speaker *speakers; /* by node index */
    json_t *owners;           /* a node's index by each of its addresses */
    json_t *causes[BLAMES];
    VECTOR(const struct topo_node *) queue; /* nodes without the prefix, the nearest first */
};

static const json_t *reply_of(const struct search *search, const struct topo_node *node)
{
    return search->speakers[node->index].reply;
}

static bool has_prefix(const struct search *search, const struct topo_node *node)
{
    return json_get_text(reply_of(search, node), "prefix", NULL) != NULL;
}

static const struct topo_node *owner_of(const struct search *search, const char *address)
{
    const json_t *index = address ? json_object_get(search->owners, address) : NULL;
    return index ? search->network->topology->nodes.items[json_integer_value(index)] : NULL;
}

static void keep_reply(void *context, const struct topo_node *node, json_t *reply,
                       const char *failure)
{
    if (!failure && json_object_get(reply, "findings"))
        ((struct search *)context)->speakers[node->index].reply = json_incref(reply);
}

static void note_owner(struct search *search, const struct topo_node *node, struct address address)
{
    json_object_set_new(search->owners, ADDRESS_TEXT(address), json_count(node->index));
}

static void learn_addresses(struct search *search)
{
    network_survey(search->network);
    VECTOR_FOREACH (node, &search->network->topology->nodes) {
        note_owner(search, *node, address_from_ip4((*node)->loopback));
        VECTOR_FOREACH (port, &search->network->nodes[(*node)->index].ports)
            VECTOR_FOREACH (address, &(*port)->addresses)
                note_owner(search, *node, *address);
    }
}

static void learn_sessions(struct search *search, const struct topo_node *node)
{
    const json_t *address;
    size_t i;
    json_array_foreach (json_object_get(reply_of(search, node), "neighbors"), i, address) {
        const struct topo_node *other = owner_of(search, json_string_value(address));
        if (!other)
            continue;
        VECTOR_PUSH(&search->speakers[node->index].neighbours, other);
        VECTOR_PUSH(&search->speakers[other->index].neighbours, node);
    }
}

/* `holder` is the router that has the prefix, if there is one. Takes `detail`. */
static void add_cause(struct search *search, enum blame blame, const struct topo_node *node,
                      const struct topo_node *holder, const char *cause, json_t *detail)
{
    json_array_append_new(search->causes[blame],
                          json_pack("{ss ss ss sn so ss?}", "node", node->name, "protocol", "BGP",
                                    "cause", cause, "interface", "detail", detail, "reaches",
                                    holder ? holder->name : NULL));
}

/* The neighbour's name goes after its address. */
static void add_finding(struct search *search, const struct topo_node *node,
                        const struct topo_node *holder, const json_t *finding)
{
    const char *cause = json_get_text(finding, "cause", "");
    const char *detail = json_get_text(finding, "detail", "");
    const char *address = json_get_text(finding, "neighbor", NULL);
    const struct topo_node *other = owner_of(search, address);
    const char *place = other ? strstr(detail, word_printf(" %s", address).text) : NULL;
    while (place && !strchr(" :", place[1 + strlen(address)]))
        place = strstr(place + 1, word_printf(" %s", address).text);
    int length = place ? (int)(place - detail) + 1 + (int)strlen(address) : 0;
    bool is_rule = !strcmp(cause, "relation") || !strcmp(cause, "ibgp") || !strcmp(cause, "loop");
    add_cause(search, is_rule ? BLAME_RULE : BLAME_FAULT, node, holder, cause,
              place ? json_sprintf("%.*s (%s)%s", length, detail, other->name, detail + length)
                    : json_string(detail));
}

/* Adds what `node` says of `other`, or with NULL of no neighbour or of one that nobody is. */
static void add_findings(struct search *search, const struct topo_node *node,
                         const struct topo_node *other, const struct topo_node *holder)
{
    const json_t *finding;
    size_t i;
    json_array_foreach (json_object_get(reply_of(search, node), "findings"), i, finding)
        if (owner_of(search, json_get_text(finding, "neighbor", NULL)) == other &&
            (node != holder || !json_text_is(finding, "stage", "in")))
            add_finding(search, node, holder, finding);
}

static bool names(const struct search *search, const struct topo_node *node,
                  const struct topo_node *other)
{
    const json_t *address;
    size_t i;
    json_array_foreach (json_object_get(reply_of(search, node), "neighbors"), i, address)
        if (owner_of(search, json_string_value(address)) == other)
            return true;
    return false;
}

static void examine_side(struct search *search, const struct topo_node *node,
                         const struct topo_node *other, const struct topo_node *holder)
{
    const char *caller = json_get_text(reply_of(search, node), "unknown_caller", NULL);
    add_findings(search, node, other, holder);
    if (!reply_of(search, node))
        add_cause(search, BLAME_FAULT, node, holder, "not_enabled",
                  json_string("BGP does not run"));
    else if (owner_of(search, caller) == other)
        add_cause(search, BLAME_FAULT, node, holder, "no_neighbor",
                  json_sprintf("%s calls from %s, which is no BGP neighbour", other->name, caller));
    else if (!names(search, node, other))
        add_cause(search, BLAME_FAULT, node, holder, "no_neighbor",
                  json_sprintf("%s is no BGP neighbour", other->name));
}

static void enqueue(struct search *search, const struct topo_node *node)
{
    if (!search->speakers[node->index].queued && !topo_node_is_host(node))
        VECTOR_PUSH(&search->queue, node);
    search->speakers[node->index].queued = true;
}

static bool comes_earlier(const struct speaker *speaker, const struct topo_node *const *place)
{
    for (const struct topo_node *const *each = speaker->neighbours.items; each < place; each++)
        if (*each == *place)
            return true;
    return false;
}

static void examine(struct search *search, const struct topo_node *node)
{
    const struct speaker *speaker = &search->speakers[node->index];
    add_findings(search, node, NULL, NULL);
    VECTOR_FOREACH (other, &speaker->neighbours) {
        if (!has_prefix(search, *other)) {
            enqueue(search, *other);
        } else if (!comes_earlier(speaker, other)) {
            examine_side(search, *other, node, *other);
            examine_side(search, node, *other, *other);
        }
    }
    VECTOR_FOREACH (end, &node->ends) {
        const struct topo_node *other = topo_end_peer(*end)->node;
        if (!has_prefix(search, other))
            enqueue(search, other);
        else if (node->kind != KIND_SWITCH && !names(search, other, node))
            add_cause(search, BLAME_GUESS, other, other, "no_neighbor",
                      json_sprintf("%s is no BGP neighbour", node->name));
    }
}

/* From the origin of the holder's best path to the holder. */
static void describe_trail(const struct search *search, const struct topo_node *holder,
                           struct text *out)
{
    const struct topo_node *trail[TRAIL_MAX];
    size_t count = 0;
    for (const struct topo_node *at = holder; at && count < TRAIL_MAX;
         at = owner_of(search, json_get_text(reply_of(search, at), "learned_from", NULL)))
        trail[count++] = at;
    text_printf(out, "; BGP %s %s %s", count > 1 ? "carries" : "has",
                json_get_text(reply_of(search, holder), "prefix", ""), count > 1 ? "by" : "at");
    while (count-- > 0)
        text_printf(out, " %s%s", trail[count]->name, count ? " >" : "");
}

static void report(const struct search *search, struct journey *journey)
{
    json_t *all = json_array(), *cause;
    for (enum blame blame = 0; blame < BLAMES; blame++)
        if (blame != BLAME_GUESS || json_array_size(all) == 0)
            json_array_extend(all, search->causes[blame]);
    while (json_array_size(all) > CAUSES_MAX)
        json_array_remove(all, json_array_size(all) - 1);
    const struct topo_node *told = NULL;
    size_t i;
    json_array_foreach (all, i, cause) {
        if (i == CAUSES_SHOWN)
            break;
        const struct topo_node *holder =
            topology_find(search->network->topology, json_get_text(cause, "reaches", ""), NULL);
        if (holder && holder != told)
            describe_trail(search, holder, &journey->detail);
        told = holder ? holder : told;
        text_printf(&journey->detail, "; at %s, %s", json_get_text(cause, "node", ""),
                    json_get_text(cause, "detail", ""));
    }
    journey->routing = all;
}

static bool anyone_has_prefix(const struct search *search)
{
    VECTOR_FOREACH (node, &search->network->topology->nodes)
        if (has_prefix(search, *node))
            return true;
    return false;
}

static bool has_origin_cause(const struct search *search)
{
    const json_t *cause;
    size_t i;
    json_array_foreach (search->causes[BLAME_FAULT], i, cause)
        if (!json_text_is(cause, "cause", "session_down"))
            return true;
    return false;
}

static bool find_causes(struct search *search, const struct journey *journey,
                        const struct topo_node *from)
{
    learn_addresses(search);
    VECTOR_FOREACH (node, &search->network->topology->nodes)
        learn_sessions(search, *node);
    enqueue(search, from);
    for (size_t i = 0; i < search->queue.count; i++)
        examine(search, search->queue.items[i]);
    if (reply_of(search, from) && !anyone_has_prefix(search) && !has_origin_cause(search))
        add_cause(search, BLAME_FAULT, journey->target, NULL, "not_announced",
                  json_sprintf("no prefix that holds %s is announced in BGP",
                               ADDRESS_TEXT(journey->packet.destination)));
    size_t count = 0;
    for (enum blame blame = 0; blame < BLAMES; blame++)
        count += json_array_size(search->causes[blame]);
    return count > 0;
}

/* Within an AS the interior protocol is to blame. A lab without BGP is not asked as a whole. */
static bool may_be_for_bgp(struct journey *journey, const struct topo_node *from)
{
    struct network *network = journey->courier->network;
    if (!topo_node_is_router(from) || (from->as && from->as == topo_node_as(journey->target)))
        return false;
    if (network->topology->systems || network->topology->routing == ROUTING_NONE)
        return true;
    json_t *reply = lab_ask(network->lab, from, "bgp show", network->patience, NULL);
    bool enabled = json_get_flag(reply, "enabled");
    json_decref(reply);
    return enabled;
}

bool journey_follow_bgp(struct journey *journey, const struct topo_node *from)
{
    if (!may_be_for_bgp(journey, from))
        return false;
    struct network *network = journey->courier->network;
    size_t count = network->topology->nodes.count;
    struct search search = {network,
                            xcalloc(count, sizeof(struct speaker)),
                            json_object(),
                            {json_array(), json_array(), json_array()}};
    struct word command = word_printf("bgp explain %s", ADDRESS_TEXT(journey->packet.destination));
    lab_survey(network->lab, &(struct survey){.command = command.text,
                                              .answer = keep_reply,
                                              .context = &search,
                                              .routers_only = true,
                                              .timeout = network->patience});
    bool found = !has_prefix(&search, from) && find_causes(&search, journey, from);
    if (found)
        report(&search, journey);

    for (size_t i = 0; i < count; i++) {
        json_decref(search.speakers[i].reply);
        free(search.speakers[i].neighbours.items);
    }
    for (enum blame blame = 0; blame < BLAMES; blame++)
        json_decref(search.causes[blame]);
    json_decref(search.owners);
    free(search.speakers);
    free(search.queue.items);
    return found;
}
