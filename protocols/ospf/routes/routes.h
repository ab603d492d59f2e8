/* From the database to routes (16), and from routes to further LSAs (12.4.3, 12.4.4). */
#pragma once

#include "protocols/ospf/instance.h"
#include "protocols/routing/rib/rib.h"

/* calculation.c */
void ospf_calculation_init(struct ospf *ospf);
void ospf_request_calculation(struct ospf *ospf, enum change change);
void ospf_calculate(struct ospf *ospf);
bool ospf_calculation_is_pending(const struct ospf *ospf);
void ospf_withdraw_routes(struct ospf *ospf);

/* externals.c */
void ospf_externals_init(struct ospf *ospf);
/* Brings our external and NSSA LSAs up to date, soon. */
void ospf_request_externals(struct ospf *ospf);
