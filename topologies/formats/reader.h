/* What the parts of the YAML reader share. */
#pragma once

#include "topologies/formats/document.h"
#include "topologies/model/topology.h"

struct reader {
    struct topology *topology;
    struct problems *problems;
};

/* Each is false or -1 for an absent value, and also, with a problem, for a wrong one. */
int read_choice(struct reader *reader, const struct yaml_value *value, const char *what,
                const char *const *choices);
bool read_flag(struct reader *reader, const struct yaml_value *value, const char *what);
bool read_number(struct reader *reader, const struct yaml_value *value, const char *what,
                 int64_t min, int64_t max, int64_t *number);

/* Passes on the result of parsing `value`, and notes the error if it failed. */
bool read_parsed(struct reader *reader, const struct yaml_value *value, const char *what,
                 bool parsed, const struct error *error);

/* A copy, or NULL. */
char *read_free_text(struct reader *reader, const struct yaml_value *value, const char *what);
bool check_is_one_line(struct reader *reader, const char *what, const char *text, size_t length,
                       unsigned line);

void read_checks(struct reader *reader, const struct yaml_value *checks);
void read_events(struct reader *reader, const struct yaml_value *events);

/* The node that a value names. */
struct topo_node *read_node_name(struct reader *reader, const struct yaml_value *value);

/* The values of a node's `as` and `announce`; either may be absent. */
void read_system(struct reader *reader, const struct yaml_value *as,
                 const struct yaml_value *announce, struct topo_node *node);

/* A copy, or NULL. */
char *read_path(struct reader *reader, const struct yaml_value *value, const char *what);

/* `fields` are the values of these keys of a node. */
#define HOST_KEYS "files", "start", "network", "frr", "routing"
enum { HOST_KEY_COUNT = 5 };
void read_host_keys(struct reader *reader, const struct yaml_value *const *fields,
                    struct topo_node *node);

enum ip6_form { IP6_SINGLE, IP6_SUBNET, IP6_ON_LINK };
/* Reads the IPv6 part of a value, and returns the IPv4 part or NULL. No /LENGTH gives length 0. */
const struct yaml_value *read_ip6_part(struct reader *reader, const struct yaml_value *value,
                                       const char *what, enum ip6_form form, struct prefix *prefix);
/* The key `ipv6`, once nodes and links have been read. */
void read_ip6_flag(struct reader *reader, const struct yaml_value *value);

/* With `declare`, each name in a link becomes a router. */
void read_links(struct reader *reader, const struct yaml_value *links, bool declare);
