/* `ospf show database`, in brief and in detail. */
#include "base/text/json.h"
#include "protocols/ospf/commands/commands.h"

static json_t *links_to_json(const struct lsa *lsa)
{
    static const char *const types[] = {NULL, "point-to-point", "transit", "stub", "virtual"};
    json_t *rows = json_array();
    struct reader links = router_lsa_links(lsa_body(lsa));
    for (struct router_link link; router_link_read(&links, &link);)
        json_array_append_new(rows, json_pack("{ss so so si}", "type", types[link.type], "id",
                                              json_ip4(link.id), "data", json_ip4(link.data),
                                              "cost", link.cost));
    return rows;
}

static json_t *lsa_to_json(const struct ospf *ospf, const struct lsa *lsa)
{
    struct lsa_header header = lsa_header_at(lsa, ospf_now(ospf));
    bool is_router = header.type == LSA_ROUTER;
    struct lsa_route route = is_router ? (struct lsa_route){0} : lsa_route_of(lsa);
    json_t *links = is_router ? links_to_json(lsa) : NULL;
    json_t *row = json_pack("{so ss so so si ss ss so so so}", "area",
                            header.type == LSA_EXTERNAL ? json_null() : json_ip4(lsa->area), "type",
                            lsa_type_name(header.type), "id", json_ip4(header.id), "router",
                            json_ip4(header.router), "age", header.age, "sequence",
                            word_printf("0x%08x", (uint32_t)header.sequence).text, "checksum",
                            word_printf("0x%04x", header.checksum).text, "link_count",
                            is_router ? json_count(json_array_size(links)) : json_null(), "prefix",
                            is_router ? json_null() : json_prefix4(route.prefix), "metric",
                            header.type <= LSA_NETWORK ? json_null() : json_count(route.metric));
    json_decref(links);
    return row;
}

bool ospf_show_database(struct call *call)
{
    const struct ospf *ospf = call->context;
    json_t *rows = reply_array(call, "lsas");
    VECTOR_FOREACH (item, &ospf->database.sorted)
        json_array_append_new(rows, lsa_to_json(ospf, item->lsa));
    return true;
}

static json_t *contents_to_json(const struct lsa *lsa)
{
    if (lsa->header.type == LSA_ROUTER) {
        uint8_t flags = router_lsa_flags(lsa_body(lsa));
        return json_pack("{sb sb so}", "abr", flags & ROUTER_B, "asbr", flags & ROUTER_E, "links",
                         links_to_json(lsa));
    }
    if (lsa->header.type == LSA_NETWORK) {
        json_t *ids = json_array();
        for (struct reader routers = network_lsa_routers(lsa_body(lsa)); routers.left;)
            json_array_append_new(ids, json_ip4(read_u32(&routers)));
        return json_pack("{so}", "routers", ids);
    }
    struct lsa_route route = lsa_route_of(lsa);
    if (lsa->header.type < LSA_EXTERNAL)
        return json_object();
    return json_pack("{si so so}", "metric_type", route.type_2 ? 2 : 1, "forwarding_address",
                     json_optional_ip4(route.forwarding), "tag", json_count(route.tag));
}

bool ospf_show_lsas(struct call *call)
{
    const struct ospf *ospf = call->context;
    ip4_t id = call_ip(call, "ID", 0);
    json_t *rows = reply_array(call, "lsas");
    VECTOR_FOREACH (item, &ospf->database.sorted) {
        const struct lsa_header *header = &item->lsa->header;
        if (call_has(call, "ID") && header->id != id && header->router != id)
            continue;
        json_t *row = lsa_to_json(ospf, item->lsa);
        json_object_update_new(
            row, json_pack("{si si}", "options", header->options, "length", header->length));
        json_object_update_new(row, contents_to_json(item->lsa));
        json_array_append_new(rows, row);
    }
    if (call_has(call, "ID") && json_array_size(rows) == 0)
        return fail(&call->error, "no LSA is of %s; 'ospf show database' lists them", IP4_TEXT(id));
    return true;
}

static void render_route(const json_t *row, struct text *out)
{
    text_printf(out, "  %s", json_get_text(row, "prefix", ""));
    if (json_is_integer(json_object_get(row, "metric")))
        text_printf(out, "  metric %lld", (long long)json_get_integer(row, "metric"));
    if (json_get_integer(row, "metric_type"))
        text_printf(out, "  type %lld  forwarding address %s  tag %lld",
                    (long long)json_get_integer(row, "metric_type"),
                    json_get_text(row, "forwarding_address", "none"),
                    (long long)json_get_integer(row, "tag"));
    text_append(out, "\n");
}

void ospf_render_lsas(const json_t *reply, struct text *out)
{
    const json_t *row, *part;
    size_t i, k;
    json_array_foreach (json_object_get(reply, "lsas"), i, row) {
        const char *area = json_get_text(row, "area", NULL);
        text_printf(out, "%s %s of %s%s%s  sequence %s  age %llds%s%s\n",
                    json_get_text(row, "type", ""), json_get_text(row, "id", ""),
                    json_get_text(row, "router", ""), area ? "  area " : "", area ? area : "",
                    json_get_text(row, "sequence", ""), (long long)json_get_integer(row, "age"),
                    json_get_flag(row, "abr") ? "  ABR" : "",
                    json_get_flag(row, "asbr") ? "  ASBR" : "");
        if (json_get_text(row, "prefix", NULL))
            render_route(row, out);
        json_array_foreach (json_object_get(row, "links"), k, part)
            text_printf(out, "  %-14s %-15s %-15s cost %lld\n", json_get_text(part, "type", ""),
                        json_get_text(part, "id", ""), json_get_text(part, "data", ""),
                        (long long)json_get_integer(part, "cost"));
        json_array_foreach (json_object_get(row, "routers"), k, part)
            text_printf(out, "  attached %s\n", json_string_value(part));
    }
}
