#include <inttypes.h>
#include <math.h>

#include "base/text/json.h"
#include "base/version.h"
#include "topologies/play/report/report.h"

/* Of a long output the start and the end are shown. */
enum { OUTPUT_HEAD = 24, OUTPUT_TAIL = 6, PING_HEAD = 3 };

static const char style[] =
    "body{font:15px/1.5 system-ui,sans-serif;color:#17202e;background:#fff;max-width:860px;"
    "margin:2.5em auto;padding:0 1em}\n"
    "h1{margin:0;font-size:2em}h2{margin:1.8em 0 .6em;border-bottom:1px solid #d5dae3}\n"
    "h3{margin:1.2em 0 .2em;font-size:1.05em}h2,h3,h4{break-after:avoid}\n"
    "h4{margin:1em 0 .3em;font-weight:400}figure{margin:0 0 1em;break-inside:avoid}\n"
    ".quiet,figcaption,small{color:#5b6678}figcaption,small{font-size:.87em}\n"
    ".facts{display:flex;flex-wrap:wrap;gap:.7em;margin:1.2em 0}\n"
    ".facts div{flex:1;background:#f2f5f9;border-radius:8px;padding:.6em .9em;white-space:nowrap}\n"
    ".facts b{display:block;font-size:1.4em}.note{background:#fff4d6;padding:.5em .9em}\n"
    "table{border-collapse:collapse;width:100%;font-size:.93em}tr{break-inside:avoid}\n"
    "th,td{text-align:left;vertical-align:top;padding:.3em .6em;border-bottom:1px solid #e6e9ee}\n"
    ".n{text-align:right;white-space:nowrap}td.n small{display:block}\n"
    ".good{color:#11753c;font-weight:600}.bad{color:#c02330;font-weight:600}\n"
    "code,pre{font-family:ui-monospace,monospace;font-size:.9em;overflow-wrap:anywhere}\n"
    "pre{background:#f2f5f9;border-radius:6px;padding:.7em;margin:0;white-space:pre-wrap;"
    "font-size:.8em}\n"
    "svg text{font-size:12px;fill:#5b6678}.middle{text-anchor:middle}.end{text-anchor:end}\n"
    "svg .name{fill:#17202e;font-size:13px}svg .number{fill:#fff;font-size:11px}\n"
    ".halo{paint-order:stroke;stroke:#fff;stroke-width:4px}\n"
    ".node{fill:#dce8fa;stroke:#33507c}.host,.linux{fill:#d7f3ee}.switch{fill:#e6e9ee}\n"
    ".cable{stroke:#8793a6;stroke-width:2}.down{stroke-dasharray:5 4}\n"
    ".axis{stroke:#8793a6}.grid{stroke:#e6e9ee}.badge{fill:#c02330}\n"
    ".mark{stroke:#c02330;stroke-dasharray:3 3}\n"
    ".bar{stroke:#2563c9;stroke-width:8;stroke-linecap:round}.change{stroke:#c02330}\n"
    ".line{fill:none;stroke-width:1.6;stroke-linejoin:round;stroke-linecap:round}\n"
    ".c0{stroke:#0072b2}.c1{stroke:#e69f00}.c2{stroke:#009e73}.c3{stroke:#cc79a7}\n"
    ".c4{stroke:#56b4e9;stroke-dasharray:5 4}.c5{stroke:#444;stroke-dasharray:2 4}\n"
    ".legend{list-style:none;display:flex;flex-wrap:wrap;gap:0 1.3em;margin:0 0 .3em;padding:0;"
    "font-size:.87em}.legend svg{width:24px;margin-right:.4em}\n";

void html_text(struct text *out, const char *before, const char *text, const char *after)
{
    struct text shown = {0};
    text_append_escaped(&shown, text, strlen(text));
    text_append(out, before);
    for (const char *at = text_string(&shown); *at; at++) {
        if (strchr("<>&\"'", *at))
            text_printf(out, "&#%d;", *at);
        else
            text_append_bytes(out, at, 1);
    }
    text_append(out, after);
    text_free(&shown);
}

struct word seconds_word(double seconds)
{
    return seconds > 0 && seconds < 1 ? word_printf("%.4g ms", seconds * 1000)
                                      : word_printf("%.6g s", round(seconds * 1000) / 1000);
}

static void write_head(const struct record *record, struct text *out)
{
    const struct topology *topology = record->topology;
    text_append(out, "<!DOCTYPE html>\n<html lang=\"en\"><head><meta charset=\"utf-8\">\n"
                     "<meta name=\"viewport\" content=\"width=device-width,initial-scale=1\">\n"
                     "<meta http-equiv=\"Content-Security-Policy\" "
                     "content=\"default-src 'none'; style-src 'unsafe-inline'\">\n");
    html_text(out, "<title>", topology->name, ": lab report</title>\n");
    text_printf(out, "<style>\n%s</style></head><body>\n", style);
    html_text(out, "<h1>", topology->name, "</h1>\n");
    text_printf(out,
                "<p class=\"quiet\">A lab report by gtopo " GROUTER_VERSION ". Routing: %s%s. ",
                routing_names[topology->routing], topology->systems ? ", and BGP" : "");
    if (strcmp(record->clock, "virtual") == 0)
        text_printf(out, "Virtual time with seed %" PRIu64 ", so the run repeats exactly.</p>\n",
                    record->seed);
    else
        text_append(out, "Real time, so each run differs a little.</p>\n");

    size_t i;
    const json_t *item;
    double slowest = -1;
    json_array_foreach (record->events, i, item)
        if (json_is_number(json_object_get(item, "convergence_s")))
            slowest = fmax(slowest, json_get_real(item, "convergence_s"));
    text_printf(
        out, "<div class=\"facts\"><div><b>%zu nodes</b>%zu links</div><div><b>%s</b>played</div>",
        topology->nodes.count, topology->links.count, seconds_word(record->seconds).text);
    if (slowest >= 0)
        text_printf(out, "<div><b>%s</b>longest convergence</div>", seconds_word(slowest).text);
    text_printf(out, "<div><b>%jd</b>packets lost</div>", (intmax_t)record->lost_packets);
    if (topology->checks.count)
        text_printf(out, "<div><b class=\"%s\">%jd of %zu</b>checks passed</div>",
                    json_get_flag(record->checks, "ok") ? "good" : "bad",
                    (intmax_t)json_get_integer(record->checks, "passed"), topology->checks.count);
    text_append(out, "</div>\n");
    json_array_foreach (record->notes, i, item)
        html_text(out, "<p class=\"note\">", json_string_value(item), "</p>\n");
}

static void write_event(const json_t *event, struct text *out)
{
    const char *outcome = json_get_text(event, "outcome", ""), *reason;
    text_printf(out, "<tr><td class=\"n\">%jd<td class=\"n\">%s",
                (intmax_t)json_get_integer(event, "event"),
                seconds_word(json_get_real(event, "at")).text);
    html_text(out, "<td><code>", json_get_text(event, "do", ""), "</code>");
    if (strcmp(outcome, "done") != 0)
        text_printf(out, " <span class=\"bad\">%s</span>",
                    strcmp(outcome, "no") ? outcome : "unsuccessful");
    text_append(out, "<td class=\"n\">");
    if (json_is_number(json_object_get(event, "convergence_s")))
        text_printf(out, "%s<small>%jd changes</small>",
                    seconds_word(json_get_real(event, "convergence_s")).text,
                    (intmax_t)json_get_integer(event, "changes"));
    text_printf(out, "<td class=\"n\">%jd", (intmax_t)json_get_integer(event, "lost_packets"));
    json_t *count;
    json_object_foreach (json_object_get(event, "lost_by_reason"), reason, count) {
        html_text(out, "<small>", reason, "");
        text_printf(out, " %jd</small>", (intmax_t)json_integer_value(count));
    }
    text_append(out, "</tr>\n");
}

static void write_timeline(const struct record *record, struct text *out)
{
    text_append(out, "<h2>Timeline</h2>\n");
    if (json_array_size(record->events) == 0) {
        text_append(out, "<p class=\"quiet\">The file has no events.</p>\n");
        return;
    }
    plot_write_timeline(record, out);
    text_append(out,
                "<table><tr><th class=\"n\">#<th class=\"n\">At<th>Event<th class=\"n\">Convergence"
                "<th class=\"n\">Lost packets</tr>\n");
    size_t i;
    const json_t *event;
    json_array_foreach (record->events, i, event)
        write_event(event, out);
    text_append(out,
                "</table>\n<p><small>Convergence runs to the last change of a route, an "
                "adjacency or an interface; <code>changes.csv</code> lists them. Losses are those "
                "of the whole lab: after a change until the next one, and otherwise while the "
                "event runs. A ping has its own.</small></p>\n");
}

static void write_checks(const struct record *record, struct text *out)
{
    text_append(out, "<h2>Checks</h2>\n");
    if (record->topology->checks.count == 0) {
        text_append(out, "<p class=\"quiet\">The file has no checks.</p>\n");
        return;
    }
    text_append(out, "<table><tr><th>After the last event<th>Result<th class=\"n\">Points</tr>\n");
    size_t i;
    const json_t *check;
    json_array_foreach (json_object_get(record->checks, "checks"), i, check) {
        const char *remarks[] = {json_get_text(check, "message", NULL),
                                 json_get_text(json_object_get(check, "why"), "summary", NULL),
                                 json_get_text(check, "hint", NULL)};
        html_text(out, "<tr><td><code>", json_get_text(check, "name", ""), "</code>");
        for (size_t j = 0; j < ARRAY_SIZE(remarks); j++)
            if (remarks[j])
                html_text(out, "<br><small>", remarks[j], "</small>");
        text_printf(out, "<td class=%s<td class=\"n\">%.10g of %.10g</tr>\n",
                    json_get_flag(check, "passed") ? "\"good\">passed" : "\"bad\">failed",
                    json_get_real(check, "points"), json_get_real(check, "max_points"));
    }
    text_append(out, "</table>\n");
}

static void write_output(const json_t *event, struct text *out)
{
    const json_t *lines = json_object_get(event, "output");
    size_t count = json_array_size(lines);
    size_t head =
        strstr(json_string_value(json_array_get(lines, 0)), "seq=") ? PING_HEAD : OUTPUT_HEAD;
    text_printf(out, "<h4><b>%jd</b> at %s: ", (intmax_t)json_get_integer(event, "event"),
                seconds_word(json_get_real(event, "at")).text);
    html_text(out, "<code>", json_get_text(event, "do", ""), "</code></h4>\n<pre>");
    for (size_t i = 0; i < count; i++) {
        if (i == head && count > head + OUTPUT_TAIL + 1) {
            text_printf(out, "<i class=\"quiet\">%zu more lines are in events.jsonl</i>\n",
                        count - OUTPUT_TAIL - head);
            i = count - OUTPUT_TAIL;
        }
        html_text(out, "", json_string_value(json_array_get(lines, i)), "\n");
    }
    text_append(out, "</pre>\n");
}

void page_write(const struct record *record, struct text *out)
{
    write_head(record, out);
    text_append(out, "<h2>Topology</h2>\n");
    map_write(record->topology, out);
    write_timeline(record, out);
    write_checks(record, out);
    text_append(out, "<h2>Measurements</h2>\n");
    for (enum quantity quantity = 0; quantity < QUANTITIES; quantity++)
        plot_write(record, quantity, out);

    size_t i, shown = 0;
    const json_t *event;
    json_array_foreach (record->events, i, event)
        if (json_array_size(json_object_get(event, "output"))) {
            text_append(out, shown++ ? "" : "<h2>What the events printed</h2>\n");
            write_output(event, out);
        }
    text_append(out, "</body></html>\n");
}
