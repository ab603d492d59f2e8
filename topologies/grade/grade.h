/*
 * One set of checks on many labs, none of which is trusted. Each is read and run by a worker
 * process of its own. The grader only watches the workers' time and memory, and takes their
 * reports.
 */
#pragma once

#include "topologies/lab/lab.h"

struct grading {
    const struct topology *checks;
    const char *const *paths;
    size_t count;
    size_t jobs;     /* how many at once */
    nanos_t timeout; /* for each, in real time */
    size_t memory;   /* for each, in bytes */
    uint64_t seed;
    progress_t *progress;
};

/* What `gtopo grade --json` prints, or NULL after an interrupt. Interrupts must be held. */
json_t *grade_all(const struct grading *grading);

void grade_render(const json_t *result, struct text *out);
void grade_render_csv(const json_t *result, struct text *out);
void grade_render_junit(const json_t *result, struct text *out);
