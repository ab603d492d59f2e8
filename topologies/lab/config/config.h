/*
 * What a node is told, in three files that it runs in turn:
 *
 *     NAME.conf      its interfaces and wires, when it starts
 *     NAME.routing   its routes or its routing protocol, once every node is there
 *     NAME.user      the topology's config lines, confined unless the lab is trusted
 */
#pragma once

#include "topologies/lab/lab.h"
#include "topologies/model/settings.h"

#define INTERFACES_SUFFIX ".conf"
#define ROUTING_SUFFIX ".routing"
#define USER_SUFFIX ".user"
/* More than a node loads, so that one which is too large gets that error and is not passed over. */
#define KEPT_CONFIG_MAX ((size_t)1 << 30)

/* The interface of a nat node that leads out of the lab. */
#define UPLINK "uplink"
/* The folder within the lab's where confined commands may keep files and wires. */
#define CONFINED_FOLDER "files"

void config_interfaces(const struct lab *lab, const struct topo_node *node, struct text *out);
void config_routing(const struct topology *topology, const struct topo_node *node,
                    struct text *out);
/* One line. `restoring` is for what a stopped node had, some of which the user may have typed. */
void config_confinement(const struct lab *lab, bool restoring, struct text *out);
/* The first line sets the confinement; the node's config lines follow, one a line. */
void config_user(const struct lab *lab, const struct topo_node *node, struct text *out);

/* The line of the topology that is to blame for this line of config_user, counted from 1. */
unsigned config_user_origin(const struct topo_node *node, size_t line);

/* Appends " -NAME VALUE", as `ifconfig` takes it. */
void config_setting(const struct link_settings *settings, enum setting_key key, struct text *out);

/* On a linux node, the bridge's port towards the kernel for this end: tapN for ethN. */
struct word config_tap_name(const struct topo_end *end);

/* What `ospf enable` and `bgp enable` need so that the router's ID is its loopback; often empty. */
struct word config_router_id_option(const struct topo_node *router);
/* Nothing for a router that is in no AS. */
void config_bgp(const struct topo_node *router, struct text *out);

/* Shortest paths by metric to every loopback and subnet, with every link taken as up. */
void config_static_routes(const struct topology *topology, const struct topo_node *router,
                          enum family family, struct text *out);

/* Writes the node's file, and empties the text. */
bool config_write(const struct lab *lab, const struct topo_node *node, const char *suffix,
                  struct text *text, struct error *error);

/* Appends that file. False if there is none. */
bool config_read(const struct lab *lab, const struct topo_node *node, const char *suffix,
                 struct text *out);

/* Parts of config_interfaces and config_routing, from campus.c. */
void config_spanning_tree(const struct topology *topology, const struct topo_node *node,
                          struct text *out);
void config_edge_ports(const struct topo_node *node, struct text *out);
void config_dhcp_servers(const struct topo_node *node, struct text *out);
void config_dhcp_clients(const struct topo_node *node, struct text *out);
/* And from ip6.c. */
void config_ip6_addresses(const struct topology *topology, const struct topo_node *node,
                          struct text *out);
void config_ip6_routing(const struct topology *topology, const struct topo_node *node,
                        struct text *out);
