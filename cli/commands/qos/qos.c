#include "cli/commands/qos/qos.h"

#define TITLE "Classes, filter and queues"

static void *create(struct node *node)
{
    static const struct command *const families[] = {
        class_commands, filter_commands,      qdisc_commands,
        queue_commands, queue_stats_commands, spolicy_commands,
    };
    struct qos *qos = NEW(struct qos);
    qos->core = node->core;
    for (size_t i = 0; i < ARRAY_SIZE(families); i++)
        catalog_add(&node->catalog, (struct command_group){TITLE, families[i], NULL, qos});
    return qos;
}

static void destroy(void *qos)
{
    qos_free_classes(qos);
    free(qos);
}

static void list_config(void *qos, struct config *out)
{
    qos_list_classes(qos, out);
    qos_list_filter(qos, out);
    qos_list_qdiscs(qos, out);
    qos_list_queues(qos, out);
    qos_list_spolicy(qos, out);
}

const struct module qos_module = {
    .title = TITLE,
    .create = create,
    .destroy = destroy,
    .settings = spolicy_settings,
    .list_config = list_config,
};
