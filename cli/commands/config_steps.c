/* `config diff` and `config apply`. */
#include "base/command/config_diff.h"
#include "base/system/files.h"
#include "base/text/json.h"
#include "cli/commands/config.h"
#include "cli/control/draft.h"
#include "cli/control/script.h"
#include "packetcore/node.h"

/* One of the two configurations. Without files it is the node's own. */
struct side {
    paths_t paths;
    bool drafted;
    struct config config;
};

struct change {
    struct call *call;
    struct side from, to;
    struct side *drafting;
    struct draft *draft;
    struct script *steps;
};

static void side_free(struct side *side)
{
    VECTOR_FOREACH (path, &side->paths)
        free(*path);
    free(side->paths.items);
    config_free(&side->config);
}

static void change_free(struct change *change)
{
    draft_free(change->draft);
    if (change->steps)
        script_free(change->steps);
    side_free(&change->from);
    side_free(&change->to);
    free(change);
}

static void finish(struct change *change, const char *error)
{
    struct call *call = change->call;
    if (error && error != call->error.text)
        error_set(&call->error, "%s", error);
    change_free(change);
    call_finish(call);
}

static void stop(void *change)
{
    finish(change, "stopped before the end");
}

static void pass_output(void *context, const char *text)
{
    call_progress(((struct change *)context)->call, "%s", text);
}

static void steps_ended(void *change, enum outcome outcome, const char *error)
{
    finish(change, outcome == OUTCOME_REFUSED ? error : NULL);
}

/* Steps are run again, so unlike other text in replies they are not escaped if JSON can hold them.
 */
static void reply_with_steps(struct call *call, const struct text *steps)
{
    json_t *lines = reply_array(call, "steps");
    for (const char *line = text_string(steps), *end; (end = strchr(line, '\n')); line = end + 1) {
        json_t *exact = json_stringn(line, (size_t)(end - line));
        json_array_append_new(lines, exact ? exact : json_packet_text(line, (size_t)(end - line)));
    }
}

static void compare(struct change *change)
{
    struct call *call = change->call;
    if (!change->from.drafted)
        config_of_node(call->node, &change->from.config);
    if (!change->to.drafted)
        config_of_node(call->node, &change->to.config);

    struct text steps = {0};
    bool affects_routing = config_diff(&change->from.config, &change->to.config, &steps);
    reply_with_steps(call, &steps);
    reply_set(call, "affects_routing", json_boolean(affects_routing));
    if (call_has(call, "apply"))
        change->steps =
            script_start_text(call->node, "step", text_string(&steps), session_of(call),
                              (struct session_peer){pass_output, steps_ended, NULL, change});
    else
        finish(change, NULL);
    text_free(&steps);
}

static void drafted(void *context, const struct node *draft, const char *error);

/* The side whose files have yet to be run, or NULL. */
static struct side *next_side(struct change *change)
{
    if (change->from.paths.count && !change->from.drafted)
        return &change->from;
    return change->to.paths.count && !change->to.drafted ? &change->to : NULL;
}

static bool draft_next_side(struct change *change)
{
    change->drafting = next_side(change);
    change->draft = draft_start(change->call, &change->drafting->paths, drafted, change);
    return change->draft != NULL;
}

static void drafted(void *context, const struct node *draft, const char *error)
{
    struct change *change = context;
    if (error) {
        finish(change, error);
        return;
    }
    config_of_node(draft, &change->drafting->config);
    change->drafting->drafted = true;
    draft_free(change->draft);
    change->draft = NULL;
    if (!next_side(change))
        compare(change);
    else if (!draft_next_side(change))
        finish(change, change->call->error.text);
}

static bool read_paths(struct call *call, const char *name, paths_t *paths)
{
    VECTOR_FOREACH (value, &call->values) {
        if (strcmp(value->name, name) != 0)
            continue;
        char *path = path_join(call->folder, value->text);
        VECTOR_PUSH(paths, path);
        if (!confinement_allows_file(call->confinement, path, FILE_SOURCE, &call->error) ||
            !script_check_is_plain_file(path, &call->error))
            return false;
    }
    return true;
}

bool config_run_steps(struct call *call)
{
    static const struct call_hooks hooks = {.stop = stop};
    if (!call_has(call, "OLD") && !call_has(call, "NEW"))
        return fail(&call->error, "name a file to compare this node with, after -from or -to");
    /* A draft that made drafts of its own could take memory without bound. */
    if (call->node->draft)
        return fail(&call->error, "a file that is compared or applied cannot do so itself");

    struct change *change = NEW(struct change);
    change->call = call;
    if (!read_paths(call, "OLD", &change->from.paths) ||
        !read_paths(call, "NEW", &change->to.paths) || !draft_next_side(change)) {
        change_free(change);
        return false;
    }
    call_continue(call, &hooks, change);
    return true;
}

void config_render_steps(const json_t *reply, struct text *out)
{
    const json_t *step;
    size_t i;
    json_array_foreach (json_object_get(reply, "steps"), i, step) {
        text_append_escaped(out, json_string_value(step), json_string_length(step));
        text_append(out, "\n");
    }
}
