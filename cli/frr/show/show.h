/*
 * FRR's show commands. Each asks one of our own commands and lays its reply out as FRR would, so
 * that students recognise it from their slides. With -json, the reply is that command's.
 */
#pragma once

#include "base/command/call.h"
#include "base/text/json.h"

/* Runs a command of the call's node, and adds its reply to the call's. */
bool frr_ask(struct call *call, const char *format, ...) PRINTF_LIKE(2);

#define FOREACH_ROW(row, object, key) \
    for (size_t row##_index = 0;      \
         ((row) = json_array_get(json_object_get(object, key), row##_index)); row##_index++)

/* A member as text: empty if it is absent. Valid until the end of the statement. */
struct word frr_field(const json_t *object, const char *key);
#define FIELD(object, key) (frr_field(object, key).text)
/* 01:02:03 */
struct word frr_clock_word(double seconds);

/* console.c */
bool frr_run_configure(struct call *call);

/* zebra.c */
bool frr_show_route(struct call *call);
void frr_render_route(const json_t *reply, struct text *out);
bool frr_show_interface(struct call *call);
void frr_render_interface(const json_t *reply, struct text *out);
void frr_render_interface_brief(const json_t *reply, struct text *out);

/* rip.c */
bool frr_show_rip(struct call *call);
void frr_render_rip(const json_t *reply, struct text *out);
bool frr_show_rip_status(struct call *call);
void frr_render_rip_status(const json_t *reply, struct text *out);

/* ospf.c and ospf_database.c */
bool frr_show_ospf(struct call *call);
void frr_render_ospf(const json_t *reply, struct text *out);
void frr_render_ospf_neighbours(const json_t *reply, struct text *out);
void frr_render_ospf_interfaces(const json_t *reply, struct text *out);
void frr_render_ospf_routes(const json_t *reply, struct text *out);
bool frr_show_ospf_database(struct call *call);
void frr_render_ospf_database(const json_t *reply, struct text *out);
void frr_render_ospf_lsas(const json_t *reply, struct text *out);

/* bgp.c */
bool frr_show_bgp(struct call *call);
void frr_render_bgp_table(const json_t *reply, struct text *out);
void frr_render_bgp_paths(const json_t *reply, struct text *out);
bool frr_show_bgp_neighbours(struct call *call);
void frr_render_bgp_summary(const json_t *reply, struct text *out);
void frr_render_bgp_neighbours(const json_t *reply, struct text *out);

/* running_config.c */
bool frr_show_running_config(struct call *call);
void frr_render_running_config(const json_t *reply, struct text *out);

/* Drops the rows of the reply's array that `keeps` does not want. */
void frr_filter_rows(struct call *call, const char *key,
                     bool (*keeps)(const struct call *call, const json_t *row));
