/* The qdisc commands. Every discipline is built in, so adding one only sets its parameters. */
#include "cli/commands/qos/qos.h"
#include "packetcore/node.h"
#include "packetcore/queueing/discipline.h"

static bool read_fraction(struct call *call, const char *name, double *fraction)
{
    const char *text = call_text(call, name, NULL);
    if (!text || percent_parse(text, fraction, NULL) ||
        (real_parse(text, fraction, NULL) && *fraction <= 1))
        return true;
    return fail(&call->error, "'%s' is not a fraction from 0 to 1, such as 0.25 or 25%%", text);
}

static bool run_add_red(struct call *call)
{
    struct red_settings red = discipline_defaults.red;
    red.ecn = call_has(call, "-ecn");
    if (!read_fraction(call, "MIN", &red.min) || !read_fraction(call, "MAX", &red.max) ||
        !read_fraction(call, "P", &red.max_probability))
        return false;
    if (red.min >= red.max)
        return fail(&call->error, "the range from -min %g to -max %g is empty; -min must be lower",
                    red.min, red.max);

    core_lock(call->node->core);
    call->node->core->disciplines->red = red;
    core_unlock(call->node->core);
    return true;
}

static bool run_add_codel(struct call *call)
{
    struct codel_settings codel = {
        .target = call_number(call, "TARGET", discipline_defaults.codel.target),
        .interval = call_number(call, "INTERVAL", discipline_defaults.codel.interval),
        .ecn = call_has(call, "-ecn"),
    };
    core_lock(call->node->core);
    call->node->core->disciplines->codel = codel;
    core_unlock(call->node->core);
    return true;
}

static bool run_add_plain(struct call *call)
{
    (void)call;
    return true;
}

static void describe(const struct discipline_settings *settings, enum discipline_kind kind,
                     struct text *out)
{
    const struct red_settings *red = &settings->red;
    const struct codel_settings *codel = &settings->codel;
    if (kind == DISCIPLINE_RED)
        text_printf(out, "-min %s -max %s -pmax %s%s", percent_word(red->min).text,
                    percent_word(red->max).text, percent_word(red->max_probability).text,
                    red->ecn ? " -ecn" : "");
    if (kind == DISCIPLINE_CODEL)
        text_printf(out, "-target %s -interval %s%s", duration_word(codel->target).text,
                    duration_word(codel->interval).text, codel->ecn ? " -ecn" : "");
}

static bool run_show(struct call *call)
{
    json_t *rows = reply_array(call, "qdiscs");
    for (enum discipline_kind kind = 0; kind < DISCIPLINE_COUNT; kind++) {
        struct text options = {0};
        describe(call->node->core->disciplines, kind, &options);
        json_array_append_new(rows, json_pack("{ss ss ss?}", "name", discipline_names[kind], "does",
                                              disciplines[kind].summary, "options", options.bytes));
        text_free(&options);
    }
    return true;
}

void qos_list_qdiscs(const struct qos *qos, struct config *out)
{
    for (enum discipline_kind kind = 0; kind < DISCIPLINE_COUNT; kind++) {
        struct text present = {0}, usual = {0};
        describe(qos->core->disciplines, kind, &present);
        describe(&discipline_defaults, kind, &usual);
        if (strcmp(text_string(&present), text_string(&usual)) != 0) {
            config_add(out, "qdisc add %s %s", discipline_names[kind], text_string(&present));
            config_undo(out, "qdisc add %s", discipline_names[kind]);
            config_overwrites(out, "qdisc %s", discipline_names[kind]);
            config_spares_routing(out);
        }
        text_free(&present);
        text_free(&usual);
    }
}

const struct command qdisc_commands[] = {
    {"qdisc show", "List the queue disciplines and their parameters.", run_show},
    {"qdisc add taildrop|fifo|dropfront|droponfull",
     "Accept a discipline that has no parameters. It is available anyway; GINI's files name it "
     "before they use it.",
     run_add_plain},
    {"qdisc add red [-min MIN] [-max MAX] [-pmax P] [-ecn]",
     "Set the parameters of every RED queue. Those left out take their defaults. With -ecn, "
     "packets that allow it are marked instead of dropped early.",
     run_add_red,
     ARGUMENTS({"MIN", ARG_WORD, "the fraction of the size at which drops begin (0.25)"},
               {"MAX", ARG_WORD, "the fraction at which every arrival is dropped (0.75)"},
               {"P", ARG_WORD, "the probability of a drop just below that (0.1)"})},
    {"qdisc add codel [-target TARGET] [-interval INTERVAL] [-ecn]",
     "Set the parameters of every CoDel queue. Those left out take their defaults. With -ecn, "
     "packets that allow it are marked instead of dropped.",
     run_add_codel,
     ARGUMENTS(
         {"TARGET", ARG_DURATION, "the wait that is acceptable (5ms)", MICROSECOND, 60 * SECOND},
         {"INTERVAL", ARG_DURATION, "how long it may be exceeded (100ms)", MILLISECOND,
          60 * SECOND})},
    {0},
};
