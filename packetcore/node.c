#include "packetcore/node.h"

#include <unistd.h>

#include "packetcore/gnet/poller.h"
#include "packetcore/stages/stages.h"
#include "packetcore/threads/reclaim.h"
#include "packetcore/threads/runner.h"

const char *const topic_names[TOPIC_COUNT + 1] = {"interface", "route", "arp", "adjacency",
                                                  "route6",    "nd",    NULL};

/* On a simulated clock a node behaves the same on every run. */
static uint64_t seed_for(const char *name, const struct clock *clock)
{
    uint64_t noise = clock ? clock->seed : hash_mix((uint64_t)clock_now(NULL)) ^ (uint64_t)getpid();
    return hash_bytes(noise, name, strlen(name));
}

static void add_module(struct node *node, const struct module *module)
{
    void *state = module->create ? module->create(node) : node;
    VECTOR_PUSH(&node->modules, (struct module_instance){module, state});
    if (module->commands || module->settings)
        catalog_add(&node->catalog, (struct command_group){module->title, module->commands,
                                                           module->settings, state});
}

struct node *node_new(const char *name, const char *folder, const struct clock *clock,
                      const struct module *const *modules, struct error *error)
{
    struct loop *loop = loop_new(clock, error);
    if (!loop)
        return NULL;

    struct node *node = NEW(struct node);
    node->name = xstrdup(name);
    node->folder = xstrdup(folder ? folder : ".");
    node->clock = clock;
    node->loop = loop;
    node->timers = loop_wheel(loop);
    node->random.state = seed_for(name, clock);
    node->core = core_new(node);
    node->core->reclaimer = reclaimer_new(node->core);
    node->core->runner = runner_new(node->core);
    if (!clock && !runner_start_thread(node->core->runner, error)) {
        node_free(node);
        return NULL;
    }
    for (; modules && *modules; modules++)
        add_module(node, *modules);
    return node;
}

void node_free(struct node *node)
{
    if (!node)
        return;
    node->tables_frozen = node->plugin_count == 0; /* a plug-in follows the routes to the end */
    runner_stop_thread(node->core->runner);
    gnet_delete_all(node);

    for (; node->modules.count; node->modules.count--) {
        const struct module_instance *last = &node->modules.items[node->modules.count - 1];
        if (last->module->destroy)
            last->module->destroy(last->state);
    }
    free(node->modules.items);
    catalog_free(&node->catalog);
    runner_free(node->core->runner);
    reclaimer_free(node->core->reclaimer);
    core_free(node->core);
    loop_free(node->loop);
    free(node->folder);
    free(node->name);
    free(node);
}

void *node_module(const struct node *node, const struct module *module)
{
    VECTOR_FOREACH (instance, &node->modules)
        if (instance->module == module)
            return instance->state;
    return NULL;
}

nanos_t node_next_deadline(struct node *node)
{
    nanos_t for_timers = wheel_next_deadline(node->timers);
    return MIN(for_timers, runner_deadline(node->core->runner));
}

bool node_step(struct node *node)
{
    struct core *core = node->core;
    uint64_t sent = core->counters.sent;
    bool happened = node_next_deadline(node) <= node_now(node);

    GNET_FOREACH (iface, node)
        if (iface->poller)
            happened |= poller_step(iface->poller);
    core_lock(core);
    core_run_and_unlock(core);
    happened |= loop_step(node->loop, false);
    return happened || core->counters.sent != sent;
}
