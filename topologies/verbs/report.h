/* What the verbs that examine a lab share. */
#pragma once

#include "topologies/verbs/verb.h"

/* Prints a report as JSON or for people, and releases it. Its `verdict` flag gives the status. */
enum exit_status verb_report(const struct invocation *invocation, json_t *report,
                             const char *verdict, void (*render)(const json_t *, struct text *));

/* Reads a topology file and prints its problems. NULL if it has errors. */
struct topology *verb_load(const char *path);
/* The same for a topology or a file of checks alone. */
struct topology *verb_load_checks(const char *path);
