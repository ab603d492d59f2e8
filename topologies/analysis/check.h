/*
 * A topology's checks, made with real packets. A check has three outcomes, and one that could not
 * be run has not passed: a dead router blocks traffic too, but earns no marks for it.
 */
#pragma once

#include "topologies/lab/lab.h"

/* What `gtopo check --json` prints. `source` has the checks, and may be another file's topology. */
json_t *check_lab(const struct lab *lab, const struct topology *source);

/* Append that report, for people and as JUnit XML. */
void check_render(const json_t *report, struct text *out);
void check_render_junit(const json_t *report, struct text *out);
