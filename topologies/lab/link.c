#include "topologies/lab/link.h"

#include <unistd.h>

#include "topologies/lab/ask.h"
#include "topologies/lab/backend.h"
#include "topologies/lab/config/config.h"

bool lab_interface_is_deleted(const struct lab *lab, const struct topo_node *node,
                              const char *interface)
{
    json_t *reply = lab_ask(lab, node, "ifconfig show", ASK_PATIENCE, NULL);
    bool deleted = reply && !reply_interface(reply, interface);
    json_decref(reply);
    return deleted;
}

/* A node that is not running learns of the change from the stored topology when it starts. */
static bool modify(const struct lab *lab, const struct topo_end *end, const char *interface,
                   const char *options, struct error *error)
{
    if (!lab_node_running(lab, end->node))
        return true;
    char *command = xasprintf("ifconfig mod %s%s", interface, options);
    bool done = lab_order(lab, end->node, command, error) ||
                lab_interface_is_deleted(lab, end->node, interface);
    free(command);
    return done;
}

static bool move_cable(const struct lab *lab, const struct topo_end *end, bool up,
                       struct error *error)
{
    const char *option = up ? " -cable in" : " -cable out";
    return modify(lab, end, end->interface, option, error) &&
           (end->node->kind != KIND_LINUX ||
            modify(lab, end, config_tap_name(end).text, option, error));
}

bool lab_link_set_up(struct lab *lab, struct topo_link *link, bool up, struct error *error)
{
    int lock = lab_lock(lab, error);
    if (lock < 0)
        return false;
    bool done =
        move_cable(lab, &link->ends[0], up, error) && move_cable(lab, &link->ends[1], up, error);
    if (done)
        link->down = !up;
    done = done && lab_store(lab, error);
    close(lock);
    return done;
}

/* Reads KEY=VALUE into the settings, and appends it as an option of `ifconfig mod`. */
static bool parse_assignment(const char *assignment, struct link_settings *settings,
                             struct text *options, struct error *error)
{
    const char *equals = strchr(assignment, '=');
    if (!equals)
        return fail(error, "'%s' is not KEY=VALUE, such as delay=10ms", assignment);
    char *name = xasprintf("%.*s", (int)(equals - assignment), assignment);
    int key = choice_find(setting_names, name, "key", error);
    free(name);
    if (key < 0)
        return false;
    if (!link_setting_parse(settings, (enum setting_key)key, equals + 1, error)) {
        error_prefix(error, "%s", setting_names[key]);
        return false;
    }
    if (strstr(text_string(options), word_printf(" -%s ", setting_names[key]).text))
        return fail(error, "%s is given twice", setting_names[key]);
    config_setting(settings, (enum setting_key)key, options);
    return true;
}

static bool parse_assignments(const char *const *assignments, size_t count,
                              struct link_settings *settings, struct text *options,
                              struct error *error)
{
    for (size_t i = 0; i < count; i++)
        if (!parse_assignment(assignments[i], settings, options, error))
            return false;
    return count > 0 || fail(error, "there is nothing to set; give KEY=VALUE, such as delay=10ms");
}

bool lab_link_read(const char *const *settings, size_t count, struct link_settings *into,
                   struct error *error)
{
    struct text options = {0};
    bool good = parse_assignments(settings, count, into, &options, error);
    text_free(&options);
    return good;
}

bool lab_link_check(const char *const *settings, size_t count, struct error *error)
{
    return lab_link_read(settings, count, &(struct link_settings){0}, error);
}

static bool follow_mtu(const struct lab *lab, const struct topo_end *end, uint32_t mtu,
                       struct error *error)
{
    if (end->node->kind != KIND_LINUX || mtu == end->settings.mtu ||
        !lab_node_running(lab, end->node))
        return true;
    return modify(lab, end, config_tap_name(end).text, word_printf(" -mtu %u", mtu).text, error) &&
           lab->backend->kernel->set_mtu(lab, end, mtu, error);
}

/* Subinterfaces share the link's impairments, but each has a metric and an MTU of its own. */
static bool follow_trunk(const struct lab *lab, const struct topo_end *end,
                         const struct link_settings *settings, struct error *error)
{
    struct text options = {0};
    if (settings->metric != end->settings.metric)
        config_setting(settings, SETTING_METRIC, &options);
    if (settings->mtu != end->settings.mtu)
        config_setting(settings, SETTING_MTU, &options);
    bool done = true;
    VECTOR_FOREACH (each, &end->node->interfaces)
        if (done && options.length && (*each)->link->parent == end->link)
            done = modify(lab, end, (*each)->interface, options.bytes, error);
    text_free(&options);
    return done;
}

static bool change_end(const struct lab *lab, struct topo_end *end, const char *const *assignments,
                       size_t count, struct error *error)
{
    struct link_settings settings = end->settings;
    struct text options = {0};
    bool done = parse_assignments(assignments, count, &settings, &options, error) &&
                modify(lab, end, end->interface, text_string(&options), error) &&
                follow_mtu(lab, end, settings.mtu, error) &&
                follow_trunk(lab, end, &settings, error);
    if (done)
        end->settings = settings;
    text_free(&options);
    return done;
}

bool lab_link_change(struct lab *lab, struct topo_end *from, bool oneway,
                     const char *const *settings, size_t count, struct error *error)
{
    int lock = lab_lock(lab, error);
    if (lock < 0)
        return false;
    bool done = change_end(lab, from, settings, count, error) &&
                (oneway || change_end(lab, topo_end_peer(from), settings, count, error)) &&
                lab_store(lab, error);
    close(lock);
    return done;
}
