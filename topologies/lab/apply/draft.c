/* Drafts in gtopo's own process, so that a node need not exist yet to have its lines tried. */
#include "cli/control/draft.h"
#include "cli/commands/config.h"
#include "cli/control/script.h"
#include "grouter/modules.h"
#include "topologies/lab/apply/private.h"

#define SCRIPT_NAME "line"

struct run {
    bool ended;
    struct error refusal;
};

static void note_end(void *context, enum outcome outcome, const char *error)
{
    struct run *run = context;
    run->ended = true;
    if (outcome == OUTCOME_REFUSED)
        error_set(&run->refusal, "%s", error);
}

static bool run_script(struct drafting *drafting, struct node *node, const struct text *lines)
{
    struct run run = {0};
    struct session_peer peer = {session_discard_output, note_end, .context = &run};
    struct session *parent = session_new(node, peer, drafting->folder);
    session_state(parent)->shared_grammars = drafting->grammars;
    struct script *script = script_start_text(node, SCRIPT_NAME, text_string(lines), parent, peer);
    if (drafting->lenient)
        script_take_any_order(script);
    else
        script_set_unattended(script);
    while (!run.ended)
        node_step(node);
    drafting->line = script_line(script);
    script_free(script);
    session_free(parent);

    struct word place = word_printf(SCRIPT_NAME ":%zu: ", drafting->line);
    size_t skipped =
        strstr(run.refusal.text, place.text) == run.refusal.text ? strlen(place.text) : 0;
    return drafting->lenient || !run.refusal.text[0] ||
           fail(&drafting->error, "%s", run.refusal.text + skipped);
}

bool draft_config(struct drafting *drafting, const struct text *scripts, size_t count,
                  struct config *out)
{
    struct clock clock = {0};
    drafting->script = 0;
    struct node *node = draft_new_node(drafting->node, drafting->names_folder, &clock,
                                       grouter_modules(), &drafting->error);
    if (!node)
        return false;
    while (drafting->script < count && run_script(drafting, node, &scripts[drafting->script]))
        drafting->script++;
    config_of_node(node, out);
    node_free(node);
    return drafting->script == count;
}
