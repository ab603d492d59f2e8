/* A random network of autonomous systems, shaped like the Internet. */
#pragma once

#include "base/random.h"
#include "topologies/model/topology.h"

/* Every AS announces its loopback and subnets. */
enum { PREFIXES_OF_EVERY_AS = -1, INTERNET_PREFIXES_MAX = 65536 };

/* Adds `count` routers, one for each AS, of which some announce `prefixes` prefixes in all. */
void internet_generate(struct topology *topology, size_t count, int64_t prefixes,
                       struct random *random, struct problems *problems);
