#include "topologies/verbs/report.h"

#include <stdio.h>

#include "base/text/json.h"
#include "cli/console/render.h"
#include "topologies/formats/file.h"

enum exit_status verb_report(const struct invocation *invocation, json_t *report,
                             const char *verdict, void (*render)(const json_t *, struct text *))
{
    enum exit_status status = json_get_flag(report, verdict) ? EXIT_OK : EXIT_REFUSED;
    if (invocation->json) {
        verb_print_json(report);
        return status;
    }
    struct text text = {0};
    render(report, &text);
    render_print(&text);
    text_free(&text);
    json_decref(report);
    return status;
}

static struct topology *load(const char *path, struct load_options options)
{
    struct problems problems = {.file = path};
    struct topology *topology = topology_load(path, options, &problems);
    problems_print(&problems);
    problems_free(&problems);
    return topology;
}

struct topology *verb_load(const char *path)
{
    return load(path, (struct load_options){0});
}

struct topology *verb_load_checks(const char *path)
{
    return load(path, (struct load_options){.may_be_checks = true, .any_size = true});
}
