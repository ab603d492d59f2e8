/* What each link failure does, for people. */
#include "base/text/json.h"
#include "topologies/analysis/verify/failures.h"

enum { PAIRS_SHOWN = 6 };

static struct word outage_word(const json_t *item)
{
    double seconds = json_get_real(item, "outage_s");
    if (!json_get_flag(item, "recovers"))
        return word_printf("broken for good");
    return seconds < 1 ? word_printf("out for %.0f ms", seconds * 1000)
                       : word_printf("out for %.1f s", seconds);
}

static void render_failure(const json_t *failure, struct text *out)
{
    const json_t *nodes = json_object_get(failure, "link"), *item;
    const json_t *checks = json_object_get(failure, "checks"),
                 *pairs = json_object_get(failure, "pairs");
    intmax_t broken = json_get_integer(failure, "broken_pairs");
    intmax_t recovered = json_get_integer(failure, "recovered_pairs");
    for (size_t i = 0; i < 2; i++)
        text_printf(out, "%s:%s%s", json_string_value(json_array_get(nodes, i)),
                    json_string_value(json_array_get(json_object_get(failure, "interfaces"), i)),
                    i ? ": " : " - ");
    if (broken)
        text_printf(out, "%jd %s%s", broken, broken == 1 ? "pair breaks" : "pairs break",
                    recovered ? ", and " : "\n");
    if (recovered)
        text_printf(out, "%jd %s within %.3f s\n", recovered,
                    recovered == 1 ? "pair recovers" : "pairs recover",
                    json_get_real(failure, "longest_outage_s"));
    if (!broken && !recovered)
        text_append(out, "no pair has an outage\n");
    size_t i;
    json_array_foreach (checks, i, item)
        text_printf(out, "  check %s: %s\n", json_get_text(item, "name", ""),
                    outage_word(item).text);
    for (i = 0; i < MIN(json_array_size(pairs), PAIRS_SHOWN); i++) {
        item = json_array_get(pairs, i);
        text_printf(out, "  %s to %s: %s\n", json_get_text(item, "from", ""),
                    json_get_text(item, "to", ""), outage_word(item).text);
    }
    if (broken + recovered > PAIRS_SHOWN)
        text_printf(out, "  and %jd more pairs\n", broken + recovered - PAIRS_SHOWN);
}

void failures_render(const json_t *report, struct text *out)
{
    size_t i;
    const json_t *failure;
    json_array_foreach (json_object_get(report, "failures"), i, failure)
        render_failure(failure, out);
    intmax_t pairs = json_get_integer(report, "pairs_broken_before");
    intmax_t checks = json_get_integer(report, "checks_failed_before");
    if (pairs || checks)
        text_printf(
            out,
            "%jd pairs and %jd checks fail before any cut; see 'gtopo verify' and 'gtopo check'\n",
            pairs, checks);
    text_printf(out, "%s: %jd of %jd link failures do lasting harm\n",
                json_get_flag(report, "ok") ? "ok" : "failed",
                (intmax_t)json_get_integer(report, "harmful"),
                (intmax_t)json_get_integer(report, "links"));
}
