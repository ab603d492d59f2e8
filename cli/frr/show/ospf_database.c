/* show ip ospf database, in brief and for one type of LSA. */
#include "cli/frr/show/show.h"

static const struct lsa_kind {
    const char *type, *title, *last_column, *name, *id_means;
} kinds[] = {
    {"router", "Router", "Link count", "router-LSA", ""},
    {"network", "Net", "", "network-LSA", " (address of Designated Router)"},
    {"summary", "Summary", "Route", "summary-LSA", " (summary Network Number)"},
    {"asbr-summary", "ASBR-Summary", "", "summary-LSA", " (AS Boundary Router address)"},
    {"nssa-external", "NSSA-external", "Route", "NSSA-LSA", " (External Network Number for NSSA)"},
    {"external", "AS External", "Route", "AS-external-LSA", " (External Network Number)"},
};

static bool is_wanted(const struct call *call, const json_t *lsa)
{
    bool of_any_type = true;
    for (size_t i = 0; i < ARRAY_SIZE(kinds); i++)
        of_any_type &= !call_has(call, kinds[i].type);
    const char *router = call_has(call, "self-originate")
                             ? json_get_text(call->reply, "router_id", "")
                             : call_text(call, "ROUTER", NULL);
    return (of_any_type || call_has(call, FIELD(lsa, "type"))) &&
           (!router || json_text_is(lsa, "router", router)) &&
           (!call_has(call, "ID") || json_text_is(lsa, "id", call_text(call, "ID", "")));
}

bool frr_show_ospf_database(struct call *call)
{
    if (!frr_show_ospf(call) || !frr_ask(call, "ospf show database detail"))
        return false;
    frr_filter_rows(call, "lsas", is_wanted);
    return true;
}

static void render_row(const json_t *lsa, const struct lsa_kind *kind, struct text *out)
{
    text_printf(out, "%-15s %-15s %4s %s %s", FIELD(lsa, "id"), FIELD(lsa, "router"),
                FIELD(lsa, "age"), FIELD(lsa, "sequence"), FIELD(lsa, "checksum"));
    if (json_get_integer(lsa, "metric_type"))
        text_printf(out, " E%s %s [0x%llx]", FIELD(lsa, "metric_type"), FIELD(lsa, "prefix"),
                    (long long)json_get_integer(lsa, "tag"));
    else if (kind->last_column[0])
        text_printf(out, " %s%s", FIELD(lsa, "link_count"), FIELD(lsa, "prefix"));
    text_append(out, "\n");
}

static void render_link(const json_t *link, struct text *out)
{
    bool stub = json_text_is(link, "type", "stub"), transit = json_text_is(link, "type", "transit");
    text_printf(out,
                "\n    Link connected to: %s\n     (Link ID) %s: %s\n     (Link Data) %s: %s\n"
                "       TOS 0 Metric: %s\n",
                stub      ? "Stub Network"
                : transit ? "a Transit Network"
                          : "another Router (point-to-point)",
                stub      ? "Net"
                : transit ? "Designated Router address"
                          : "Neighboring Router ID",
                FIELD(link, "id"), stub ? "Network Mask" : "Router Interface address",
                FIELD(link, "data"), FIELD(link, "cost"));
}

static void render_body(const json_t *lsa, struct text *out)
{
    const char *length = strchr(json_get_text(lsa, "prefix", ""), '/');
    const json_t *part;
    if (length)
        text_printf(out, "  Network Mask: %s\n", length);
    else
        text_printf(out, "   Number of Links: %s\n", FIELD(lsa, "link_count"));
    FOREACH_ROW(part, lsa, "links")
    render_link(part, out);
    FOREACH_ROW(part, lsa, "routers")
    text_printf(out, "        Attached Router: %s\n", json_string_value(part));
    if (json_is_integer(json_object_get(lsa, "metric")))
        text_printf(out, "        TOS: 0  Metric: %s\n", FIELD(lsa, "metric"));
    if (json_get_integer(lsa, "metric_type"))
        text_printf(out,
                    "        Metric Type: %s\n        Forward Address: %s\n        External Route "
                    "Tag: %s\n",
                    FIELD(lsa, "metric_type"), json_get_text(lsa, "forwarding_address", "0.0.0.0"),
                    FIELD(lsa, "tag"));
}

static void render_whole(const json_t *lsa, const struct lsa_kind *kind, struct text *out)
{
    text_printf(out, "  LS age: %s\n  Options: 0x%llx\n", FIELD(lsa, "age"),
                (long long)json_get_integer(lsa, "options"));
    if (json_object_get(lsa, "abr"))
        text_printf(out, "  Flags:%s%s\n", json_get_flag(lsa, "abr") ? " ABR" : "",
                    json_get_flag(lsa, "asbr") ? " ASBR" : "");
    text_printf(out,
                "  LS Type: %s\n  Link State ID: %s%s\n  Advertising Router: %s\n"
                "  LS Seq Number: %s\n  Checksum: %s\n  Length: %s\n",
                kind->name, FIELD(lsa, "id"), kind->id_means, FIELD(lsa, "router"),
                FIELD(lsa, "sequence") + 2, FIELD(lsa, "checksum"), FIELD(lsa, "length"));
    render_body(lsa, out);
    text_append(out, "\n");
}

/* The LSAs of one type and area. External ones have the area "". */
static void render_group(const json_t *reply, const char *area, const struct lsa_kind *kind,
                         bool whole, struct text *out)
{
    bool first = true;
    const json_t *lsa;
    FOREACH_ROW(lsa, reply, "lsas")
    {
        if (!json_text_is(lsa, "type", kind->type) || !json_text_is(lsa, "area", area))
            continue;
        if (first)
            text_printf(out, "\n%16s%s Link States%s\n\n", "", kind->title,
                        *area ? word_printf(" (Area %s)", area).text : "");
        if (first && !whole)
            text_printf(out, "Link ID         ADV Router      Age  Seq#       CkSum%s%s\n",
                        kind->last_column[0] ? "  " : "", kind->last_column);
        (whole ? render_whole : render_row)(lsa, kind, out);
        first = false;
    }
}

static void render(const json_t *reply, bool whole, struct text *out)
{
    text_printf(out, "\n       OSPF Router with ID (%s)\n", FIELD(reply, "router_id"));
    const json_t *area;
    FOREACH_ROW(area, reply, "areas")
    for (size_t i = 0; i < ARRAY_SIZE(kinds); i++)
        render_group(reply, FIELD(area, "area"), &kinds[i], whole, out);
    render_group(reply, "", &kinds[ARRAY_SIZE(kinds) - 1], whole, out);
}

void frr_render_ospf_database(const json_t *reply, struct text *out)
{
    render(reply, false, out);
}

void frr_render_ospf_lsas(const json_t *reply, struct text *out)
{
    render(reply, true, out);
}
