/* The commands that add, change and delete class queues. */
#include <math.h>
#include <strings.h>

#include "base/text/json.h"
#include "base/text/suggest.h"
#include "cli/commands/qos/qos.h"
#include "packetcore/node.h"
#include "packetcore/stages/class_queues.h"

#define WEIGHT_MIN 0.001
#define WEIGHT_MAX 1000000.0

static struct scheduler *scheduler_of(const struct call *call)
{
    return call->node->core->scheduler;
}

static bool read_discipline(struct call *call, enum discipline_kind *discipline)
{
    const char *name = call_text(call, "QDISC", discipline_names[*discipline]);
    if (strcasecmp(name, "fifo") == 0)
        name = discipline_names[DISCIPLINE_TAILDROP];
    for (*discipline = 0; *discipline < DISCIPLINE_COUNT; (*discipline)++)
        if (strcasecmp(name, discipline_names[*discipline]) == 0)
            return true;

    struct text choices = {0};
    for (const char *const *choice = discipline_names; *choice; choice++)
        text_printf(&choices, "%s%s", choices.length ? ", " : "", *choice);
    error_set(&call->error, "there is no discipline '%s'; choose from %s", name, choices.bytes);
    text_free(&choices);
    return false;
}

/* A bare number is in microseconds, as GINI has it. */
static bool read_delay(struct call *call, nanos_t *delay)
{
    *delay = call_number(call, "DELAY", *delay);
    if (!call_has(call, "MICROSECONDS"))
        return true;
    double nanos = call_real(call, "MICROSECONDS", 0) * MICROSECOND;
    if (nanos > (double)IMPAIRMENT_DELAY_MAX)
        return fail(&call->error, "-delay is at most %s", duration_word(IMPAIRMENT_DELAY_MAX).text);
    *delay = llround(nanos);
    return true;
}

/* Changes what the call gives, and leaves the rest. */
static bool read_config(struct call *call, struct class_queue_config *config)
{
    config->size = (uint32_t)call_number(call, "SLOTS", config->size);
    config->weight = call_real(call, "WEIGHT", config->weight);
    if (config->weight < WEIGHT_MIN || config->weight > WEIGHT_MAX)
        return fail(&call->error, "a weight is from %g to %.0f, not %s", WEIGHT_MIN, WEIGHT_MAX,
                    call_text(call, "WEIGHT", ""));
    return read_delay(call, &config->delay) && read_discipline(call, &config->discipline);
}

static bool run_add(struct call *call)
{
    struct scheduler *scheduler = scheduler_of(call);
    const char *name = call_text(call, "CLASS", "");
    if (scheduler_find(scheduler, name))
        return fail(&call->error, "queue %s exists already; change it with queue mod", name);
    const struct traffic_class *class = qos_named_class(call);
    struct class_queue_config config = CLASS_QUEUE_DEFAULTS;
    if (!class || !read_config(call, &config))
        return false;
    if (scheduler->queues.count > CLASS_QUEUES_MAX)
        return fail(&call->error, "at most %d classes can have a queue", CLASS_QUEUES_MAX);
    core_add_queue(call->node->core, class, &config);
    return true;
}

/* NULL with the error set, unless the call names a queue that a user may change. */
static struct class_queue *named_queue(struct call *call)
{
    struct scheduler *scheduler = scheduler_of(call);
    const char *name = call_text(call, "QUEUE", "");
    struct class_queue *queue = scheduler_find(scheduler, name);
    if (queue == &scheduler->control || strcmp(name, "work") == 0) {
        error_set(&call->error, "the %s queue is built in, and stays as it is", name);
        return NULL;
    }
    if (!queue) {
        struct suggestion nearest = {.typed = name};
        VECTOR_FOREACH (each, &scheduler->queues)
            suggestion_offer(&nearest, (*each)->name);
        error_set(&call->error, "there is no class queue '%s'%s", name,
                  nearest.best ? suggestion_hint(&nearest).text
                               : "; queue show lists them, and ifconfig mod sets output queues");
    }
    return queue;
}

static bool run_mod(struct call *call)
{
    struct class_queue *queue = named_queue(call);
    if (!queue)
        return false;
    struct class_queue_config config = class_queue_config(queue);
    if (!read_config(call, &config))
        return false;
    core_configure_queue(call->node->core, queue, &config);
    return true;
}

static bool run_del(struct call *call)
{
    struct class_queue *queue = named_queue(call);
    if (!queue)
        return false;
    if (queue == &scheduler_of(call)->fallback)
        return fail(&call->error, "the default queue always exists; change it with queue mod");
    core_delete_queue(call->node->core, queue);
    return true;
}

static json_t *queue_json(const struct class_queue *queue, json_t *weight)
{
    struct class_queue_config config = class_queue_config(queue);
    return json_pack("{ss ss so so so}", "name", queue->name, "qdisc",
                     discipline_names[config.discipline], "size", json_count(config.size), "weight",
                     weight, "delay_ms", json_milliseconds(config.delay));
}

static bool run_show(struct call *call)
{
    json_t *rows = reply_array(call, "queues");
    json_array_append_new(rows, queue_json(&scheduler_of(call)->control, json_null()));
    VECTOR_FOREACH (each, &scheduler_of(call)->queues)
        json_array_append_new(rows, queue_json(*each, json_real((*each)->weight)));
    return true;
}

static void list_queue(const struct class_queue *queue, bool is_default, struct config *out)
{
    struct class_queue_config config = class_queue_config(queue), usual = CLASS_QUEUE_DEFAULTS;
    const char *discipline = discipline_names[config.discipline];
    bool plain = config.size == usual.size && config.weight == usual.weight && !config.delay &&
                 config.discipline == usual.discipline;
    if (is_default) {
        config_add_options(out, "queue mod default");
    } else {
        config_add(out, "queue add %s", queue->name);
        config_remark(out, "%s", discipline);
        config_undo(out, "queue del %s", queue->name);
        config_modifier(out, "queue mod %s", queue->name);
        config_needs(out, "class %s", queue->name);
        config_in_list(out, "queues");
    }
    config_spares_routing(out);
    config_option(out, is_default && !plain, "-qdisc %s", discipline);
    config_option(out, config.size != usual.size, "-size %u", config.size);
    config_option(out, config.weight != usual.weight, "-weight %.15g", config.weight);
    config_option(out, config.delay != 0, "-delay %.15g", (double)config.delay / MICROSECOND);
}

void qos_list_queues(const struct qos *qos, struct config *out)
{
    const struct scheduler *scheduler = qos->core->scheduler;
    VECTOR_FOREACH (each, &scheduler->queues)
        list_queue(*each, *each == &scheduler->fallback, out);
}

static void complete_queue(void *qos, struct completions *completions)
{
    VECTOR_FOREACH (each, &((struct qos *)qos)->core->scheduler->queues)
        completions->offer(completions, (*each)->name);
}

static void complete_discipline(void *qos, struct completions *completions)
{
    (void)qos;
    for (const char *const *name = discipline_names; *name; name++)
        completions->offer(completions, *name);
}

static const struct argument arguments[] = {
    {"CLASS", ARG_WORD, "the class whose packets it takes", .complete = qos_complete_class},
    {"QUEUE", ARG_WORD, "the name of its class, or default", .complete = complete_queue},
    {"QDISC", ARG_WORD, "its discipline, from qdisc show", .complete = complete_discipline},
    {"SLOTS", ARG_NUMBER, "how many packets it holds (256)", 1, QUEUE_SIZE_MAX},
    {"WEIGHT", ARG_REAL, "its share under drr and wfq, and its rank under priority (1)"},
    {"MICROSECONDS", ARG_REAL, "how long each packet waits at least (0)"},
    {"DELAY", ARG_DURATION, "the same with a unit", 0, IMPAIRMENT_DELAY_MAX},
    {0},
};

const struct command queue_commands[] = {
    {"queue add CLASS QDISC [-size SLOTS] [-weight WEIGHT] [-delay MICROSECONDS|DELAY]",
     "Give a class a queue of its own. A packet takes the first queue, in the order added, whose "
     "class it matches, or else the default queue.",
     run_add, arguments},
    {"queue mod QUEUE [-qdisc QDISC] [-size SLOTS] [-weight WEIGHT] [-delay MICROSECONDS|DELAY]",
     "Change what is given, and keep the rest.", run_mod, arguments},
    {"queue del QUEUE", "Delete a queue, and drop what waits in it.", run_del, arguments},
    {"queue show", "List the queues that the scheduler serves.", run_show},
    {0},
};
