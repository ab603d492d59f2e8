/* Routes as JSON, for programs and for render.c. */
#include "base/text/json.h"
#include "protocols/routing/rib/commands/commands.h"

/* A listed route takes fifty times the memory of a stored one. */
enum { LISTED_MAX = 100000 };

const char *route_iface_name(const struct node *node, uint16_t index)
{
    const struct iface *iface = core_iface(node->core, index);
    return iface ? iface->name : "?";
}

static json_t *hop_to_json(const struct node *node, struct nexthop hop)
{
    return json_pack("{soso}", "gateway", json_address(hop.gateway), "interface",
                     json_text(hop.iface ? route_iface_name(node, hop.iface) : NULL));
}

static json_t *hops_to_json(const struct node *node, const struct route *route)
{
    json_t *hops = json_array();
    for (unsigned i = 0; i < route->nexthop_count; i++)
        json_array_append_new(hops, hop_to_json(node, route->nexthops[i]));
    return hops;
}

json_t *route_to_json(const struct node *node, const struct route *route)
{
    json_t *backup = json_null();
    if (route->backup.iface) {
        backup = hop_to_json(node, route->backup);
        json_object_set_new(backup, "metric", json_count(route->backup_metric));
    }
    json_t *row =
        json_pack("{so ss so so so si sb}", "prefix", json_prefix(route->prefix), "source",
                  route_source_names[route->source], "metric", json_count(route->metric),
                  "nexthops", hops_to_json(node, route), "backup", backup, "preference",
                  route_preference(route), "blackhole", route->blackhole);
    attributes_to_json(route->attributes, row);
    return row;
}

/* Names the gateways that the next hops were resolved from, if there are any. */
static void add_recursive_gateways(const struct route *offered, json_t *row)
{
    for (unsigned i = 0; i < offered->nexthop_count; i++) {
        if (!nexthop_is_recursive(&offered->nexthops[i]))
            continue;
        if (!json_object_get(row, "recursive"))
            json_object_set_new(row, "recursive", json_array());
        json_array_append_new(json_object_get(row, "recursive"),
                              json_address(offered->nexthops[i].gateway));
    }
}

/* The best route shows its working next hops, and any other those that it was offered with. */
static json_t *entry_to_json(const struct rib *rib, struct prefix prefix, const struct entry *entry,
                             bool best)
{
    struct route offered, used;
    entry_as_offered(rib, prefix, entry, &offered);
    if (best)
        entry_as_used(rib, prefix, entry, entry->paths->now, &used);
    json_t *row = route_to_json(rib->node, best ? &used : &offered);
    add_recursive_gateways(&offered, row);
    return row;
}

struct listing {
    const struct rib *rib;
    bool all;
    int64_t source; /* -1 for any */
    struct prefix within;
    json_t *routes;
    size_t index, matched;
};

static void list_entry(const struct listing *listing, struct prefix prefix,
                       const struct entry *entry, bool best)
{
    json_t *row = entry_to_json(listing->rib, prefix, entry, best);
    json_object_set_new(row, "index", best ? json_count(listing->index) : json_null());
    if (listing->all) {
        const char *idle = entry->paths->now ? "hidden" : "down";
        json_object_set_new(row, "state", json_string(best ? "active" : idle));
    }
    json_array_append_new(listing->routes, row);
}

/* A route whose interfaces were all deleted is only waiting for the sweep. */
static bool is_left_over(const struct entry *entry)
{
    struct route route;
    paths_expand(entry->paths, &route);
    return !entry->paths->now && !route_leads_somewhere(&route);
}

static bool is_asked_for(const struct listing *listing, struct prefix prefix,
                         const struct entry *entry)
{
    return (listing->source < 0 || listing->source == entry->source) &&
           (listing->within.length == 0 || prefix_covers(listing->within, prefix)) &&
           !is_left_over(entry);
}

static void list_prefix(struct listing *listing, const struct candidates *candidates)
{
    const struct entry *best = rib_best(candidates);
    VECTOR_FOREACH (entry, candidates)
        if ((listing->all || entry == best) && is_asked_for(listing, candidates->prefix, entry) &&
            ++listing->matched <= LISTED_MAX)
            list_entry(listing, candidates->prefix, entry, entry == best);
    listing->index += best != NULL;
}

bool run_route_show(struct call *call)
{
    struct rib *rib = call->context;
    struct prefix within = call_prefix(call, "NETWORK");
    if (call_has(call, "-6") && within.address.family == FAMILY_IP4)
        return fail(&call->error, "%s is not an IPv6 network; leave out -6", PREFIX_TEXT(within));
    enum family family =
        call_has(call, "-6") || within.address.family == FAMILY_IP6 ? FAMILY_IP6 : FAMILY_IP4;
    struct listing listing = {
        .rib = rib,
        .all = call_has(call, "all"),
        .source = call_number(call, "SOURCE", -1),
        .within = within,
        .routes = reply_array(call, "routes"),
    };
    struct candidates candidates;
    rib_commit(rib);
    for (struct cursor at = {0}; table_next_in(&rib->table, &at, family, &candidates);)
        list_prefix(&listing, &candidates);

    if (listing.matched > LISTED_MAX)
        reply_negative(call, "these are the first %d of %zu routes; use -net, or 'route table'",
                       LISTED_MAX, listing.matched);
    return true;
}

bool run_route_get(struct call *call)
{
    struct rib *rib = call->context;
    struct address destination = call_address(call, "IP");
    struct route route;
    rib_commit(rib);
    if (!rib_lookup(rib, destination, &route))
        return fail(&call->error, "no route to %s", ADDRESS_TEXT(destination));

    struct candidates candidates = table_find(&rib->table, route.prefix);
    json_object_update_new(call->reply,
                           entry_to_json(rib, route.prefix, rib_best(&candidates), true));
    return true;
}

bool run_route_summary(struct call *call)
{
    struct rib *rib = call->context;
    rib_commit(rib);

    enum family family = route_listed_family(call);
    /* The running counts lag during a sweep. */
    size_t fresh[ROUTE_SOURCE_COUNT] = {0}, total = 0;
    if (rib->sweep.running)
        table_count_best(&rib->table, family, entry_works, fresh);
    const size_t *counts = rib->sweep.running ? fresh : rib->count_by_source[family == FAMILY_IP6];

    json_t *by_source = json_object();
    for (unsigned source = 0; source < ROUTE_SOURCE_COUNT; source++) {
        total += counts[source];
        json_object_set_new(by_source, route_source_names[source], json_count(counts[source]));
    }
    reply_set(call, "routes", json_count(total));
    reply_set(call, "by_source", by_source);
    reply_set(call, "changes", json_count(rib->changes));
    reply_set(call, "fib_bytes",
              json_count(fib_bytes(family == FAMILY_IP6 ? rib->fib6 : rib->fib)));
    return true;
}

/* The distinct ways out of a `route table`, numbered as they turn up. */
struct digest {
    const struct node *node;
    json_t *paths;
    json_t *numbers; /* by the bytes of a source and its next hops */
    struct text table;
};

static size_t path_number(struct digest *digest, const struct route *route)
{
    uint32_t key[1 + (1 + ADDRESS_WORDS) * ECMP_MAX];
    size_t words = 0;
    key[words++] = route->source;
    for (unsigned i = 0; i < route->nexthop_count; i++) {
        memcpy(&key[words], route->nexthops[i].gateway.words, ADDRESS_BYTES_MAX);
        words += ADDRESS_WORDS;
        key[words++] = route->nexthops[i].iface;
    }
    const json_t *known = json_object_getn(digest->numbers, (char *)key, words * sizeof *key);
    if (known)
        return (size_t)json_integer_value(known);

    size_t number = json_array_size(digest->paths);
    json_object_setn_new_nocheck(digest->numbers, (char *)key, words * sizeof *key,
                                 json_count(number));
    json_array_append_new(digest->paths,
                          json_pack("{sssosb}", "source", route_source_names[route->source],
                                    "nexthops", hops_to_json(digest->node, route), "blackhole",
                                    route->blackhole));
    return number;
}

/* Writes a number and the character after it. printf would take most of this command's time. */
static char *put_number(char *out, size_t number, char separator)
{
    size_t digits = 1;
    for (size_t rest = number; rest >= 10; rest /= 10)
        digits++;
    for (size_t i = digits; i > 0; i--, number /= 10)
        out[i - 1] = (char)('0' + number % 10);
    out[digits] = separator;
    return out + digits + 1;
}

static void digest_route(void *context, const struct route *route)
{
    struct digest *digest = context;
    char row[128], *end = row;
    bool is_ip6 = route->prefix.address.family == FAMILY_IP6;
    if (is_ip6)
        end = stpcpy(stpcpy(end, ADDRESS_TEXT(route->prefix.address)), "/");
    for (int shift = 24; shift >= 0 && !is_ip6; shift -= 8)
        end = put_number(end, address_to_ip4(route->prefix.address) >> shift & 0xff,
                         shift ? '.' : '/');
    end = put_number(end, route->prefix.length, ' ');
    end = put_number(end, route->metric, ' ');
    end = put_number(end, path_number(digest, route), ';');
    text_append_bytes(&digest->table, row, (size_t)(end - row));
}

bool run_route_table(struct call *call)
{
    struct digest digest = {call->node, reply_array(call, "paths"), json_object()};
    rib_commit(call->context);
    rib_walk(call->context, route_listed_family(call), digest_route, &digest);

    size_t length = digest.table.length ? digest.table.length - 1 : 0; /* without the last ';' */
    reply_set(call, "table", json_stringn_nocheck(text_string(&digest.table), length));
    json_decref(digest.numbers);
    text_free(&digest.table);
    return true;
}
