/* The grades for people, for a spreadsheet and for grading tools. */
#include "base/text/json.h"
#include "cli/console/render.h"
#include "topologies/analysis/check/check.h"
#include "topologies/formats/csv.h"
#include "topologies/grade/grade.h"

static const char *verdict_of(const json_t *report)
{
    return json_get_text(report, "error", NULL) ? "error"
           : json_get_flag(report, "ok")        ? "passed"
                                                : "failed";
}

static void render_failures(const json_t *report, const char *indent, struct text *out)
{
    if (json_get_text(report, "error", NULL)) {
        text_printf(out, "%serror: %s\n", indent, json_get_text(report, "error", ""));
        return;
    }
    if (json_get_text(report, "note", NULL))
        text_printf(out, "%snote: %s\n", indent, json_get_text(report, "note", ""));
    size_t i;
    const json_t *check;
    json_array_foreach (json_object_get(report, "checks"), i, check)
        if (!json_get_flag(check, "passed"))
            check_render_result(check, indent, out);
}

void grade_render(const json_t *result, struct text *out)
{
    json_t *rows = json_array();
    size_t i;
    const json_t *report;
    json_array_foreach (json_object_get(result, "submissions"), i, report) {
        const char *name = json_get_text(report, "submission", "");
        json_array_append_new(
            rows, json_pack("{ss so so ss}", "submission", name, "points",
                            json_sprintf("%.10g/%.10g", json_get_real(report, "points"),
                                         json_get_real(report, "max_points")),
                            "checks",
                            json_sprintf("%jd/%zu", (intmax_t)json_get_integer(report, "passed"),
                                         json_array_size(json_object_get(report, "checks"))),
                            "result", verdict_of(report)));
        if (json_get_flag(report, "ok"))
            continue;
        text_printf(out, "%s\n", name);
        render_failures(report, "  ", out);
        text_append(out, "\n");
    }
    render_table(rows, NULL, out);
    text_printf(out, "%jd of %zu passed every check\n",
                (intmax_t)json_get_integer(result, "passed"), json_array_size(rows));
    json_decref(rows);
}

void grade_render_csv(const json_t *result, struct text *out)
{
    const json_t *reports = json_object_get(result, "submissions"), *report, *check;
    size_t i, j;
    text_append(out, "submission,points,max_points,result,");
    json_array_foreach (json_object_get(json_array_get(reports, 0), "checks"), j, check)
        csv_text(out, json_get_text(check, "name", ""));
    text_append(out, "feedback\n");
    json_array_foreach (reports, i, report) {
        csv_text(out, json_get_text(report, "submission", ""));
        csv_number(out, json_get_real(report, "points"));
        csv_number(out, json_get_real(report, "max_points"));
        csv_text(out, verdict_of(report));
        json_array_foreach (json_object_get(report, "checks"), j, check)
            csv_number(out, json_get_real(check, "points"));
        /* One line a submission keeps the file fit for line-based tools. */
        struct text lines = {0}, feedback = {0};
        render_failures(report, "", &lines);
        for (char *rest = lines.bytes, *line; (line = strsep(&rest, "\n")) && rest;)
            text_printf(&feedback, "%s%s", feedback.length ? " | " : "", line + strspn(line, " "));
        csv_text(out, feedback.bytes);
        csv_end_row(out);
        text_free(&lines);
        text_free(&feedback);
    }
}

void grade_render_junit(const json_t *result, struct text *out)
{
    check_render_junit_suites(json_object_get(result, "submissions"), out);
}
