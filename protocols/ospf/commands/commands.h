/* What the files of this folder offer to the table of commands, and to the module. */
#pragma once

#include "base/command/call.h"
#include "base/command/config.h"
#include "base/text/area_id.h"
#include "protocols/ospf/instance.h"

extern const struct command ospf_commands[];

/* config.c */
void ospf_list_config(void *state, struct config *out);
bool ospf_require_enabled(struct call *call);
/* Reads the argument AREA, a number or a dotted quad. */
bool ospf_read_area(struct call *call, ip4_t *id);
/* Ends a command that has changed a setting of the whole router. */
bool ospf_apply(struct call *call);

/* router.c. Here and below, a function runs both a command and its `no` form. */
bool ospf_run_enable(struct call *call);
bool ospf_run_disable(struct call *call);
bool ospf_run_option(struct call *call);
bool ospf_run_network(struct call *call);
bool ospf_run_elect(struct call *call);
bool ospf_run_spf(struct call *call);
bool ospf_run_clear(struct call *call);
void ospf_list_options(const struct ospf *ospf, struct config *out);
void ospf_list_networks(const struct ospf *ospf, struct config *out);

/* tuning.c */
/* Checks the typed times, and these two that would result. A `dead` of 0 is the default. */
bool ospf_check_timers(struct call *call, nanos_t hello, nanos_t dead);
bool ospf_run_timers(struct call *call);
bool ospf_run_frr_timers(struct call *call);
bool ospf_run_limits(struct call *call);
void ospf_list_tuning(const struct ospf *ospf, struct config *out);

/* interface_options.c */
bool ospf_run_interface(struct call *call);
bool ospf_run_interface_option(struct call *call);
bool ospf_run_passive_interface(struct call *call);
void ospf_list_ports(const struct ospf *ospf, struct config *out);

/* area_options.c */
bool ospf_run_area_type(struct call *call);
bool ospf_run_area_default_cost(struct call *call);
bool ospf_run_area_range(struct call *call);
bool ospf_run_area_filter(struct call *call);
void ospf_list_areas(const struct ospf *ospf, struct config *out);

/* import_options.c */
bool ospf_run_redistribute(struct call *call);
bool ospf_run_default_information(struct call *call);
bool ospf_run_distribute_list(struct call *call);
void ospf_list_imports(const struct ospf *ospf, struct config *out);

/* show.c, show_database.c and show_routes.c */
bool ospf_show_summary(struct call *call);
bool ospf_show_interfaces(struct call *call);
void ospf_render_interfaces(const json_t *reply, struct text *out);
bool ospf_show_neighbours(struct call *call);
bool ospf_show_counters(struct call *call);
bool ospf_show_database(struct call *call);
bool ospf_show_lsas(struct call *call);
void ospf_render_lsas(const json_t *reply, struct text *out);
bool ospf_show_routes(struct call *call);
void ospf_render_routes(const json_t *reply, struct text *out);

/* settling.c and diagnose.c */
void ospf_report_settling(void *state, struct settling *out);
void ospf_diagnose(void *state, struct diagnosis *diagnosis);
