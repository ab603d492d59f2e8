/* show ip bgp, with its summary and neighbours. */
#include <ctype.h>

#include "cli/frr/reader.h"
#include "cli/frr/show/show.h"

/* Asks for `bgp show WHAT`, with the neighbour if one was named. */
static bool ask_about_bgp(struct call *call, const char *what, const char *rest)
{
    if (!frr_ask(call, "bgp show"))
        return false;
    if (!json_get_flag(call->reply, "enabled"))
        return fail(&call->error, "BGP is not running");
    struct text peer = {0};
    if (call_has(call, "PEER"))
        frr_append_word(&peer, call_text(call, "PEER", ""));
    bool answered = frr_ask(call, "bgp show %s %s %s", what, text_string(&peer), rest);
    text_free(&peer);
    return answered;
}

static bool is_of_family(const struct call *call, const json_t *path)
{
    return (strchr(json_get_text(path, "prefix", ""), ':') != NULL) == call_has(call, "ipv6");
}

bool frr_show_bgp(struct call *call)
{
    if (call_has(call, "PREFIX"))
        return ask_about_bgp(call, "routes", call_text(call, "PREFIX", "")) &&
               (json_array_size(json_object_get(call->reply, "routes")) ||
                fail(&call->error, "Network not in table"));
    const char *view = call->values.items[call->values.count - 1].name;
    bool of_peer = call_has(call, "PEER");
    if (!ask_about_bgp(call, of_peer ? "neighbors" : "routes", of_peer ? view : ""))
        return false;
    frr_filter_rows(call, "routes", is_of_family);
    return true;
}

/* An AS_SET is a list within the list. */
static void render_list(const json_t *list, const char *separator, struct text *out)
{
    for (size_t i = 0; i < json_array_size(list); i++) {
        const json_t *item = json_array_get(list, i);
        text_append(out, i ? separator : "");
        text_append(out, json_is_array(item) ? "{" : "");
        render_list(item, ",", out);
        if (json_is_integer(item))
            text_printf(out, "%lld", (long long)json_integer_value(item));
        else
            text_append(out, json_is_array(item) ? "}" : json_string_value(item));
    }
}

static bool is_valid(const json_t *path)
{
    return !json_text_is(path, "lost_on", "next_hop");
}

static void render_table_row(const json_t *path, bool first_of_prefix, struct text *out)
{
    const json_t *as_path = json_object_get(path, "as_path");
    text_printf(out, "%c%c%c%-16s %-16s%10s%7s%7s ", is_valid(path) ? '*' : ' ',
                json_get_flag(path, "best")        ? '>'
                : json_get_flag(path, "multipath") ? '='
                                                   : ' ',
                json_text_is(path, "type", "internal") ? 'i' : ' ',
                first_of_prefix ? FIELD(path, "prefix") : "", FIELD(path, "next_hop"),
                FIELD(path, "med"),
                json_get_flag(path, "has_local_pref") ? FIELD(path, "local_pref") : "",
                FIELD(path, "weight"));
    render_list(as_path, " ", out);
    text_printf(out, "%s%c\n", json_array_size(as_path) ? " " : "",
                json_text_is(path, "origin", "incomplete") ? '?' : *FIELD(path, "origin"));
}

void frr_render_bgp_table(const json_t *reply, struct text *out)
{
    text_printf(out,
                "BGP table, local router ID is %s\nDefault local pref %s, local AS %s\n"
                "Status codes:  * valid, > best, = multipath, i internal\n"
                "Origin codes:  i - IGP, e - EGP, ? - incomplete\n\n"
                "   Network          Next Hop            Metric LocPrf Weight Path\n",
                FIELD(reply, "router_id"), FIELD(reply, "local_pref"), FIELD(reply, "as"));
    const json_t *path;
    const char *last = "";
    size_t prefixes = 0;
    FOREACH_ROW(path, reply, "routes")
    {
        bool first = !json_text_is(path, "prefix", last);
        render_table_row(path, first, out);
        prefixes += first;
        last = json_get_text(path, "prefix", "");
    }
    text_printf(out, "\nDisplayed  %zu routes and %zu total paths\n", prefixes,
                json_array_size(json_object_get(reply, "routes")));
    if (json_get_integer(reply, "prefixes_left_out"))
        text_printf(out, "%s more prefixes are left out\n", FIELD(reply, "prefixes_left_out"));
}

static void render_list_line(const json_t *path, const char *key, const char *title,
                             struct text *out)
{
    if (!json_array_size(json_object_get(path, key)))
        return;
    text_append(out, title);
    render_list(json_object_get(path, key), " ", out);
    text_append(out, "\n");
}

static void render_path(const json_t *path, struct text *out)
{
    render_list_line(path, "as_path", "  ", out);
    text_printf(out, "%s    %s%s from %s (%s)\n      Origin %s",
                json_array_size(json_object_get(path, "as_path")) ? "" : "  Local\n",
                FIELD(path, "next_hop"), is_valid(path) ? "" : " (inaccessible)",
                json_get_text(path, "peer", "0.0.0.0"), FIELD(path, "router_id"),
                json_text_is(path, "origin", "igp")   ? "IGP"
                : json_text_is(path, "origin", "egp") ? "EGP"
                                                      : "incomplete");
    if (*FIELD(path, "med"))
        text_printf(out, ", metric %s", FIELD(path, "med"));
    if (json_get_flag(path, "has_local_pref"))
        text_printf(out, ", localpref %s", FIELD(path, "local_pref"));
    if (json_get_integer(path, "weight"))
        text_printf(out, ", weight %s", FIELD(path, "weight"));
    text_printf(out, ", %s, %s%s, %s%s\n", is_valid(path) ? "valid" : "invalid",
                FIELD(path, "type"), json_get_flag(path, "multipath") ? ", multipath" : "",
                json_get_flag(path, "best") ? "best" : "lost on ", FIELD(path, "lost_on"));
    render_list_line(path, "communities", "      Community: ", out);
    render_list_line(path, "cluster_list", "      Cluster list: ", out);
}

void frr_render_bgp_paths(const json_t *reply, struct text *out)
{
    const json_t *paths = json_object_get(reply, "routes"), *path = json_array_get(paths, 0);
    text_printf(out, "BGP routing table entry for %s\nPaths: (%zu available, %s)\n",
                FIELD(path, "prefix"), json_array_size(paths),
                json_get_flag(path, "best") ? "best #1" : "no best path");
    FOREACH_ROW(path, reply, "routes")
    render_path(path, out);
}

static bool is_named_peer(const struct call *call, const json_t *peer)
{
    const char *name = call_text(call, "NEIGHBOR", NULL);
    return !name || json_text_is(peer, "address", name) || json_text_is(peer, "interface", name);
}

bool frr_show_bgp_neighbours(struct call *call)
{
    if (!ask_about_bgp(call, "neighbors", ""))
        return false;
    frr_filter_rows(call, "neighbors", is_named_peer);
    return !call_has(call, "NEIGHBOR") ||
           json_array_size(json_object_get(call->reply, "neighbors")) ||
           fail(&call->error, "No such neighbor; see 'show ip bgp summary'");
}

static const char *name_of(const json_t *peer)
{
    return json_get_text(peer, "interface", json_get_text(peer, "address", ""));
}

static struct word state_of(const json_t *peer)
{
    struct word state = frr_field(peer, "state");
    state.text[0] = (char)toupper(state.text[0]);
    return state;
}

#define SUMMARY_ROW "%-15s %s %10s %9s %9s %8s %12s %8s %s\n"

void frr_render_bgp_summary(const json_t *reply, struct text *out)
{
    text_printf(out, "BGP router identifier %s, local AS number %s\nRIB entries %s\n\n" SUMMARY_ROW,
                FIELD(reply, "router_id"), FIELD(reply, "as"), FIELD(reply, "prefixes"), "Neighbor",
                "V", "AS", "MsgRcvd", "MsgSent", "Up/Down", "State/PfxRcd", "PfxSnt", "Desc");
    const json_t *peer;
    FOREACH_ROW(peer, reply, "neighbors")
    text_printf(out, SUMMARY_ROW, name_of(peer), "4", FIELD(peer, "as"),
                FIELD(peer, "messages_received"), FIELD(peer, "messages_sent"),
                json_get_integer(peer, "times_established")
                    ? frr_clock_word(json_get_real(peer, "seconds")).text
                    : "never",
                json_get_text(peer, "trouble", NULL) ? state_of(peer).text
                                                     : FIELD(peer, "prefixes"),
                FIELD(peer, "advertised"), json_get_text(peer, "description", "N/A"));
    text_printf(out, "\nTotal number of neighbors %zu\n",
                json_array_size(json_object_get(reply, "neighbors")));
}

void frr_render_bgp_neighbours(const json_t *reply, struct text *out)
{
    const json_t *peer;
    FOREACH_ROW(peer, reply, "neighbors")
    {
        text_printf(out, "BGP neighbor is %s, remote AS %s, local AS %s, %s link\n", name_of(peer),
                    FIELD(peer, "as"), FIELD(reply, "as"), FIELD(peer, "type"));
        if (json_get_text(peer, "description", NULL))
            text_printf(out, " Description: %s\n", json_get_text(peer, "description", ""));
        text_printf(out,
                    "  BGP version 4, remote router ID %s, local router ID %s\n  BGP state = %s",
                    json_get_text(peer, "router_id", "0.0.0.0"), FIELD(reply, "router_id"),
                    state_of(peer).text);
        if (json_get_text(peer, "trouble", NULL))
            text_printf(out, ": %s\n", json_get_text(peer, "trouble", ""));
        else
            text_printf(out,
                        ", up for %s\n  Hold time is %s, keepalive interval is %s seconds\n  Local "
                        "host: %s\n",
                        frr_clock_word(json_get_real(peer, "seconds")).text,
                        FIELD(peer, "hold_time"), FIELD(peer, "keepalive_time"),
                        FIELD(peer, "local_address"));
        text_printf(out,
                    "  Messages: %s sent, %s received\n  %s accepted prefixes, %s advertised\n"
                    "  Connections established %s\n\n",
                    FIELD(peer, "messages_sent"), FIELD(peer, "messages_received"),
                    FIELD(peer, "prefixes"), FIELD(peer, "advertised"),
                    FIELD(peer, "times_established"));
    }
}
