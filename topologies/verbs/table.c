/* The list of gtopo's verbs. A new one needs its own file and its two lines here. */
#include <strings.h>

#include "topologies/verbs/verb.h"

extern const struct verb up_verb, down_verb, list_verb, status_verb, logs_verb, validate_verb;
extern const struct verb exec_verb, console_verb, ping_verb, traceroute_verb;
extern const struct verb apply_verb, link_verb, stop_verb, start_verb, run_verb, capture_verb,
    save_verb;
extern const struct verb verify_verb, why_verb, check_verb, shell_verb, sleep_verb;
extern const struct verb generate_verb, graph_verb, view_verb, play_verb, grade_verb;

const struct verb *const verbs[] = {
    &up_verb,       &down_verb, &list_verb,    &status_verb, &logs_verb,
    &validate_verb, &exec_verb, &console_verb, &ping_verb,   &traceroute_verb,
    &apply_verb,    &link_verb, &stop_verb,    &start_verb,  &run_verb,
    &capture_verb,  &save_verb, &verify_verb,  &why_verb,    &check_verb,
    &sleep_verb,    &play_verb, &grade_verb,   &shell_verb,  &generate_verb,
    &graph_verb,    &view_verb, NULL,
};

const struct verb *verb_find(const char *name)
{
    for (const struct verb *const *verb = verbs; *verb; verb++)
        if (strcasecmp((*verb)->name, name) == 0)
            return *verb;
    return NULL;
}
