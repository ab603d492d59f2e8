/* Between the parts of dv.h: routes.c, neighbours.c, updates.c and dv.c. */
#pragma once

#include "protocols/routing/dv/dv.h"

/* Applies one entry of a neighbour's response. */
void dv_learn(struct dv *dv, struct dv_neighbour *from, const struct dv_entry *entry);
void dv_unlearn_all(struct dv *dv, const struct dv_neighbour *from);
void dv_restart_route_timer(struct dv_route *route);
void dv_delete_route(struct dv_route *route);
/* Counts and logs that something was refused for lack of room. */
void dv_report_limit(struct dv *dv, const char *what, int limit);

void dv_delete_neighbour(struct dv_neighbour *neighbour);
void dv_restart_silence_timer(struct dv_neighbour *neighbour);

void dv_init_updates(struct dv *dv);
void dv_restart_periodic_timer(struct dv *dv);
/* Has pending updates sent as soon as the pace allows. */
void dv_trigger(struct dv *dv);
