/* Follows the live forwarding tables between every pair of nodes, along every equal-cost branch. */
#pragma once

#include "topologies/lab/lab.h"

/* What `gtopo verify --json` prints. The caller releases it. */
json_t *verify_lab(const struct lab *lab);

enum pair_fate { PAIR_UNJUDGED, PAIR_DELIVERED, PAIR_UNJOINED, PAIR_LOST };

/* Each pair's fate in its worse family, at the source's index times the nodes plus the target's. */
void verify_pairs(const struct lab *lab, uint8_t *fates);
