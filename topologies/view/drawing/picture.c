#include "topologies/view/drawing/picture.h"

#include <math.h>

#include "base/text/json.h"
#include "topologies/model/areas.h"
#include "topologies/view/drawing/graphviz.h"
#include "topologies/view/drawing/layout.h"

enum { ADDRESSED_LINKS_MAX = 30, METERED_LINKS_MAX = 200 };

#define ALARM_COLOUR "\"#d92d3a\""

struct picture {
    const struct topology *topology;
    const json_t *status;
    bool addresses, metrics;
    struct text *dot;
    double scale; /* typographic points to a unit of the layout */
};

static const char *const kind_styles[] = {
    [KIND_ROUTER] = "shape=ellipse fillcolor=\"#dce8fa\"",
    [KIND_HOST] = "shape=box fillcolor=\"#d7f3ee\"",
    [KIND_SWITCH] = "shape=box3d fillcolor=\"#e6e9ee\"",
    [KIND_LINUX] = "shape=component fillcolor=\"#d7f3ee\"",
    [KIND_NAT] = "shape=hexagon fillcolor=\"#ebe0fa\"",
};

/* Text on a white ground, which hides the line under it. It is never a user's text. */
static void write_tag(struct text *dot, const char *attribute, struct text *tag)
{
    if (tag->length)
        text_printf(dot,
                    " %s=<<table border=\"0\" cellpadding=\"0\" bgcolor=\"white\">"
                    "<tr><td>%s</td></tr></table>>",
                    attribute, text_string(tag));
    text_free(tag);
}

static void write_node(const struct picture *picture, const struct topo_node *node, struct point at)
{
    text_printf(picture->dot, "  \"%s\" [pos=\"%.0f,%.0f\" %s", node->name, at.x * picture->scale,
                -at.y * picture->scale, kind_styles[node->kind]);
    struct text label = {0};
    text_append(&label, node->label ? node->label : node->name);
    if (picture->addresses && node->loopback)
        text_printf(&label, "\n%s", IP4_TEXT(node->loopback));
    if (picture->addresses && node->loopback6.family)
        text_printf(&label, "\n%s", ADDRESS_TEXT(node->loopback6));
    if (node->system) {
        text_printf(&label, "\nAS %u", node->as);
        /* Steps of the golden ratio keep near numbers far apart in hue. */
        text_printf(picture->dot, " fillcolor=\"%.3f 0.25 0.98\"", fmod(node->as * 0.618034, 1));
    }
    text_append(picture->dot, " label=");
    dot_append_label(picture->dot, text_string(&label));
    text_free(&label);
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
        text_printf(&label, "<br/>%s", PREFIX4_TEXT(end->address));
    if (end->address6.length)
        text_printf(&label, "<br/>%s", PREFIX_TEXT(end->address6));
    write_tag(picture->dot, attribute, &label);
}

static void describe_link(const struct topo_link *link, int64_t metric, struct text *label)
{
    const struct link_settings *settings = &link->ends[0].settings;
    if (topo_node_is_router(link->ends[0].node) || topo_node_is_router(link->ends[1].node))
        text_printf(label, "metric %jd<br/>", (intmax_t)metric);
    if (link->vlan)
        text_printf(label, "VLAN %u<br/>", link->vlan);
    VECTOR_FOREACH (vlan, &link->trunk)
        text_printf(label, "%s%u%s", vlan == link->trunk.items ? "trunk " : ",", *vlan,
                    vlan + 1 == link->trunk.items + link->trunk.count ? "<br/>" : "");
    if (settings->rate.per_second)
        text_printf(label, "%s<br/>", rate_word(settings->rate).text);
    if (settings->delay)
        text_printf(label, "%s<br/>", duration_word(settings->delay).text);
    if (settings->loss > 0)
        text_printf(label, "%s loss<br/>", percent_word(settings->loss).text);
}

static const json_t *live_link(const struct picture *picture, const struct topo_link *link)
{
    return json_array_get(json_object_get(picture->status, "links"), link->index);
}

static int64_t metric_of(const struct picture *picture, const struct topo_link *link)
{
    const json_t *live = live_link(picture, link);
    return live ? json_get_integer(live, "metric") : link->ends[0].settings.metric;
}

static void write_link(const struct picture *picture, const struct topo_link *link)
{
    const json_t *live = live_link(picture, link);
    int64_t metric = metric_of(picture, link);
    text_printf(picture->dot, "  \"%s\" -- \"%s\" [", link->ends[0].node->name,
                link->ends[1].node->name);
    struct text label = {0};
    if (picture->addresses) {
        write_end(picture, &link->ends[0], "taillabel");
        write_end(picture, &link->ends[1], "headlabel");
        describe_link(link, metric, &label);
        const uint32_t *area = link_area(picture->topology, link);
        if (area && has_several_areas(picture->topology))
            text_printf(&label, "area %s<br/>", area_id_word(*area).text);
    } else if (picture->metrics && metric != METRIC_DEFAULT) {
        text_printf(&label, "%jd", (intmax_t)metric);
    }
    write_tag(picture->dot, "label", &label);
    if (live ? !json_get_flag(live, "up") : link->down)
        text_append(picture->dot, " style=dashed color=" ALARM_COLOUR);
    text_append(picture->dot, "];\n");
}

/* With addresses, even a short link needs room for three labels. */
static double choose_scale(const struct picture *picture, const struct point *points)
{
    if (!picture->addresses)
        return 140;
    double shortest = 1;
    VECTOR_FOREACH (link, &picture->topology->links) {
        struct point a = points[(*link)->ends[0].node->index];
        struct point b = points[(*link)->ends[1].node->index];
        shortest = fmin(shortest, hypot(a.x - b.x, a.y - b.y));
    }
    return 330 / fmax(shortest, 0.5);
}

bool picture_write_dot(const struct topology *topology, const json_t *status, struct text *dot,
                       struct error *error)
{
    struct point *points = layout_place(topology, error);
    if (!points)
        return false;
    struct picture picture = {topology, status, topology->links.count <= ADDRESSED_LINKS_MAX,
                              topology->links.count <= METERED_LINKS_MAX, dot};
    picture.scale = choose_scale(&picture, points);
    text_printf(dot,
                "graph \"%s\" {\n"
                "  layout=nop; outputorder=edgesfirst; size=\"40,40\"; pad=0.3;\n"
                "  node [style=filled color=\"#33507c\" fontname=Helvetica fontsize=12"
                " margin=\"0.03,0.03\" width=0.6 height=0.35];\n"
                "  edge [color=\"#8793a6\" penwidth=1.5 fontname=Helvetica fontsize=10"
                " fontcolor=\"#33507c\" labelfontsize=9 labelfontcolor=\"#17202e\""
                " labelangle=0.1 labeldistance=4];\n",
                topology->name);
    if (picture.metrics && !picture.addresses)
        text_printf(dot, "  fontname=Helvetica; label=\"Unmarked links have metric %d.\";\n",
                    METRIC_DEFAULT);
    VECTOR_FOREACH (node, &topology->nodes)
        write_node(&picture, *node, points[(*node)->index]);
    VECTOR_FOREACH (link, &topology->links)
        write_link(&picture, *link);
    text_append(dot, "}\n");
    free(points);
    return true;
}
