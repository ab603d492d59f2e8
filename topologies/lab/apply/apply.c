#include <stdio.h>
#include <unistd.h>

#include "topologies/formats/file.h"
#include "topologies/lab/apply/private.h"
#include "topologies/lab/backend.h"
#include "topologies/lab/config/config.h"
#include "topologies/lab/folder.h"
#include "topologies/lab/leases.h"

#define STEPS_SUFFIX ".steps"
#define STEPS_PATIENCE (120 * SECOND)

/* Spanning tree starts before any link can close a loop, and ends after the last loop is gone. */
enum stage { STAGE_FIRST, STAGE_MAIN, STAGE_LAST, STAGES };

struct stepping {
    const struct lab *lab;
    const struct plan *plan;
    enum stage stage;
    struct error *error;
    bool failed;
};

static enum stage stage_of(const char *step, bool restarts_tree)
{
    if (restarts_tree)
        return STAGE_MAIN;
    if (starts_with(step, "stp enable"))
        return STAGE_FIRST;
    return starts_with(step, "stp disable") ? STAGE_LAST : STAGE_MAIN;
}

/*
 * The topology's lines were confined when they ran on a draft, which entered their paths in the
 * ledger. The steps also hold wires and what the user typed, so they check only those paths again.
 */
static void write_steps(void *context, const struct topo_node *node, struct text *script)
{
    const struct stepping *stepping = context;
    const struct node_plan *own = &stepping->plan->nodes[node->index];
    const char *steps = text_string(&own->steps);
    bool restarts_tree = strstr(steps, "stp disable") && strstr(steps, "stp enable");
    for (const char *end; own->running && (end = strchr(steps, '\n')); steps = end + 1) {
        if (stage_of(steps, restarts_tree) != stepping->stage)
            continue;
        if (script->length == 0)
            config_confinement(stepping->lab, true, script);
        text_append_bytes(script, steps, (size_t)(end - steps) + 1);
    }
}

static void step_failed(void *context, const struct topo_node *node, size_t line,
                        const char *failure)
{
    (void)line;
    struct stepping *stepping = context;
    stepping->failed = true;
    error_set(stepping->error, "%s: %s", node->name, failure);
}

static bool take_steps(const struct lab *lab, const struct plan *plan, struct error *error)
{
    struct stepping stepping = {lab, plan, .error = error};
    for (; stepping.stage < STAGES && !stepping.failed; stepping.stage++)
        lab->backend->run_scripts(lab, &(struct scripts){STEPS_SUFFIX, write_steps, step_failed,
                                                         &stepping, STEPS_PATIENCE, true});
    return !stepping.failed;
}

static bool set_devices(const struct lab *lab, const struct plan *plan, struct error *error)
{
    VECTOR_FOREACH (node, &lab->topology->nodes) {
        const struct node_plan *own = &plan->nodes[(*node)->index];
        if (own->work == WORK_KERNEL && own->running &&
            !lab->backend->kernel->set_devices(lab, *node, error))
            return false;
    }
    return true;
}

static bool start_nodes(struct lab *lab, const struct plan *plan, struct error *error)
{
    VECTOR(struct topo_node *) fresh = {0};
    VECTOR_FOREACH (node, &lab->topology->nodes)
        if (plan->nodes[(*node)->index].work == WORK_START)
            VECTOR_PUSH(&fresh, *node);
    bool started = !fresh.count || lab_launch_more(lab, fresh.items, fresh.count, error);
    free(fresh.items);
    return started;
}

/* A device must exist before the bridge opens it, and can go only once the bridge has closed it. */
static bool carry_out(struct lab *lab, const struct plan *plan, struct error *error)
{
    if (!set_devices(lab, plan, error) || !take_steps(lab, plan, error) ||
        !set_devices(lab, plan, error) || !start_nodes(lab, plan, error))
        return false;
    bool any = false;
    VECTOR_FOREACH (node, &lab->topology->nodes) {
        const struct node_plan *own = &plan->nodes[(*node)->index];
        any |= own->steps.length || own->work == WORK_START;
        if (own->running && strstr(text_string(&own->steps), "ifconfig add "))
            lab_await_carrier(lab, *node);
        if ((*node)->kind == KIND_LINUX && lab->backend->kernel->follow_names)
            lab->backend->kernel->follow_names(lab, *node);
    }
    if (any)
        lab_renew_leases(lab);
    return !process_interrupted();
}

enum result { DONE, NOT_BEGUN, BROKEN_OFF };

static bool changes_anything(const struct plan *plan, const json_t *steps, const json_t *unfinished)
{
    struct text old = {0}, new = {0};
    topology_write_yaml(plan->lab->topology, &old);
    topology_write_yaml(plan->next.topology, &new);
    const char *from = plan->lab->topology_folder, *to = plan->next.topology_folder;
    bool changes = json_array_size(steps) || unfinished || strcmp(old.bytes, new.bytes) != 0 ||
                   plan->lab->trusted != plan->next.trusted ||
                   (to && (!from || strcmp(from, to) != 0));
    text_free(&old);
    text_free(&new);
    return changes;
}

/* `next` says how far the lab is to be trusted, and where the topology's files lie. */
static enum result attempt(struct lab *lab, struct lab next, const struct lab_edit *edit,
                           json_t *steps, struct problems *problems, struct error *error)
{
    struct plan plan = {lab, next};
    plan.next.topology = edit->load(edit->context, lab, problems);
    if (!plan.next.topology)
        return NOT_BEGUN;
    free(plan.next.topology->name);
    plan.next.topology->name = xstrdup(lab->topology->name);
    json_t *unfinished = journal_unfinished(lab);
    enum result result =
        apply_plan_make(&plan, unfinished, edit->reset, problems, error) ? DONE : NOT_BEGUN;
    if (result == DONE)
        apply_plan_describe(&plan, steps);
    if (result == DONE && !edit->dry_run && changes_anything(&plan, steps, unfinished)) {
        if (!journal_commit(&plan, error))
            result = NOT_BEGUN;
        else if (!journal_replay(lab, error) || !carry_out(lab, &plan, error))
            result = BROKEN_OFF;
        else
            journal_close(lab);
    }
    journal_abandon(lab);
    json_decref(unfinished);
    apply_plan_free(&plan);
    return result;
}

static void change_back(struct lab *lab, struct lab before, char *yaml, struct error *error)
{
    struct error cause = *error;
    struct problems problems = {0};
    json_t *steps = json_array();
    bool restored = !process_interrupted() && !lab_is_between_topologies(lab) &&
                    attempt(lab, before, &(struct lab_edit){load_stored_text, yaml}, steps,
                            &problems, error) == DONE;
    error_set(error, "%s; %s", process_interrupted() ? "interrupted" : cause.text,
              restored ? "the lab was changed back"
                       : "the change is half done, and another 'gtopo apply' finishes it");
    json_decref(steps);
    problems_free(&problems);
}

static bool apply_locked(struct lab *lab, const struct lab_edit *edit, json_t *steps,
                         struct problems *problems, struct error *error)
{
    if (edit->dry_run && lab_is_between_topologies(lab))
        return fail(error, LAB_BETWEEN_TOPOLOGIES);
    if ((lab_is_outdated(lab) && !lab_reload(lab, error)) || !lab_learn_changes(lab, error) ||
        !journal_replay(lab, error))
        return false;
    struct text yaml = {0};
    topology_write_yaml(lab->topology, &yaml);
    struct lab before = *lab, next = *lab;
    before.topology_folder = lab->topology_folder ? xstrdup(lab->topology_folder) : NULL;
    next.topology_folder =
        edit->topology_folder ? (char *)edit->topology_folder : before.topology_folder;
    next.trusted |= edit->trust;

    sigset_t mask = process_hold_interrupts();
    enum result result = attempt(lab, next, edit, steps, problems, error);
    before.backend_state = lab->backend_state;
    if (result == BROKEN_OFF)
        change_back(lab, before, yaml.bytes, error);
    process_release_interrupts(&mask);
    free(before.topology_folder);
    text_free(&yaml);
    return result == DONE;
}

bool lab_apply(struct lab *lab, const struct lab_edit *edit, json_t *steps,
               struct problems *problems, struct error *error)
{
    int lock = lab_folder_lock(lab->folder, error);
    if (lock < 0)
        return false;
    bool applied = apply_locked(lab, edit, steps, problems, error);
    close(lock);
    return applied;
}
