/*
 * The route commands. static.c changes routes, and config.c lists the lines that would make them
 * again. show.c gives routes as JSON, and render.c as text.
 */
#pragma once

#include "base/command/call.h"
#include "protocols/routing/rib/private.h"

extern const struct command route_commands[];

bool run_route_add(struct call *call);
bool run_route_del(struct call *call);
bool run_route_del_index(struct call *call);
void route_list_config(void *state, struct config *out);

bool run_route_show(struct call *call);
bool run_route_get(struct call *call);
bool run_route_summary(struct call *call);
bool run_route_table(struct call *call);
void render_route_show(const json_t *reply, struct text *out);
void render_route_get(const json_t *reply, struct text *out);
void render_route_summary(const json_t *reply, struct text *out);

const char *route_iface_name(const struct node *node, uint16_t index);
/* A route in words, such as "static metric 0 via 10.0.0.1 dev eth0, dev eth1". */
void route_describe(const struct node *node, const struct route *route, struct text *out);

/* IPv4, unless -6 was typed. */
static inline enum family route_listed_family(const struct call *call)
{
    return call_has(call, "-6") ? FAMILY_IP6 : FAMILY_IP4;
}
