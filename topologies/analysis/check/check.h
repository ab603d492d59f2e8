/*
 * A topology's checks, made with real packets. A check has three outcomes, and one that could not
 * be run has not passed: a dead router blocks traffic too, but gets no points for it.
 */
#pragma once

#include "topologies/lab/lab.h"

/* What `gtopo check --json` prints. `source` has the checks, and may be another file's topology. */
json_t *check_lab(const struct lab *lab, const struct topology *source);
/* The same report for a lab that did not start: no check was run. */
json_t *check_without_lab(const char *name, const struct topology *source, const char *reason);

/* Appends one of its "checks", with the answer of `why` and the hint. Each line gets the indent. */
void check_render_result(const json_t *result, const char *indent, struct text *out);

/* Append that report, for people and as JUnit XML. */
void check_render(const json_t *report, struct text *out);
void check_render_junit(const json_t *report, struct text *out);
/* An array of reports, as a suite each. */
void check_render_junit_suites(const json_t *reports, struct text *out);
