/* BGP's commands. commands.c declares them all. */
#pragma once

#include "protocols/bgp/instance.h"

extern const struct command bgp_commands[];

/* router.c: the whole router. Each of these runs only while BGP is enabled, but for the first two.
 */
bool bgp_run_enable(struct call *call);
bool bgp_run_disable(struct call *call);
bool bgp_run_switch(struct call *call);
bool bgp_run_setting(struct call *call);
bool bgp_run_origination(struct call *call);
bool bgp_run_redistribute(struct call *call);
bool bgp_check_enabled(struct call *call);
bool bgp_check_hold_time(struct call *call);
/* Of `address-family`; FAMILY_NONE if that was not typed. */
enum family bgp_call_family(const struct call *call);
/* "address-family ipv4 unicast ", or "" for FAMILY_NONE. */
const char *bgp_family_words(enum family family);
void bgp_list_config(void *state, struct config *out);

/* neighbour.c */
bool bgp_run_group(struct call *call);
bool bgp_run_neighbour(struct call *call);
bool bgp_run_remove_neighbour(struct call *call);
bool bgp_run_option(struct call *call);
bool bgp_run_clear(struct call *call);
/* The neighbour or the group that PEER names; NULL with the error set. */
struct peer *bgp_call_peer(struct call *call);
void bgp_offer_peers(void *context, struct completions *completions);

/* neighbour_config.c */
void bgp_list_peer(const struct peer *peer, struct config *out);

/* show_neighbours.c */
bool bgp_run_show(struct call *call);
bool bgp_run_show_neighbours(struct call *call);
bool bgp_run_show_neighbour(struct call *call);
void bgp_render_neighbours(const json_t *reply, struct text *out);

/* show_routes.c */
bool bgp_run_show_routes(struct call *call);
void bgp_render_routes(const json_t *reply, struct text *out);

/* explain.c */
bool bgp_run_explain(struct call *call);
void bgp_render_explanation(const json_t *reply, struct text *out);
