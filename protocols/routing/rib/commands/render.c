/* Routes as text, for people. */
#include "base/text/json.h"
#include "protocols/routing/rib/commands/commands.h"

static void describe_hop(const struct node *node, struct nexthop hop, struct text *out)
{
    if (nexthop_has_gateway(&hop))
        text_printf(out, "via %s ", ADDRESS_TEXT(hop.gateway));
    text_printf(out, "dev %s", route_iface_name(node, hop.iface));
}

void route_describe(const struct node *node, const struct route *route, struct text *out)
{
    text_printf(out, "%s metric %u ", route_source_names[route->source], route->metric);
    if (route_tag(route))
        text_printf(out, "tag %u ", route_tag(route));
    if (route->blackhole)
        text_append(out, "blackhole");
    for (unsigned i = 0; i < route->nexthop_count; i++) {
        text_append(out, i ? ", " : "");
        describe_hop(node, route->nexthops[i], out);
    }
    if (route->backup.iface) {
        text_printf(out, ", backup metric %u ", route->backup_metric);
        describe_hop(node, route->backup, out);
    }
}

#define ROW "%5s  %-*s  %-9s  %6s  %-*s  "

/* Of two columns, which are wide enough for IPv4 and grow for IPv6. */
struct widths {
    int prefix, gateway;
};

/* `hop` is NULL for a blackhole. */
static void render_hop(struct widths widths, const json_t *hop, const char *index,
                       const char *prefix, const char *source, const char *metric, struct text *out)
{
    text_printf(out, ROW "%s", index, widths.prefix, prefix, source, metric, widths.gateway,
                json_get_text(hop, "gateway", hop ? "-" : "blackhole"),
                json_get_text(hop, "interface", "-"));
}

static struct word number_word(const json_t *object, const char *key)
{
    if (!json_is_integer(json_object_get(object, key)))
        return word_printf("-");
    return word_printf("%lld", (long long)json_get_integer(object, key));
}

static bool has_usual_preference(const json_t *route)
{
    for (enum route_source source = 0; source < ROUTE_SOURCE_COUNT; source++)
        if (strcmp(route_source_names[source], json_get_text(route, "source", "")) == 0)
            return json_get_integer(route, "preference") ==
                   route_preference(&(struct route){.source = source});
    return true;
}

/* What few routes have, and so gets no column. */
static void render_remarks(const json_t *route, struct text *out)
{
    const json_t *gateways = json_object_get(route, "recursive");
    for (size_t i = 0; i < json_array_size(gateways); i++)
        text_printf(out, "%s %s", i ? "," : "  recursive via",
                    json_string_value(json_array_get(gateways, i)));
    if (!has_usual_preference(route))
        text_printf(out, "  preference %s", number_word(route, "preference").text);
    if (json_object_get(route, "tag"))
        text_printf(out, "  tag %s", number_word(route, "tag").text);
}

/* One line for each next hop, and one for the backup. */
static void render_route(struct widths widths, const json_t *route, struct text *out)
{
    const json_t *hops = json_object_get(route, "nexthops");
    const char *state = json_get_text(route, "state", "active");
    render_hop(widths, json_array_get(hops, 0), number_word(route, "index").text,
               json_get_text(route, "prefix", ""), json_get_text(route, "source", ""),
               number_word(route, "metric").text, out);
    render_remarks(route, out);
    if (strcmp(state, "active") != 0)
        text_printf(out, "  (%s)", state);
    text_append(out, "\n");

    for (size_t i = 1; i < json_array_size(hops); i++) {
        render_hop(widths, json_array_get(hops, i), "", "", "", "", out);
        text_append(out, "\n");
    }
    const json_t *backup = json_object_get(route, "backup");
    if (json_is_object(backup)) {
        render_hop(widths, backup, "", "", "  backup", number_word(backup, "metric").text, out);
        text_append(out, "\n");
    }
}

static int wider(int width, const json_t *object, const char *key)
{
    int length = (int)strlen(json_get_text(object, key, ""));
    return MAX(width, length);
}

static struct widths widths_of(const json_t *routes)
{
    struct widths widths = {18, 15};
    const json_t *route, *hop;
    size_t i, j;
    json_array_foreach (routes, i, route) {
        widths.prefix = wider(widths.prefix, route, "prefix");
        widths.gateway = wider(widths.gateway, json_object_get(route, "backup"), "gateway");
        json_array_foreach (json_object_get(route, "nexthops"), j, hop)
            widths.gateway = wider(widths.gateway, hop, "gateway");
    }
    return widths;
}

void render_route_show(const json_t *reply, struct text *out)
{
    const json_t *routes = json_object_get(reply, "routes");
    struct widths widths = widths_of(routes);
    text_printf(out, ROW "%s\n", "INDEX", widths.prefix, "PREFIX", "SOURCE", "METRIC",
                widths.gateway, "GATEWAY", "INTERFACE");
    for (size_t i = 0; i < json_array_size(routes); i++)
        render_route(widths, json_array_get(routes, i), out);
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
    text_printf(out, "%s %s metric %s", json_get_text(reply, "prefix", ""),
                json_get_text(reply, "source", ""), number_word(reply, "metric").text);
    render_remarks(reply, out);
    text_append(out, json_get_flag(reply, "blackhole") ? "\n  blackhole\n" : "\n");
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
