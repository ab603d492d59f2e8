/* A random network of autonomous systems, shaped like the Internet. */
#pragma once

#include "base/random.h"
#include "topologies/model/topology.h"

/* Every AS announces its loopback and subnets. */
enum { PREFIXES_OF_EVERY_AS = -1, INTERNET_PREFIXES_MAX = 65536 };
/* Tables grow with the square of an internet in which every AS announces its addresses. */
enum { FULL_INTERNET_MAX = 500, SPARSE_PREFIXES = 10 };

/* Adds `count` routers, one for each AS, of which some announce `prefixes` prefixes in all. */
void internet_generate(struct topology *topology, size_t count, int64_t prefixes,
                       struct random *random, struct problems *problems);

/* Only these are announced: 11.0.0.0/24 and on, at random ASes, all different while there are
 * enough. */
void internet_place_prefixes(struct topology *topology, size_t prefixes, struct random *random);

/* The first link that joins the two, or NULL. */
struct topo_link *internet_link_between(const struct topo_node *a, const struct topo_node *b);
