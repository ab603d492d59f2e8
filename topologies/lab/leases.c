#include "topologies/lab/leases.h"

#include "topologies/lab/ask.h"

/* A host that hangs should not hold up a question about others. */
#define LEASE_PATIENCE (3 * SECOND)

static bool has_client(const struct topo_node *node)
{
    VECTOR_FOREACH (end, &node->interfaces)
        if ((*end)->leased)
            return true;
    return false;
}

static struct prefix4 first_ip4(const json_t *interface)
{
    return prefix_to_ip4(reply_first_address(interface, FAMILY_IP4));
}

/* Such a host may have got an address by hand, or from a DHCP client of its own. */
static bool is_left_to_its_user(const struct topo_node *node)
{
    return topo_node_is_host(node) && node->ends.count && !node->interfaces.count;
}

static void follow(const struct lab *lab, struct topo_node *node)
{
    const char *question = node->kind == KIND_LINUX ? "kernel show" : "ifconfig show";
    json_t *reply = lab_ask(lab, node, question, LEASE_PATIENCE, NULL);
    VECTOR_FOREACH (end, &node->interfaces)
        if ((*end)->leased)
            (*end)->address = first_ip4(reply_interface(reply, (*end)->interface));
    if (node_address_is_leased(node))
        node->address = node->interfaces.items[0]->address.address;
    if (is_left_to_its_user(node))
        node->address = first_ip4(reply_interface(reply, node->ends.items[0]->interface)).address;
    json_decref(reply);
}

void lab_follow_leases(const struct lab *lab)
{
    VECTOR_FOREACH (node, &lab->topology->nodes)
        if (has_client(*node) || is_left_to_its_user(*node))
            follow(lab, *node);
}

void lab_renew_leases(const struct lab *lab)
{
    VECTOR_FOREACH (node, &lab->topology->nodes)
        if (has_client(*node))
            lab_order(lab, *node, "dhcp renew", NULL);
}
