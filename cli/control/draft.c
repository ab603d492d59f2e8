#include "cli/control/draft.h"

#include "cli/control/script.h"

struct node *draft_new_node(const char *name, const char *folder, const struct clock *clock,
                            const struct module *const *modules, struct error *error)
{
    struct node *node = node_new(name, folder, clock, modules, error);
    if (node) {
        node->draft = true;
        node->log.write = NULL;
    }
    return node;
}

struct draft {
    struct node *node;
    struct clock clock;
    struct session *parent;
    const paths_t *paths;
    size_t started; /* of the paths */
    struct script *script;
    struct task task; /* on the real node's loop, which goes on with its work between turns */
    struct error error;
    draft_done_t *done;
    void *context;
};

static void file_ended(void *context, enum outcome outcome, const char *error)
{
    struct draft *draft = context;
    if (outcome == OUTCOME_REFUSED)
        error_set(&draft->error, "%s", error);
    script_free(draft->script);
    draft->script = NULL;
}

static void take_turn(void *context)
{
    struct draft *draft = context;
    if (!draft->script && !draft->error.text[0] && draft->started < draft->paths->count)
        draft->script = script_start(
            draft->node, draft->paths->items[draft->started++], draft->parent,
            (struct session_peer){session_discard_output, file_ended, NULL, draft}, &draft->error);
    if (!draft->script) {
        draft->done(draft->context, draft->node, draft->error.text[0] ? draft->error.text : NULL);
        return;
    }
    script_take_any_order(draft->script);
    node_step(draft->node);
    task_schedule(&draft->task);
}

static struct node *copy_of(const struct node *real, const struct clock *clock, struct error *error)
{
    VECTOR(const struct module *) modules = {0};
    VECTOR_FOREACH (instance, &real->modules)
        VECTOR_PUSH(&modules, instance->module);
    VECTOR_PUSH(&modules, NULL);
    struct node *node = draft_new_node(real->name, real->folder, clock, modules.items, error);
    free(modules.items);
    return node;
}

struct draft *draft_start(struct call *call, const paths_t *paths, draft_done_t *done,
                          void *context)
{
    struct draft *draft = NEW(struct draft);
    *draft = (struct draft){.clock = {node_now(call->node)},
                            .parent = session_of(call),
                            .paths = paths,
                            .done = done,
                            .context = context};
    draft->node = copy_of(call->node, &draft->clock, &call->error);
    if (!draft->node) {
        free(draft);
        return NULL;
    }
    task_init(&draft->task, call->node->loop, take_turn, draft);
    task_schedule(&draft->task);
    return draft;
}

void draft_free(struct draft *draft)
{
    if (!draft)
        return;
    if (draft->script)
        script_free(draft->script);
    task_cancel(&draft->task);
    node_free(draft->node);
    free(draft);
}
