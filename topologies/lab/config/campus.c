/* The commands that start spanning tree and DHCP. */
#include "topologies/lab/config/config.h"

/* The root's word passes one switch for each second of Max Age, which is 20 at first. */
enum { USUAL_REACH = 20 };

void config_spanning_tree(const struct topology *topology, const struct topo_node *node,
                          struct text *out)
{
    if (!node->spanning_tree)
        return;
    size_t switches = 0;
    VECTOR_FOREACH (each, &topology->nodes)
        switches += (*each)->spanning_tree;
    text_printf(out, "stp enable%s\n",
                switches > USUAL_REACH ? " -max-age 40s -forward-delay 21s" : "");
}

void config_edge_ports(const struct topo_node *node, struct text *out)
{
    VECTOR_FOREACH (end, &node->ends)
        if (node->spanning_tree && topo_end_peer(*end)->node->kind != KIND_SWITCH)
            text_printf(out, "stp interface %s -edge on\n", (*end)->interface);
}

void config_dhcp_servers(const struct topo_node *node, struct text *out)
{
    VECTOR_FOREACH (end, &node->interfaces) {
        const struct topo_segment *segment = (*end)->link->segment;
        if (segment && segment->dhcp_server == *end)
            text_printf(out, "dhcp serve %s -range %s %s\n", (*end)->interface,
                        IP4_TEXT(segment->pool_first), IP4_TEXT(segment->pool_last));
    }
}

void config_dhcp_clients(const struct topo_node *node, struct text *out)
{
    VECTOR_FOREACH (end, &node->interfaces) {
        if (!(*end)->leased)
            continue;
        if (node->kind == KIND_LINUX)
            text_printf(out, "dhcp client %s -kernel %s\n", config_tap_name(*end).text,
                        (*end)->interface);
        else
            text_printf(out, "dhcp client %s\n", (*end)->interface);
    }
}
