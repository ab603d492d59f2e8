#include "topologies/view/picture.h"

#include "base/json.h"
#include "topologies/view/graphviz.h"
#include "topologies/view/layout.h"

enum { ADDRESSED_LINKS_MAX = 30, METERED_LINKS_MAX = 200 };

#define ALARM_COLOUR "\"#d92d3a\""

struct picture {
    const struct topology *topology;
    const json_t *status;
    bool addresses, metrics;
    struct text *dot;
};

static const char *const kind_styles[] = {
    [KIND_ROUTER] = "shape=ellipse fillcolor=\"#dce8fa\"",
    [KIND_HOST] = "shape=box fillcolor=\"#d7f3ee\"",
    [KIND_SWITCH] = "shape=box3d fillcolor=\"#e6e9ee\"",
    [KIND_LINUX] = "shape=component fillcolor=\"#d7f3ee\"",
    [KIND_NAT] = "shape=hexagon fillcolor=\"#ebe0fa\"",
};

static void write_label(struct text *dot, const char *attribute, struct text *label)
{
    if (label->length) {
        text_printf(dot, " %s=", attribute);
        dot_append_label(dot, text_string(label));
    }
    text_free(label);
}

static void write_node(const struct picture *picture, const struct topo_node *node, struct point at)
{
    double points_per_unit = picture->addresses ? 250 : picture->metrics ? 170 : 130;
    text_printf(picture->dot, "  \"%s\" [pos=\"%.0f,%.0f\" %s", node->name, at.x * points_per_unit,
                -at.y * points_per_unit, kind_styles[node->kind]);
    struct text label = {0};
    text_append(&label, node->label ? node->label : node->name);
    if (picture->addresses && node->loopback)
        text_printf(&label, "\n%s", IP4_TEXT(node->loopback));
    write_label(picture->dot, "label", &label);
    const json_t *live = json_array_get(json_object_get(picture->status, "nodes"), node->index);
    if (live && !json_get_flag(live, "running"))
        text_append(picture->dot, " style=dashed color=" ALARM_COLOUR);
    text_append(picture->dot, "];\n");
}

static void write_end(const struct picture *picture, const struct topo_end *end,
                      const char *attribute)
{
    struct text label = {0};
    text_append(&label, end->interface);
    if (end->address.length)
        text_printf(&label, "\n%s", PREFIX_TEXT(end->address));
    write_label(picture->dot, attribute, &label);
}

static void describe_link(const struct topo_link *link, int64_t metric, struct text *label)
{
    const struct link_settings *settings = &link->ends[0].settings;
    if (topo_node_is_router(link->ends[0].node) || topo_node_is_router(link->ends[1].node))
        text_printf(label, "metric %jd\n", (intmax_t)metric);
    if (link->vlan)
        text_printf(label, "VLAN %u\n", link->vlan);
    VECTOR_FOREACH (vlan, &link->trunk)
        text_printf(label, "%s%u%s", vlan == link->trunk.items ? "trunk " : ",", *vlan,
                    vlan + 1 == link->trunk.items + link->trunk.count ? "\n" : "");
    if (settings->rate.per_second)
        text_printf(label, "%s\n", rate_word(settings->rate).text);
    if (settings->delay)
        text_printf(label, "%s\n", duration_word(settings->delay).text);
    if (settings->loss > 0)
        text_printf(label, "%s loss\n", percent_word(settings->loss).text);
}

static void write_link(const struct picture *picture, const struct topo_link *link)
{
    const json_t *live = json_array_get(json_object_get(picture->status, "links"), link->index);
    int64_t metric = live ? json_get_integer(live, "metric") : link->ends[0].settings.metric;
    text_printf(picture->dot, "  \"%s\" -- \"%s\" [", link->ends[0].node->name,
                link->ends[1].node->name);
    struct text label = {0};
    if (picture->addresses) {
        write_end(picture, &link->ends[0], "taillabel");
        write_end(picture, &link->ends[1], "headlabel");
        describe_link(link, metric, &label);
    } else if (picture->metrics) {
        text_printf(&label, "%jd", (intmax_t)metric);
    }
    write_label(picture->dot, "label", &label);
    if (live ? !json_get_flag(live, "up") : link->down)
        text_append(picture->dot, " style=dashed color=" ALARM_COLOUR);
    text_append(picture->dot, "];\n");
}

bool picture_write_dot(const struct topology *topology, const json_t *status, struct text *dot,
                       struct error *error)
{
    struct point *points = layout_place(topology, error);
    if (!points)
        return false;
    struct picture picture = {topology, status, topology->links.count <= ADDRESSED_LINKS_MAX,
                              topology->links.count <= METERED_LINKS_MAX, dot};
    text_printf(dot,
                "graph \"%s\" {\n"
                "  layout=nop; outputorder=edgesfirst; size=\"40,40\"; pad=0.3;\n"
                "  node [style=filled color=\"#33507c\" fontname=Helvetica fontsize=13"
                " margin=\"0.08,0.03\" width=0.6 height=0.35];\n"
                "  edge [color=\"#8793a6\" penwidth=1.5 fontname=Helvetica fontsize=10"
                " fontcolor=\"#33507c\" labelfontsize=9 labelfontcolor=\"#17202e\"];\n",
                topology->name);
    VECTOR_FOREACH (node, &topology->nodes)
        write_node(&picture, *node, points[(*node)->index]);
    VECTOR_FOREACH (link, &topology->links)
        write_link(&picture, *link);
    text_append(dot, "}\n");
    free(points);
    return true;
}
