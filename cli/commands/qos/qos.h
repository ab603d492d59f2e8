/*
 * The commands of the packet core: class, filter, qdisc, queue and spolicy. Classes are only names
 * for ranges of header fields, so they live here; a filter rule or a queue takes a copy of its own.
 */
#pragma once

#include "base/command/call.h"
#include "base/command/config.h"
#include "packetcore/classify/rules.h"
#include "packetcore/core.h"

extern const struct module qos_module;

/* The rest is shared by the files of this folder. */

struct qos {
    struct core *core;
    struct class_entry *classes;
};

extern const struct command class_commands[], filter_commands[], qdisc_commands[], queue_commands[],
    queue_stats_commands[], spolicy_commands[];
extern const struct setting spolicy_settings[];

/* The class that the call's CLASS names; NULL with its error set if there is none. */
const struct traffic_class *qos_named_class(struct call *call);
void qos_complete_class(void *qos, struct completions *completions);
/* As `class add` would take it, such as "-dst ( -port 80 -prot 6 )". */
json_t *qos_class_match(const struct traffic_class *class);
void qos_free_classes(struct qos *qos);

void qos_list_classes(const struct qos *qos, struct config *out);
void qos_list_filter(const struct qos *qos, struct config *out);
void qos_list_qdiscs(const struct qos *qos, struct config *out);
void qos_list_queues(const struct qos *qos, struct config *out);
void qos_list_spolicy(const struct qos *qos, struct config *out);
