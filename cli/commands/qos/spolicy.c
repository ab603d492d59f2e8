/* The spolicy commands and the sched-cycle setting. */
#include "base/text/json.h"
#include "cli/commands/qos/qos.h"
#include "packetcore/stages/class_queues.h"

static bool run_set(struct call *call)
{
    struct scheduler *scheduler = call->node->core->scheduler;
    const struct value *rate = call_value(call, "RATE");
    core_set_sharing(call->node->core, (enum sharing_kind)call_number(call, "POLICY", 0));
    if (rate)
        core_set_pace(call->node->core, rate->rate, scheduler->pacer.least);
    return true;
}

static bool run_show(struct call *call)
{
    const struct scheduler *scheduler = call->node->core->scheduler;
    struct rate rate = scheduler->pacer.rate;
    reply_set(call, "policy", json_text(sharing_names[scheduler->sharing]));
    reply_set(call, "rate", json_text(rate.per_second ? rate_word(rate).text : NULL));
    reply_set(call, "cycle_ms", json_milliseconds(scheduler->pacer.least));

    json_t *rows = reply_array(call, "policies");
    for (enum sharing_kind kind = 0; kind < SHARING_COUNT; kind++)
        json_array_append_new(rows, json_pack("{ss ss}", "name", sharing_names[kind], "serves",
                                              sharings[kind].summary));
    return true;
}

void qos_list_spolicy(const struct qos *qos, struct config *out)
{
    const struct scheduler *scheduler = qos->core->scheduler;
    bool limited = scheduler->pacer.rate.per_second != 0;
    if (!limited && scheduler->sharing == SHARING_DEFAULT)
        return;
    config_add(out, "spolicy set %s", sharing_names[scheduler->sharing]);
    config_undo(out, "spolicy set %s -rate none", sharing_names[SHARING_DEFAULT]);
    config_overwrites(out, "spolicy");
    config_option(out, limited, "-rate %s",
                  limited ? rate_word(scheduler->pacer.rate).text : "none");
}

const struct command spolicy_commands[] = {
    {"spolicy show", "Show the scheduler's policy and rate, and the policies to choose from.",
     run_show},
    {"spolicy set|activate POLICY [-rate RATE]",
     "Choose how the class queues share the scheduler. They build up only if it has a rate, which "
     "stays until another is given.",
     run_set,
     ARGUMENTS({"POLICY", ARG_CHOICE, "the policy", .choices = sharing_names},
               {"RATE", ARG_RATE, "such as 10mbit or 500pps; none for no limit"})},
    {0},
};

static int64_t get_cycle(void *qos)
{
    return ((struct qos *)qos)->core->scheduler->pacer.least / MICROSECOND;
}

static void set_cycle(void *qos, int64_t microseconds)
{
    struct core *core = ((struct qos *)qos)->core;
    core_set_pace(core, core->scheduler->pacer.rate, microseconds * MICROSECOND);
}

const struct setting spolicy_settings[] = {
    {{"sched-cycle", ARG_NUMBER, "microseconds that the scheduler spends on each packet", 0,
      10 * SECOND / MICROSECOND},
     get_cycle,
     set_cycle},
    {{0}},
};
