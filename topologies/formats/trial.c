#include "topologies/formats/trial.h"

#include "cli/control/draft.h"
#include "grouter/modules.h"

struct trial {
    struct clock clock; /* a node on a simulated clock starts no thread */
    struct node *node;  /* NULL if the machine has no room for one; the real node then decides */
};

struct trial *trial_new(const struct topo_node *node)
{
    struct trial *trial = NEW(struct trial);
    trial->node = draft_new_node(node->name, NULL, &trial->clock, grouter_modules(), NULL);
    if (!trial->node)
        return trial;
    trial_accepts(trial, "ifconfig add lo", NULL);
    VECTOR_FOREACH (end, &node->ends) {
        const char *name = (*end)->interface;
        trial_accepts(trial, word_printf("ifconfig add %s -ring /%s", name, name).text, NULL);
    }
    return trial;
}

void trial_free(struct trial *trial)
{
    if (trial->node)
        node_free(trial->node);
    free(trial);
}

bool trial_accepts(struct trial *trial, const char *command, struct error *error)
{
    return !trial->node || session_run_once(trial->node, command, error);
}
