/* `ospf timers` and `ospf limits`. */
#include "base/text/json.h"
#include "protocols/ospf/adjacency/adjacency.h"
#include "protocols/ospf/commands/commands.h"
#include "protocols/routing/tunables.h"

/* So many at the start of the table are whole seconds, as an interface holds them. */
enum { INTERFACE_TIMERS = 3 };

static const struct tunable timers[] = {
    {"-hello", "HELLO", offsetof(struct ospf_tuning, hello)},
    {"-dead", "DEAD", offsetof(struct ospf_tuning, dead)},
    {"-retransmit", "RETRANSMIT", offsetof(struct ospf_tuning, retransmit)},
    {"-refresh", "REFRESH", offsetof(struct ospf_tuning, refresh)},
    {"-min-arrival", "ARRIVAL", offsetof(struct ospf_tuning, min_arrival)},
    SPF_TUNABLES(struct ospf_tuning),
    {0},
};

bool ospf_check_timers(struct call *call, nanos_t hello, nanos_t dead)
{
    for (size_t i = 0; i < INTERFACE_TIMERS; i++)
        if (call_number(call, timers[i].argument, 0) % SECOND)
            return fail(&call->error, "%s must be a whole number of seconds", timers[i].flag);
    return !dead || dead > hello ||
           fail(&call->error,
                "a dead interval of %s would end before the next hello, after %s; "
                "give -hello and -dead together",
                duration_word(dead).text, duration_word(hello).text);
}

bool ospf_run_timers(struct call *call)
{
    struct ospf *ospf = call->context;
    struct ospf_tuning tuning = ospf->tuning;
    if (!tunables_read(call, timers, &tuning)) {
        tuning.dead = ospf_dead_interval(&tuning, tuning.hello);
        tunables_show(call, timers, &tuning);
        return true;
    }
    if (!ospf_check_timers(call, tuning.hello, tuning.dead) ||
        !spf_delays_check(&tuning.spf, &call->error))
        return false;
    ospf->tuning = tuning;
    if (timer_running(&ospf->ageing_timer))
        timer_start(&ospf->ageing_timer, 0); /* a refresh may be due sooner */
    return ospf_apply(call);
}

static nanos_t milliseconds(const struct call *call, const char *name, nanos_t usual)
{
    return call_has(call, "no") ? usual : call_number(call, name, 0) * MILLISECOND;
}

bool ospf_run_frr_timers(struct call *call)
{
    struct ospf_tuning *tuning = &((struct ospf *)call->context)->tuning;
    const struct ospf_tuning *usual = &ospf_default_tuning;
    if (call_has(call, "min-arrival")) {
        tuning->min_arrival = milliseconds(call, "ARRIVAL", usual->min_arrival);
        return true;
    }
    tuning->spf.initial = milliseconds(call, "INITIAL", usual->spf.initial);
    tuning->spf.short_wait = milliseconds(call, "SHORT", usual->spf.short_wait);
    tuning->spf.long_wait = milliseconds(call, "LONG", usual->spf.long_wait);
    return true;
}

bool ospf_run_limits(struct call *call)
{
    struct ospf *ospf = call->context;
    if (!call_has(call, "COUNT")) {
        reply_set(call, "lsas", json_integer(ospf->tuning.lsas_max));
        return true;
    }
    ospf->tuning.lsas_max = call_number(call, "COUNT", 0);
    /* Only a new exchange of databases brings the LSAs that did not fit. */
    if (ospf->overflowed) {
        ospf->overflowed = false;
        OSPF_FOREACH_INTERFACE (interface, ospf)
            OSPF_FOREACH_NEIGHBOUR (neighbour, interface)
                if (neighbour->state > NEIGHBOUR_EXSTART)
                    ospf_exchange_start(neighbour, "the database has a new limit");
    }
    return ospf_apply(call);
}

void ospf_list_tuning(const struct ospf *ospf, struct config *out)
{
    config_add_options(out, "ospf timers");
    config_spares_routing(out);
    tunables_list(out, timers, &ospf->tuning, &ospf_default_tuning);
    config_add_options(out, "ospf limits");
    config_option(out, ospf->tuning.lsas_max != ospf_default_tuning.lsas_max, "-lsas %lld",
                  (long long)ospf->tuning.lsas_max);
}
