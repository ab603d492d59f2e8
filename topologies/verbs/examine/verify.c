/* `gtopo verify`: the report of analysis/verify/verify.h, for people. */
#include "topologies/analysis/verify/verify.h"
#include "base/text/json.h"
#include "topologies/analysis/verify/failures.h"
#include "topologies/model/progress.h"
#include "topologies/verbs/report.h"

enum { PROBLEMS_SHOWN = 20, PAIRS_SHOWN = 3 };

static void render_problem(const json_t *problem, struct text *out)
{
    for (const char *kind = json_get_text(problem, "kind", ""); *kind; kind++)
        text_append_bytes(out, *kind == '_' ? " " : kind, 1);
    text_printf(out, " at %s for %s (%s): %s; this affects %s", json_get_text(problem, "node", ""),
                json_get_text(problem, "to", ""), json_get_text(problem, "address", ""),
                json_get_text(problem, "detail", ""), json_get_text(problem, "from", ""));
    intmax_t others = json_get_integer(problem, "sources") - 1;
    if (others)
        text_printf(out, " and %jd more", others);
    text_append(out, "\n");
}

static void render_unjoined(const json_t *report, struct text *out)
{
    intmax_t count = json_get_integer(report, "unjoined");
    if (count == 0)
        return;
    text_printf(out, "%jd pairs are unreachable because no working links join them:", count);
    const json_t *pairs = json_object_get(report, "unjoined_pairs");
    for (size_t i = 0; i < MIN(json_array_size(pairs), PAIRS_SHOWN); i++)
        text_printf(out, "%s %s to %s", i ? "," : "",
                    json_get_text(json_array_get(pairs, i), "from", ""),
                    json_get_text(json_array_get(pairs, i), "to", ""));
    text_append(out, count > PAIRS_SHOWN ? ", ...\n" : "\n");
}

static const char *verdict_of(const json_t *report)
{
    if (json_get_flag(report, "ok"))
        return "ok";
    int64_t unknown = json_get_integer(report, "unknown");
    int64_t sound = json_get_integer(report, "delivered") + json_get_integer(report, "unjoined") +
                    json_get_integer(report, "unannounced") +
                    json_get_integer(report, "behind_nat");
    return unknown && sound + unknown == json_get_integer(report, "pairs") ? "cannot tell"
                                                                           : "failed";
}

static void render_report(const json_t *report, struct text *out)
{
    if (json_get_flag(report, "all_stopped")) {
        text_append(out, "failed: no node is running; see 'gtopo status'\n");
        return;
    }
    size_t i;
    const json_t *item, *problems = json_object_get(report, "problems");
    json_array_foreach (json_object_get(report, "stopped"), i, item)
        text_printf(out, "%s is not running\n", json_string_value(item));
    json_array_foreach (json_object_get(report, "silent"), i, item)
        text_printf(out, "%s does not answer, so its table is unknown\n", json_string_value(item));
    json_array_foreach (json_object_get(report, "no_lease"), i, item)
        text_printf(out, "%s has no DHCP lease, so it reaches nobody\n", json_string_value(item));
    size_t count =
        json_array_size(problems) + (size_t)json_get_integer(report, "problems_unlisted");
    for (i = 0; i < MIN(count, PROBLEMS_SHOWN); i++)
        render_problem(json_array_get(problems, i), out);
    if (count > PROBLEMS_SHOWN)
        text_printf(out, "and %zu more problems\n", count - PROBLEMS_SHOWN);
    render_unjoined(report, out);

    text_printf(out, "%s: %jd of %jd pairs are delivered by shortest paths", verdict_of(report),
                (intmax_t)json_get_integer(report, "delivered"),
                (intmax_t)json_get_integer(report, "pairs"));
    if (json_get_flag(report, "ipv6"))
        text_append(out, " in IPv4 and IPv6");
    if (json_get_flag(report, "policy"))
        text_append(out, " as far as BGP's policy allows");
    else if (json_get_flag(report, "areas"))
        text_append(out, " as far as areas allow");
    static const char *const faults[][2] = {{"loops", "in loops"},
                                            {"black_holes", "in black holes"},
                                            {"longer_paths", "on longer paths"},
                                            {"unannounced", "not announced"},
                                            {"behind_nat", "behind a NAT"},
                                            {"unknown", "unknown"}};
    for (i = 0; i < ARRAY_SIZE(faults); i++)
        if (json_get_integer(report, faults[i][0]))
            text_printf(out, ", %jd %s", (intmax_t)json_get_integer(report, faults[i][0]),
                        faults[i][1]);
    text_append(out, "\n");
}

static enum exit_status try_failures(const struct invocation *invocation)
{
    struct error error;
    sigset_t before = process_hold_interrupts();
    json_t *report = failures_try(invocation->lab, progress_show, &error);
    bool interrupted = process_interrupted();
    process_release_interrupts(&before);
    progress_clear();
    return report ? verb_report(invocation, report, "ok", failures_render)
                  : verb_fail(interrupted ? EXIT_REFUSED : EXIT_USAGE, "%s", error.text);
}

static enum exit_status run_verify(struct invocation *invocation)
{
    int64_t failures = 0;
    if (!verb_number(invocation, "--failures", 0, 1, &failures, NULL))
        return verb_fail(EXIT_USAGE, "--failures is 0 or 1: links are cut one at a time");
    if (failures)
        return try_failures(invocation);
    return verb_report(invocation, verify_lab(invocation->lab), "ok", render_report);
}

const struct verb verify_verb = {
    .name = "verify",
    .usage = "",
    .help = "Walk the live tables for every pair: loops, black holes and longer paths.\n"
            "Pairs that no working links join are reported, but are not a failure.",
    .run = run_verify,
    .flags = VERB_JSON | VERB_OPENS_LAB | VERB_NEEDS_CURRENT_NODES,
    .options = VERB_OPTIONS(
        {"--failures", "1", "cut each link in turn in a virtual copy, and list what breaks"}),
};
