/* gtopo save. */
#include <stdio.h>
#include <unistd.h>

#include "base/system/files.h"
#include "base/text/json.h"
#include "topologies/formats/file.h"
#include "topologies/lab/config/snapshot.h"
#include "topologies/verbs/verb.h"

static bool describe(struct lab *lab, struct text *yaml, struct error *error)
{
    int lock = lab_lock(lab, error);
    if (lock < 0)
        return false;
    bool taken = snapshot_lab(lab, error);
    close(lock);
    if (!taken)
        return false;
    topology_write_yaml(lab->topology, yaml);
    VECTOR_FOREACH (node, &lab->topology->nodes)
        if (!lab_node_running(lab, *node))
            fprintf(stderr, "warning: %s is not running; it is saved as 'start' would start it\n",
                    (*node)->name);
    return true;
}

static enum exit_status run_save(struct invocation *invocation)
{
    const char *path = invocation->words.items[0];
    if (invocation->json && strcmp(path, "-") == 0)
        return verb_fail(EXIT_USAGE, "--json and 'save -' both want standard output");
    struct text yaml = {0};
    struct error error;
    enum exit_status status = EXIT_OK;
    if (!describe(invocation->lab, &yaml, &error))
        status = verb_fail(EXIT_REFUSED, "%s", error.text);
    else if (strcmp(path, "-") == 0)
        fputs(text_string(&yaml), stdout);
    else if (!file_replace(path, yaml.bytes, yaml.length, &error))
        status = verb_fail(EXIT_USAGE, "%s", error.text);
    else if (invocation->json)
        verb_print_json(json_pack("{so}", "saved", json_text(path)));
    else
        printf("saved %s to %s\n", invocation->lab->topology->name, path);
    text_free(&yaml);
    return status;
}

const struct verb save_verb = {
    .name = "save",
    .usage = "FILE",
    .help = "Write the running lab, with all that was changed by hand, as a topology file.\n"
            "FILE may be - for standard output.",
    .run = run_save,
    .min_words = 1,
    .max_words = 1,
    .flags = VERB_JSON | VERB_OPENS_LAB | VERB_NEEDS_CURRENT_NODES,
};
