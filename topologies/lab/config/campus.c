/* The commands that start spanning tree and DHCP. */
#include "topologies/lab/config/config.h"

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
