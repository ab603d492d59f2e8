/* What each node must do. Nothing here changes a node. */
#include "base/command/config_diff.h"
#include "base/text/json.h"
#include "topologies/lab/apply/private.h"
#include "topologies/lab/ask.h"
#include "topologies/lab/backend.h"
#include "topologies/lab/config/config.h"
#include "topologies/lab/names.h"

struct planner {
    struct plan *plan;
    char *new_names; /* the folder that has them */
    struct grammars grammars;
    bool reset;
    struct problems *problems;
    struct error *error;
};

/* All that is worked out about one node. */
struct study {
    const struct topo_node *node;
    struct node_plan *plan;
    bool lags; /* an earlier apply left it unfinished */
    struct text old_scripts[SCRIPTS], new_scripts[SCRIPTS];
    struct config old, new;
    struct config live; /* if it runs */
    struct config kept; /* what `start` would give it */
    struct config merged;
};

static void write_scripts(const struct lab *lab, const struct topo_node *node, struct text *scripts)
{
    config_interfaces(lab, node, &scripts[SCRIPT_INTERFACES]);
    config_routing(lab->topology, node, &scripts[SCRIPT_ROUTING]);
    if (node->config.count)
        config_user(lab, node, &scripts[SCRIPT_USER]);
}

static void study_free(struct study *study)
{
    for (size_t i = 0; i < SCRIPTS; i++) {
        text_free(&study->old_scripts[i]);
        text_free(&study->new_scripts[i]);
    }
    struct config *configs[] = {&study->old, &study->new, &study->live, &study->kept,
                                &study->merged};
    for (size_t i = 0; i < ARRAY_SIZE(configs); i++)
        config_free(configs[i]);
}

static bool same_text(const char *a, const char *b)
{
    return strcmp(a ? a : "", b ? b : "") == 0;
}

static bool same_lines(const config_lines_t *a, const config_lines_t *b)
{
    bool same = a->count == b->count;
    for (size_t i = 0; same && i < a->count; i++)
        same = same_text(a->items[i].command, b->items[i].command);
    return same;
}

/* What a linux node read or ran at its start cannot be taken back, so it needs a new start. */
static enum node_work work_of_kernel(const struct plan *plan, const struct topo_node *node)
{
    const struct topo_node *old = node->previous;
    bool same = node->gateway == old->gateway && node->ends.count == old->ends.count;
    VECTOR_FOREACH (each, &node->ends) {
        const struct topo_end *end = *each, *was = topo_node_end(old, end->interface);
        if (was && (was->leased != end->leased || was->unaddressed != end->unaddressed ||
                    !prefix_equal(was->address6, end->address6)))
            return WORK_START;
        same = same && was && (end->leased || prefix4_equal(end->address, was->address)) &&
               mac_equal(end->mac, was->mac) && end->settings.mtu == was->settings.mtu;
    }
    if (!same_lines(&node->start, &old->start) || !same_lines(&node->network, &old->network) ||
        !same_text(node->files, old->files) || !address_equal(node->gateway6, old->gateway6) ||
        (!same && (node->network.count || !plan->lab->backend->kernel->set_devices)) ||
        (node->start.count && plan->next.trusted != plan->lab->trusted))
        return WORK_START;
    return same ? WORK_NONE : WORK_KERNEL;
}

static enum node_work least_work(const struct plan *plan, const struct topo_node *node)
{
    if (!node->previous || node->previous->kind != node->kind)
        return WORK_START;
    return node->kind == KIND_LINUX ? work_of_kernel(plan, node) : WORK_NONE;
}

/* A config line may use a name whose address changes. */
static bool may_differ(const struct planner *planner, const struct study *study)
{
    for (size_t i = 0; i < SCRIPTS; i++)
        if (!same_text(study->old_scripts[i].bytes, study->new_scripts[i].bytes))
            return true;
    return planner->reset || (planner->plan->renames && study->node->config.count);
}

static bool draft_new(struct planner *planner, struct study *study)
{
    const struct topo_node *node = study->node;
    struct drafting drafting = {node->name, planner->new_names, planner->plan->next.topology_folder,
                                &planner->grammars};
    if (draft_config(&drafting, study->new_scripts, SCRIPTS, &study->new))
        return true;
    unsigned line =
        drafting.script == SCRIPT_USER ? config_user_origin(node, drafting.line) : node->line;
    problem(planner->problems, line, "%s: %s", node->name, drafting.error.text);
    return false;
}

static bool draft_leniently(struct planner *planner, const struct study *study,
                            const struct text *scripts, size_t count, struct config *out)
{
    const struct lab *lab = planner->plan->lab;
    struct drafting drafting = {study->node->name, lab->folder, lab->topology_folder,
                                &planner->grammars, .lenient = true};
    return draft_config(&drafting, scripts, count, out) ||
           fail(planner->error, "%s", drafting.error.text);
}

static bool draft_live(struct planner *planner, struct study *study)
{
    const struct topo_node *old = study->node->previous;
    json_t *reply = lab_ask(planner->plan->lab, old, "config show", ASK_PATIENCE, planner->error);
    if (!reply) {
        error_prefix(planner->error, "cannot read the configuration of %s", old->name);
        return false;
    }
    struct text lines = {0};
    size_t i;
    json_t *line;
    json_array_foreach (json_object_get(reply, "commands"), i, line)
        text_printf(&lines, "%s\n", json_is_string(line) ? json_string_value(line) : "");
    json_decref(reply);
    bool drafted = draft_leniently(planner, study, &lines, 1, &study->live);
    text_free(&lines);
    return drafted;
}

static bool draft_kept(struct planner *planner, struct study *study)
{
    static const char *const suffixes[SCRIPTS] = {NULL, ROUTING_SUFFIX, USER_SUFFIX};
    struct text scripts[SCRIPTS] = {0};
    for (size_t i = 0; i < SCRIPTS; i++)
        if (!suffixes[i] || !config_read(planner->plan->lab, study->node, suffixes[i], &scripts[i]))
            text_append(&scripts[i], text_string(&study->old_scripts[i]));
    bool drafted = draft_leniently(planner, study, scripts, SCRIPTS, &study->kept);
    for (size_t i = 0; i < SCRIPTS; i++)
        text_free(&scripts[i]);
    return drafted;
}

static bool differ(const struct config *a, const struct config *b)
{
    struct text steps = {0};
    config_diff(a, b, &steps);
    bool any = steps.length > 0;
    text_free(&steps);
    return any;
}

/* Also writes down how to get there from a fresh start, for `start` and for a second apply. */
static bool keep_changes_by_hand(struct planner *planner, struct study *study,
                                 const struct config *wanted)
{
    struct text lines = {0};
    struct config generated = {0};
    merge_configs(&study->old, &study->new, wanted, &lines);
    bool drafted = draft_leniently(planner, study, &lines, 1, &study->merged) &&
                   draft_leniently(planner, study, study->new_scripts, SCRIPT_USER, &generated);
    text_append(&study->plan->kept_routing, text_string(&study->new_scripts[SCRIPT_ROUTING]));
    config_confinement(&planner->plan->next, true, &study->plan->kept_user);
    config_diff(&generated, &study->merged, &study->plan->kept_user);
    config_free(&generated);
    text_free(&lines);
    return drafted;
}

static bool find_steps(struct planner *planner, struct study *study)
{
    bool running = study->plan->running =
        lab_node_running(planner->plan->lab, study->node->previous);
    /* What a node has half-way through its steps is not what anybody wanted. */
    bool is_as_wanted = running && !study->lags;
    if (!draft_leniently(planner, study, study->old_scripts, SCRIPTS, &study->old) ||
        (running && !draft_live(planner, study)) || (!is_as_wanted && !draft_kept(planner, study)))
        return false;
    const struct config *wanted = is_as_wanted ? &study->live : &study->kept;
    bool merges = !planner->reset && differ(&study->old, wanted);
    if (merges && !keep_changes_by_hand(planner, study, wanted))
        return false;
    config_diff(running ? &study->live : &study->kept, merges ? &study->merged : &study->new,
                &study->plan->steps);
    return true;
}

/* A fault in the file is a problem, and planning goes on to find the others. */
static bool plan_node(struct planner *planner, const struct topo_node *node, enum node_work left)
{
    struct plan *plan = planner->plan;
    struct study study = {node, &plan->nodes[node->index], left != WORK_NONE};
    enum node_work work = MAX(least_work(plan, node), left);
    if (work != WORK_START || node->config.count)
        write_scripts(&plan->next, node, study.new_scripts);
    if (work != WORK_START)
        write_scripts(plan->lab, node->previous, study.old_scripts);
    if (work == WORK_NONE && may_differ(planner, &study))
        work = WORK_STEPS;
    study.plan->work = work;

    bool planned = true;
    if (work == WORK_START && node->config.count)
        draft_new(planner, &study);
    else if (work != WORK_START && work != WORK_NONE && draft_new(planner, &study))
        planned = find_steps(planner, &study);
    study_free(&study);
    return planned;
}

static bool names_change(const struct plan *plan)
{
    struct text old = {0}, new = {0};
    lab_list_names(plan->lab->topology, &old);
    lab_list_names(plan->next.topology, &new);
    bool changes = !same_text(old.bytes, new.bytes);
    text_free(&old);
    text_free(&new);
    return changes;
}

/* For a moment both wires exist, so one of another kind needs a place of its own. */
static void renumber_changed_wires(const struct plan *plan)
{
    size_t unused = 0;
    const struct topology *both[] = {plan->lab->topology, plan->next.topology};
    for (size_t i = 0; i < ARRAY_SIZE(both); i++)
        VECTOR_FOREACH (link, &both[i]->links)
            unused = MAX(unused, (*link)->id + 1);
    VECTOR_FOREACH (link, &plan->next.topology->links)
        if ((*link)->ends[0].previous && (*link)->ends[0].previous->link->wire != (*link)->wire)
            (*link)->id = unused++;
}

bool apply_plan_make(struct plan *plan, const json_t *unfinished, bool reset,
                     struct problems *problems, struct error *error)
{
    const struct topology *topology = plan->next.topology;
    plan->nodes = xcalloc(topology->nodes.count, sizeof *plan->nodes);
    plan->renames = names_change(plan);
    renumber_changed_wires(plan);
    struct planner planner = {plan, journal_begin(&plan->next, error), .reset = reset,
                              .problems = problems, .error = error};
    bool planned = planner.new_names && plan->lab->backend->make_wires(&plan->next, error);
    VECTOR_FOREACH (node, &topology->nodes)
        planned =
            planned &&
            (!process_interrupted() || fail(error, "interrupted; nothing was changed")) &&
            plan_node(&planner, *node, (enum node_work)json_get_integer(unfinished, (*node)->name));
    grammars_free(&planner.grammars);
    free(planner.new_names);
    return planned && problems->errors == 0;
}

void apply_plan_free(struct plan *plan)
{
    for (size_t i = 0; plan->nodes && i < plan->next.topology->nodes.count; i++) {
        text_free(&plan->nodes[i].steps);
        text_free(&plan->nodes[i].kept_routing);
        text_free(&plan->nodes[i].kept_user);
    }
    free(plan->nodes);
    topology_free(plan->next.topology);
}
