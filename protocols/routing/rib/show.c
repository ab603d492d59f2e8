/* Routes for people and for programs. */
#include "base/text/json.h"
#include "protocols/routing/rib/private.h"

/* A listed route takes fifty times the memory of a stored one. */
enum { LISTED_MAX = 100000 };

const char *route_iface_name(const struct node *node, uint16_t index)
{
    const struct iface *iface = core_iface(node->core, index);
    return iface ? iface->name : "?";
}

static void describe_hop(const struct node *node, struct nexthop hop, struct text *out)
{
    if (hop.gateway)
        text_printf(out, "via %s ", IP4_TEXT(hop.gateway));
    text_printf(out, "dev %s", route_iface_name(node, hop.iface));
}

void route_describe_hops(const struct node *node, const struct route *route, struct text *out)
{
    for (unsigned i = 0; i < route->nexthop_count; i++) {
        text_append(out, i ? ", " : "");
        describe_hop(node, route->nexthops[i], out);
    }
    if (route->backup.iface) {
        text_printf(out, ", backup metric %u ", route->backup_metric);
        describe_hop(node, route->backup, out);
    }
}

static json_t *hop_to_json(const struct node *node, struct nexthop hop)
{
    return json_pack("{soso}", "gateway", json_optional_ip4(hop.gateway), "interface",
                     json_text(route_iface_name(node, hop.iface)));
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
    return json_pack("{sosssososo}", "prefix", json_prefix4(route->prefix), "source",
                     route_source_names[route->source], "metric", json_count(route->metric),
                     "nexthops", hops_to_json(node, route), "backup", backup);
}

struct listing {
    const struct node *node;
    bool all;
    int64_t source; /* -1 for any */
    struct prefix4 within;
    json_t *routes;
    size_t index, matched;
};

static json_t *entry_to_json(const struct listing *listing, const struct entry *entry, bool best)
{
    struct route route;
    if (best)
        entry_as_used(entry, entry->paths->running, &route);
    else
        entry_as_offered(entry, &route);

    json_t *row = route_to_json(listing->node, &route);
    json_object_set_new(row, "index", best ? json_count(listing->index) : json_null());
    if (listing->all) {
        const char *idle = entry->paths->running ? "hidden" : "down";
        json_object_set_new(row, "state", json_string(best ? "active" : idle));
    }
    return row;
}

static bool is_asked_for(const struct listing *listing, const struct entry *entry)
{
    return (listing->source < 0 || listing->source == entry->source) &&
           entry->length >= listing->within.length &&
           prefix4_contains(listing->within, entry->address);
}

static void list_prefix(struct listing *listing, struct candidates candidates)
{
    const struct entry *best = rib_best(candidates);
    VECTOR_FOREACH (entry, &candidates)
        if ((listing->all || entry == best) && is_asked_for(listing, entry) &&
            ++listing->matched <= LISTED_MAX)
            json_array_append_new(listing->routes, entry_to_json(listing, entry, entry == best));
    listing->index += best != NULL;
}

bool run_route_show(struct call *call)
{
    const struct rib *rib = call->context;
    const struct value *network = call_value(call, "NETWORK");
    struct listing listing = {
        .node = call->node,
        .all = call_has(call, "all"),
        .source = call_number(call, "SOURCE", -1),
        .within = network ? network->prefix : (struct prefix4){0},
        .routes = reply_array(call, "routes"),
    };
    struct candidates candidates;
    for (struct cursor at = {0}; table_next(&rib->table, &at, &candidates);)
        list_prefix(&listing, candidates);

    if (listing.matched > LISTED_MAX)
        reply_negative(call, "these are the first %d of %zu routes; use -net, or 'route table'",
                       LISTED_MAX, listing.matched);
    return true;
}

bool run_route_get(struct call *call)
{
    ip4_t destination = call_ip(call, "IP", 0);
    struct route route;
    if (!rib_lookup(call->context, destination, &route))
        return fail(&call->error, "no route to %s", IP4_TEXT(destination));

    json_t *members = route_to_json(call->node, &route), *value;
    const char *key;
    json_object_foreach (members, key, value)
        reply_set(call, key, json_incref(value));
    json_decref(members);
    return true;
}

bool run_route_summary(struct call *call)
{
    struct rib *rib = call->context;
    rib_commit(rib);

    size_t total = 0;
    json_t *by_source = json_object();
    for (unsigned source = 0; source < ROUTE_SOURCE_COUNT; source++) {
        total += rib->count_by_source[source];
        json_object_set_new(by_source, route_source_names[source],
                            json_count(rib->count_by_source[source]));
    }
    reply_set(call, "routes", json_count(total));
    reply_set(call, "by_source", by_source);
    reply_set(call, "changes", json_count(rib->changes));
    reply_set(call, "fib_bytes", json_count(fib_bytes(rib->fib)));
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
    uint32_t key[1 + 2 * ECMP_MAX] = {route->source};
    size_t words = 1;
    for (unsigned i = 0; i < route->nexthop_count; i++) {
        key[words++] = route->nexthops[i].gateway;
        key[words++] = route->nexthops[i].iface;
    }
    const json_t *known = json_object_getn(digest->numbers, (char *)key, words * sizeof *key);
    if (known)
        return (size_t)json_integer_value(known);

    size_t number = json_array_size(digest->paths);
    json_object_setn_new_nocheck(digest->numbers, (char *)key, words * sizeof *key,
                                 json_count(number));
    json_array_append_new(digest->paths,
                          json_pack("{ssso}", "source", route_source_names[route->source],
                                    "nexthops", hops_to_json(digest->node, route)));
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
    char row[64], *end = row;
    for (int shift = 24; shift >= 0; shift -= 8)
        end = put_number(end, route->prefix.address >> shift & 0xff, shift ? '.' : '/');
    end = put_number(end, route->prefix.length, ' ');
    end = put_number(end, route->metric, ' ');
    end = put_number(end, path_number(digest, route), ';');
    text_append_bytes(&digest->table, row, (size_t)(end - row));
}

bool run_route_table(struct call *call)
{
    struct digest digest = {call->node, reply_array(call, "paths"), json_object()};
    rib_walk(call->context, digest_route, &digest);

    size_t length = digest.table.length ? digest.table.length - 1 : 0; /* without the last ';' */
    reply_set(call, "table", json_stringn_nocheck(text_string(&digest.table), length));
    json_decref(digest.numbers);
    text_free(&digest.table);
    return true;
}

#define ROW "%5s  %-18s  %-9s  %6s  %-15s  "

static void render_hop(const json_t *hop, const char *index, const char *prefix, const char *source,
                       const char *metric, struct text *out)
{
    text_printf(out, ROW "%s", index, prefix, source, metric, json_get_text(hop, "gateway", "-"),
                json_get_text(hop, "interface", ""));
}

static struct word number_word(const json_t *object, const char *key)
{
    if (!json_is_integer(json_object_get(object, key)))
        return word_printf("-");
    return word_printf("%lld", (long long)json_get_integer(object, key));
}

/* One line for each next hop, and one for the backup. */
static void render_route(const json_t *route, struct text *out)
{
    const json_t *hops = json_object_get(route, "nexthops");
    const char *state = json_get_text(route, "state", "active");
    render_hop(json_array_get(hops, 0), number_word(route, "index").text,
               json_get_text(route, "prefix", ""), json_get_text(route, "source", ""),
               number_word(route, "metric").text, out);
    if (strcmp(state, "active") != 0)
        text_printf(out, "  (%s)", state);
    text_append(out, "\n");

    for (size_t i = 1; i < json_array_size(hops); i++) {
        render_hop(json_array_get(hops, i), "", "", "", "", out);
        text_append(out, "\n");
    }
    const json_t *backup = json_object_get(route, "backup");
    if (json_is_object(backup)) {
        render_hop(backup, "", "", "  backup", number_word(backup, "metric").text, out);
        text_append(out, "\n");
    }
}

void render_route_show(const json_t *reply, struct text *out)
{
    const json_t *routes = json_object_get(reply, "routes");
    text_printf(out, ROW "%s\n", "INDEX", "PREFIX", "SOURCE", "METRIC", "GATEWAY", "INTERFACE");
    for (size_t i = 0; i < json_array_size(routes); i++)
        render_route(json_array_get(routes, i), out);
}

static void render_hop_words(const json_t *hop, struct text *out)
{
    const char *gateway = json_get_text(hop, "gateway", NULL);
    if (gateway)
        text_printf(out, "via %s ", gateway);
    text_printf(out, "dev %s\n", json_get_text(hop, "interface", ""));
}

void render_route_get(const json_t *reply, struct text *out)
{
    text_printf(out, "%s %s metric %s\n", json_get_text(reply, "prefix", ""),
                json_get_text(reply, "source", ""), number_word(reply, "metric").text);
    const json_t *hops = json_object_get(reply, "nexthops");
    for (size_t i = 0; i < json_array_size(hops); i++) {
        text_append(out, "  ");
        render_hop_words(json_array_get(hops, i), out);
    }
    const json_t *backup = json_object_get(reply, "backup");
    if (json_is_object(backup)) {
        text_printf(out, "  backup metric %s ", number_word(backup, "metric").text);
        render_hop_words(backup, out);
    }
}

void render_route_summary(const json_t *reply, struct text *out)
{
    const json_t *by_source = json_object_get(reply, "by_source");
    text_printf(out, "%s routes", number_word(reply, "routes").text);
    const char *separator = ": ";
    for (const char *const *source = route_source_names; *source; source++) {
        if (json_get_integer(by_source, *source) == 0)
            continue;
        text_printf(out, "%s%s %s", separator, number_word(by_source, *source).text, *source);
        separator = ", ";
    }
    text_printf(out, "\n%s changes since the start\n%s bytes of forwarding table\n",
                number_word(reply, "changes").text, number_word(reply, "fib_bytes").text);
}
