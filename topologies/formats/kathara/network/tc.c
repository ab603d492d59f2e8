/* tc-netem(8) and tc-tbf(8), which become the settings of a link's end. */
#include <ctype.h>
#include <math.h>
#include <string.h>
#include <strings.h>

#include "topologies/formats/kathara/network/private.h"

enum { NETEM_LIMIT = 1000 };

#define FRAME_BYTES 1514.0

struct unit {
    const char *name;
    double worth;
};

/* As in tc(8): a bare time is in microseconds, and "bps" means bytes. */
static const struct unit times[] = {{"", 1e3},    {"us", 1e3},   {"usec", 1e3}, {"usecs", 1e3},
                                    {"ms", 1e6},  {"msec", 1e6}, {"s", 1e9},    {"msecs", 1e6},
                                    {"sec", 1e9}, {"secs", 1e9}, {"ns", 1},     {0}};
static const struct unit rates[] = {
    {"", 1},         {"bit", 1},         {"kbit", 1e3},      {"mbit", 1e6},      {"gbit", 1e9},
    {"bps", 8},      {"kbps", 8e3},      {"mbps", 8e6},      {"gbps", 8e9},      {"kibit", 1024},
    {"kibps", 8192}, {"mibit", 1 << 20}, {"mibps", 8 << 20}, {"gibit", 1 << 30}, {0}};
static const struct unit sizes[] = {{"", 1},       {"b", 1},          {"k", 1024},
                                    {"kb", 1024},  {"m", 1 << 20},    {"mb", 1 << 20},
                                    {"kbit", 128}, {"mbit", 1 << 17}, {0}};
static const struct unit shares[] = {{"", 0.01}, {"%", 0.01}, {0}};

static bool at_number(const struct reading *reading)
{
    return *reading->next && (isdigit((unsigned char)**reading->next) || **reading->next == '.');
}

static bool take_amount(struct reading *reading, const struct unit *units, const char *example,
                        double max, double *amount)
{
    const char *word;
    char *suffix;
    if (!take_word(reading, "a value", &word))
        return false;
    double number = strtod(word, &suffix);
    for (; suffix != word && units->name; units++)
        if (strcasecmp(suffix, units->name) == 0 && number >= 0 && number * units->worth <= max) {
            *amount = number * units->worth;
            return true;
        }
    return refuse(reading, "tc cannot use '%.40s' here; write it like %s", word, example);
}

static bool take_time(struct reading *reading, nanos_t *time)
{
    double amount;
    if (!take_amount(reading, times, "100ms, up to 60s", (double)IMPAIRMENT_DELAY_MAX, &amount))
        return false;
    *time = llround(amount);
    return true;
}

static bool take_rate(struct reading *reading, struct rate *rate)
{
    double amount;
    if (!take_amount(reading, rates, "10mbit", 1e12, &amount))
        return false;
    *rate = (struct rate){(uint64_t)llround(amount)};
    return true;
}

/* Skips a word and the numbers after it. */
static bool skip_unimplemented(struct reading *reading, const char *what)
{
    problem_warn(reading->problems, reading->place.line,
                 "%s is not implemented; the rest of the line counts", what);
    for (reading->next++; at_number(reading);)
        reading->next++;
    return true;
}

static bool read_netem_option(struct reading *reading, struct link_settings *settings)
{
    int64_t limit;
    if (take_short(reading, "limit")) {
        bool taken = take_number(reading, "a limit", QUEUE_SIZE_MAX, &limit);
        settings->limit = taken ? (uint32_t)limit : 0;
        return taken;
    }
    if (take_short(reading, "latency") || take_short(reading, "delay"))
        return take_time(reading, &settings->delay) &&
               (!at_number(reading) || take_time(reading, &settings->jitter));
    if (take_short(reading, "loss") || take_short(reading, "drop")) {
        take(reading, "random");
        return take_amount(reading, shares, "1%", 1, &settings->loss);
    }
    if (take_short(reading, "corrupt"))
        return take_amount(reading, shares, "1%", 1, &settings->corrupt);
    if (take_short(reading, "rate"))
        return take_rate(reading, &settings->rate);
    if (at_number(reading))
        return skip_unimplemented(reading, "a correlation");
    if (take(reading, "distribution") && *reading->next)
        return skip_unimplemented(reading, "netem's 'distribution'");
    if (is_one_of(*reading->next, "duplicate reorder gap slot ecn seed "))
        return skip_unimplemented(reading, word_printf("netem's '%s'", *reading->next).text);
    return refuse_word(reading, "delay loss corrupt rate limit duplicate reorder ");
}

static bool read_netem(struct reading *reading, struct link_settings *settings)
{
    settings->limit = NETEM_LIMIT;
    while (*reading->next)
        if (!read_netem_option(reading, settings))
            return false;
    return true;
}

/* The bucket's size counts towards the queue's, as in tc, but bursts go no faster than the rate. */
static bool read_tbf(struct reading *reading, struct link_settings *settings)
{
    double burst = 0, limit = 0;
    nanos_t latency = 0;
    bool good = true;
    while (good && *reading->next)
        if (take(reading, "rate"))
            good = take_rate(reading, &settings->rate);
        else if (take_one_of(reading, "burst buffer maxburst "))
            good = take_amount(reading, sizes, "10kb", UINT32_MAX, &burst);
        else if (take(reading, "limit"))
            good = take_amount(reading, sizes, "10kb", UINT32_MAX, &limit);
        else if (take_short(reading, "latency"))
            good = take_time(reading, &latency);
        else if (is_one_of(*reading->next, "peakrate mtu minburst mpu overhead "))
            skip_unimplemented(reading, word_printf("tbf's '%s'", *reading->next).text);
        else
            good = refuse_word(reading, "rate burst latency limit ");
    if (good && (!settings->rate.per_second || burst <= 0 || (limit <= 0 && !latency)))
        return refuse(reading, "tbf needs a rate, a burst, and a latency or a limit");
    if (latency)
        limit = (double)settings->rate.per_second / 8 * nanos_to_seconds(latency) + burst;
    settings->limit = (uint32_t)fmin(fmax(limit / FRAME_BYTES, 1), QUEUE_SIZE_MAX);
    return good;
}

static bool read_discipline(struct reading *reading, struct link_settings *settings)
{
    int64_t limit = 0;
    if (take(reading, "netem"))
        return read_netem(reading, settings);
    if (take(reading, "tbf"))
        return read_tbf(reading, settings);
    if (take(reading, "pfifo")) {
        bool good =
            !take(reading, "limit") || take_number(reading, "a limit", QUEUE_SIZE_MAX, &limit);
        settings->limit = (uint32_t)limit;
        return good;
    }
    if (take_one_of(reading, "htb hfsc prio sfq fq fq_codel codel red cake bfifo pfifo_fast drr "
                             "cbq pie ingress clsact "))
        return leave_unread(reading);
    return refuse_word(reading, "netem tbf pfifo root dev ");
}

bool read_tc(struct reading *reading)
{
    if (!take_short(reading, "qdisc"))
        return is_one_of(*reading->next, "class filter action -s -d -b -batch ")
                   ? leave_unread(reading)
                   : refuse_word(reading, "qdisc class filter ");
    bool adds = take_short(reading, "add"), deletes = !adds && take_short(reading, "delete");
    if (!adds && !deletes && !take_short(reading, "change") && !take_short(reading, "replace"))
        return !*reading->next || take_short(reading, "show") || take_short(reading, "list") ||
               (strcmp(*reading->next, "dev") == 0 ? refuse_without(reading, "add")
                                                   : refuse_word(reading, "add change delete "));
    struct device *device = NULL;
    const char *handle;
    bool is_root = false, is_child = false, good = true;
    while (good && take_one_of(reading, "dev root parent handle ")) {
        char keyword = reading->next[-1][0];
        is_root |= keyword == 'r';
        is_child |= keyword == 'p';
        good = keyword == 'r' || (keyword == 'd' ? take_device(reading, &device)
                                                 : take_word(reading, "a handle", &handle));
    }
    if (!good)
        return false;
    if (!device || (!is_root && !is_child && !is_one_of(*reading->next, "ingress clsact ")))
        return *reading->next ? refuse_without(reading, device ? "root" : "dev")
                              : refuse_word(reading, "");
    if (device->kind != DEVICE_WIRE || (is_child && !device->has_qdisc))
        return leave_unread(reading);
    if (adds && is_root && device->has_qdisc)
        return refuse(reading, "%s has a root qdisc already; did you mean 'replace'?",
                      device->name);

    /* A child, such as tbf below netem, adds its settings to those of the root. */
    struct link_settings settings = device->settings;
    if (is_root)
        settings = (struct link_settings){.metric = settings.metric, .mtu = settings.mtu};
    if (!deletes && !read_discipline(reading, &settings))
        return false;
    device->settings = settings;
    device->has_qdisc = !deletes;
    return true;
}
