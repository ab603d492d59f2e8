/* A topology as a drawing for a handout. The larger it is, the less is written on it. */
#pragma once

#include <jansson.h>

#include "topologies/model/topology.h"

/* Appends DOT. `status` is a running lab's, for the state of its nodes and links, or NULL. */
bool picture_write_dot(const struct topology *topology, const json_t *status, struct text *dot,
                       struct error *error);
