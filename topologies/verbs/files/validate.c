/* gtopo validate. */
#include "topologies/verbs/files/validate.h"

#include <stdio.h>

#include "base/text/json.h"
#include "topologies/formats/file.h"
#include "topologies/lab/virtual/virtual.h"
#include "topologies/play/action.h"
#include "topologies/verbs/source.h"

static json_t *problems_json(const struct problems *problems)
{
    json_t *list = json_array();
    VECTOR_FOREACH (item, &problems->list)
        json_array_append_new(list, json_pack("{so sI sb so}", "file",
                                              json_text(item->file ? item->file : problems->file),
                                              "line", (json_int_t)item->line, "warning",
                                              item->warning, "text", json_text(item->text)));
    return list;
}

struct topology *validate_source(const struct invocation *invocation, struct problems *problems)
{
    struct topology *topology = source_load(invocation, problems);
    if (!topology)
        return NULL;
    struct error error;
    if (verb_option(invocation, "--virtual") && !virtual_can_run(topology, &error))
        problem(problems, 0, "%s", error.text);
    char *folder = source_folder(invocation);
    events_check(topology, folder, verb_option(invocation, "--trust"), problems);
    free(folder);
    if (problems->errors == 0)
        return topology;
    topology_free(topology);
    return NULL;
}

static enum exit_status run_validate(struct invocation *invocation)
{
    struct problems problems;
    struct topology *topology = validate_source(invocation, &problems);
    problems_print(&problems);
    size_t nodes = topology ? topology->nodes.count : 0;
    size_t links = topology ? topology->links.count : 0;
    if (invocation->json) {
        verb_print_json(json_pack("{sb so sI sI so}", "valid", topology != NULL, "lab",
                                  json_text(topology ? topology->name : NULL), "nodes",
                                  (json_int_t)nodes, "links", (json_int_t)links, "problems",
                                  problems_json(&problems)));
    } else if (topology && verb_option(invocation, "--print")) {
        struct text text = {0};
        topology_write_yaml(topology, &text);
        fputs(text_string(&text), stdout);
        text_free(&text);
    } else if (topology) {
        problems_print_notes(&problems);
        printf("%s is valid: %s\n", topology->name,
               topology->checks_alone ? "it has checks alone" : source_size(topology).text);
    }
    enum exit_status status = topology ? EXIT_OK : EXIT_USAGE;
    topology_free(topology);
    problems_free(&problems);
    return status;
}

const struct verb validate_verb = {
    .name = "validate",
    .usage = "FILE",
    .help = "Check a topology file or a Kathara folder without starting it.\n"
            "Its config lines and events are checked against the nodes' commands, but not run.",
    .run = run_validate,
    .min_words = 1,
    .max_words = 1,
    .flags = VERB_JSON,
    .options = VERB_OPTIONS(
        {"--print", NULL, "print it as YAML, with every address that it would get"},
        {"--trust", NULL, "also open plug-ins that are not installed, for their commands"},
        {"--virtual", NULL, "check it for a virtual lab, which may be larger"},
        {"--linux", NULL, "as for 'up'"}, {"--geo-delay", NULL, "as for 'up'"}),
};
