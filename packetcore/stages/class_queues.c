#include "packetcore/stages/class_queues.h"

#include "packetcore/stages/classifier.h"

/* A change may let packets go that were waiting, so the core runs again. */
static void end_change(struct core *core)
{
    core->has_work = true;
    core_unlock(core);
}

void core_add_queue(struct core *core, const struct traffic_class *class,
                    const struct class_queue_config *config)
{
    core_lock(core);
    struct class_queue *queue = scheduler_add_queue(core->scheduler, class->name, config);
    rules_append(&core->classifier->rules, &(struct rule){.class = *class, .queue = queue});
    end_change(core);
}

void core_configure_queue(struct core *core, struct class_queue *queue,
                          const struct class_queue_config *config)
{
    core_lock(core);
    scheduler_configure_queue(core->scheduler, queue, config);
    end_change(core);
}

void core_delete_queue(struct core *core, struct class_queue *queue)
{
    struct rules *rules = &core->classifier->rules;
    size_t position = 0;
    while (rules->list.items[position].queue != queue)
        position++;

    core_lock(core);
    rules_remove(rules, position);
    scheduler_delete_queue(core->scheduler, queue);
    end_change(core);
}

void core_set_sharing(struct core *core, enum sharing_kind sharing)
{
    core_lock(core);
    scheduler_set_sharing(core->scheduler, sharing);
    end_change(core);
}

void core_set_pace(struct core *core, struct rate rate, nanos_t cycle)
{
    core_lock(core);
    scheduler_set_pace(core->scheduler, rate, cycle);
    end_change(core);
}
