/* The topology as a drawing and a table. */
#include <math.h>

#include "topologies/model/settings.h"
#include "topologies/play/report/report.h"
#include "topologies/view/drawing/layout.h"

enum { DRAWN_NODES_MAX = 300, NAMED_NODES_MAX = 80, LISTED_LINKS_MAX = 100 };
enum { WIDTH = 860, HEIGHT_MAX = 380, MARGIN_X = 70, MARGIN_Y = 34, LINK_LENGTH_MAX = 170 };

/* Returns the height of the drawing. */
static double fit(struct point *points, size_t count)
{
    struct point low = points[0], high = points[0];
    for (const struct point *at = points; at < points + count; at++) {
        low = (struct point){fmin(low.x, at->x), fmin(low.y, at->y)};
        high = (struct point){fmax(high.x, at->x), fmax(high.y, at->y)};
    }
    double scale = fmin(LINK_LENGTH_MAX, (WIDTH - 2 * MARGIN_X) / fmax(high.x - low.x, 0.01));
    scale = fmin(scale, (count > 20 ? 2 * HEIGHT_MAX : HEIGHT_MAX) / fmax(high.y - low.y, 0.01));
    for (struct point *at = points; at < points + count; at++)
        *at = (struct point){(double)WIDTH / 2 + (at->x - (low.x + high.x) / 2) * scale,
                             (double)MARGIN_Y + (at->y - low.y) * scale};
    return (high.y - low.y) * scale + 2 * MARGIN_Y;
}

static void write_node(const struct topo_node *node, struct point at, bool named, struct text *out)
{
    double width = named ? fmax(40, 18 + 7.5 * (double)strlen(node->name)) : 10,
           height = named ? 28 : 10;
    text_printf(
        out,
        "<rect class=\"node %s\" x=\"%.0f\" y=\"%.0f\" width=\"%.0f\" height=\"%.0f\" rx=\"%d\">",
        kind_names[node->kind], at.x - width / 2, at.y - height / 2, width, height,
        topo_node_is_router(node) ? 14 : 3);
    html_text(out, "<title>", node->label ? node->label : node->name, "</title></rect>");
    if (!named)
        return;
    text_printf(out, "<text class=\"middle name\" x=\"%.0f\" y=\"%.0f\">", at.x, at.y + 4);
    html_text(out, "", node->name, "</text>\n");
    if (node->as)
        text_printf(out, "<text class=\"middle halo\" x=\"%.0f\" y=\"%.0f\">AS %u</text>\n", at.x,
                    at.y + 28, node->as);
}

static void write_link(const struct topo_link *link, const struct point *points, bool named,
                       struct text *out)
{
    struct point a = points[link->ends[0].node->index], b = points[link->ends[1].node->index];
    const struct link_settings *settings = &link->ends[0].settings;
    text_printf(out, "<path class=\"cable%s\" d=\"M%.0f %.0fL%.0f %.0f\"/>\n",
                link->down ? " down" : "", a.x, a.y, b.x, b.y);
    if (named && settings->rate.per_second)
        text_printf(out, "<text class=\"middle halo\" x=\"%.0f\" y=\"%.0f\">%s</text>\n",
                    (a.x + b.x) / 2, (a.y + b.y) / 2 - 6, rate_word(settings->rate).text);
}

static void write_drawing(const struct topology *topology, struct text *out)
{
    size_t count = topology->nodes.count;
    struct point *points = count <= DRAWN_NODES_MAX ? layout_place(topology, NULL) : NULL;
    if (!points) {
        text_append(
            out, "<p class=\"quiet\">This lab is not drawn; try <code>gtopo graph</code>.</p>\n");
        return;
    }
    text_printf(out, "<figure><svg viewBox=\"0 0 %d %.0f\" role=\"img\" aria-label=\"Topology\">\n",
                WIDTH, fit(points, count));
    VECTOR_FOREACH (link, &topology->links)
        write_link(*link, points, count <= NAMED_NODES_MAX, out);
    VECTOR_FOREACH (node, &topology->nodes)
        write_node(*node, points[(*node)->index], count <= NAMED_NODES_MAX, out);
    text_append(out, "</svg></figure>\n");
    free(points);
}

static void write_settings(const struct topo_link *link, struct text *out)
{
    const struct link_settings *there = &link->ends[0].settings, *back = &link->ends[1].settings;
    const char *separator = link->down ? ", " : "";
    text_append(out, link->down ? "down" : "");
    for (enum setting_key key = 0; key < SETTINGS; key++) {
        if (link_setting_is_default(there, key) && link_setting_is_default(back, key))
            continue;
        text_printf(out, "%s%s ", separator, setting_names[key]);
        html_text(out, "", link_setting_word(there, key).text, "");
        if (!link_setting_equal(there, back, key))
            html_text(out, " (back ", link_setting_word(back, key).text, ")");
        separator = ", ";
    }
}

void map_write(const struct topology *topology, struct text *out)
{
    write_drawing(topology, out);
    if (topology->links.count > LISTED_LINKS_MAX)
        return;
    text_append(out,
                "<table><tr><th>From<th>Address<th>To<th>Address<th>Settings at the start</tr>\n");
    VECTOR_FOREACH (link, &topology->links) {
        text_append(out, "<tr>");
        for (const struct topo_end *end = (*link)->ends; end < (*link)->ends + 2; end++) {
            html_text(out, "<td>", end->node->name, " ");
            text_printf(out, "<span class=\"quiet\">%s</span><td>%s", end->interface,
                        end->leased            ? "DHCP"
                        : end->address.address ? PREFIX4_TEXT(end->address)
                                               : "");
        }
        text_append(out, "<td>");
        write_settings(*link, out);
        text_append(out, "</tr>\n");
    }
    text_append(out, "</table>\n");
}
