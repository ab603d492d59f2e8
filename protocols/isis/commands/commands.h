/* The `isis` commands: commands.c configures, and the show files report. */
#pragma once

#include "base/command/call.h"
#include "protocols/isis/instance.h"

extern const struct command isis_commands[];

/* The lines of `isis timers` and `isis limits`. */
void isis_list_options(const struct isis_config *config, struct config *out);
void isis_list_config(void *state, struct config *out);
void isis_report_settling(void *state, struct settling *out);

bool isis_show_summary(struct call *call);
bool isis_show_interfaces(struct call *call);
bool isis_show_neighbours(struct call *call);
bool isis_show_neighbours_in_detail(struct call *call);
bool isis_show_database(struct call *call);
bool isis_show_lsps(struct call *call);
bool isis_show_spf(struct call *call);
bool isis_show_counters(struct call *call);

/* null if the router has given none. */
json_t *json_hostname(const struct isis *isis, isis_id_t id);

void isis_render_neighbours(const json_t *reply, struct text *out);
void isis_render_lsps(const json_t *reply, struct text *out);
void isis_render_spf(const json_t *reply, struct text *out);
