/* gtopo status. */
#include <stdio.h>

#include "base/text/json.h"
#include "cli/console/render.h"
#include "topologies/verbs/verb.h"

static json_t *node_row(const json_t *node)
{
    json_t *as = json_object_get(node, "as"), *address6 = json_object_get(node, "address6");
    const char *state = !json_get_flag(node, "running")  ? "not running"
                        : json_get_flag(node, "answers") ? "running"
                                                         : "not answering";
    return json_pack("{sO sO sO* sO sO* ss sO}", "node", json_object_get(node, "name"), "kind",
                     json_object_get(node, "kind"), "as", json_is_integer(as) ? as : NULL,
                     "address", json_object_get(node, "address"), "address6",
                     json_is_string(address6) ? address6 : NULL, "state", state, "pid",
                     json_object_get(node, "pid"));
}

static json_t *placed_node_row(const json_t *node)
{
    json_t *row = node_row(node);
    json_object_set(row, "machine", json_object_get(node, "machine"));
    return row;
}

static json_t *machine_row(const json_t *machine)
{
    return json_pack("{sO sO sO sO ss}", "machine", json_object_get(machine, "name"), "address",
                     json_object_get(machine, "address"), "cores",
                     json_object_get(machine, "cores"), "nodes", json_object_get(machine, "nodes"),
                     "state", json_get_flag(machine, "running") ? "running" : "lost");
}

static bool is_on_lost_machine(const json_t *node, const json_t *machines)
{
    size_t i;
    const json_t *machine;
    json_array_foreach (machines, i, machine)
        if (json_equal(json_object_get(machine, "name"), json_object_get(node, "machine")))
            return !json_get_flag(machine, "running");
    return false;
}

static void render_losses(const json_t *machines, struct text *out)
{
    size_t i;
    const json_t *machine;
    json_array_foreach (machines, i, machine)
        if (!json_get_flag(machine, "running"))
            text_printf(out, "\nthe machine %s is lost, and its nodes are down: %s\n",
                        json_get_text(machine, "name", ""), json_get_text(machine, "lost", ""));
}

static json_t *end_cell(const json_t *end)
{
    const char *address = json_get_text(end, "address", NULL);
    return json_sprintf("%s %s%s%s", json_get_text(end, "node", ""),
                        json_get_text(end, "interface", ""), address ? " " : "",
                        address ? address : "");
}

static void list_settings(const json_t *end, struct text *out)
{
    const char *key;
    json_t *value;
    json_object_foreach (json_object_get(end, "settings"), key, value)
        text_printf(out, "%s%s=%s", out->length ? " " : "", key, json_string_value(value));
}

static json_t *settings_cell(const json_t *a, const json_t *b)
{
    struct text forth = {0}, back = {0};
    list_settings(a, &forth);
    list_settings(b, &back);
    json_t *cell = strcmp(text_string(&forth), text_string(&back)) == 0
                       ? json_string(text_string(&forth))
                       : json_sprintf("%s; back: %s", forth.length ? forth.bytes : "none",
                                      back.length ? back.bytes : "none");
    text_free(&forth);
    text_free(&back);
    return cell;
}

static json_t *link_row(const json_t *link)
{
    const json_t *ends = json_object_get(link, "ends");
    const json_t *a = json_array_get(ends, 0), *b = json_array_get(ends, 1);
    return json_pack("{so so sO ss so}", "from", end_cell(a), "to", end_cell(b), "subnet",
                     json_object_get(link, "subnet"), "state",
                     json_get_flag(link, "up") ? "up" : "down", "settings", settings_cell(a, b));
}

static void render_rows(const json_t *items, json_t *(*row_of)(const json_t *), struct text *out)
{
    json_t *rows = json_array(), *item;
    size_t i;
    json_array_foreach (items, i, item)
        json_array_append_new(rows, row_of(item));
    if (json_array_size(rows)) {
        text_append(out, "\n");
        render_table(rows, NULL, out);
    }
    json_decref(rows);
}

/* Each trunk is followed by its subinterfaces. */
static void render_links(const json_t *links, struct text *out)
{
    json_t *all = json_array(), *link;
    size_t i;
    json_array_foreach (links, i, link) {
        json_array_append(all, link);
        json_array_extend(all, json_object_get(link, "vlans"));
    }
    render_rows(all, link_row, out);
    json_decref(all);
}

static void render_trouble(const json_t *node, struct text *out)
{
    const char *crash = json_get_text(node, "crash", NULL),
               *plugin = json_get_text(node, "plugin", NULL);
    const char *name = json_get_text(node, "name", "");
    if (!crash && !plugin)
        return;
    text_printf(out, "\n%s %s", name, crash ? "crashed" : "got stuck");
    if (crash)
        text_printf(out, " (%s)", crash);
    if (plugin)
        text_printf(out, " in the plug-in %s", plugin);
    text_printf(out, "; see 'gtopo logs %s'\n", name);
}

static void render_log(const json_t *node, struct text *out)
{
    const char *log = json_get_text(node, "log", "");
    text_printf(out, "\n%s is not running; its log %s\n", json_get_text(node, "name", ""),
                *log ? "ends:" : "is empty");
    while (*log) {
        int length = (int)strcspn(log, "\n");
        text_printf(out, "  %.*s\n", length, log);
        log += length + (log[length] == '\n');
    }
}

static enum exit_status run_status(struct invocation *invocation)
{
    json_t *status = lab_status(invocation->lab), *node;
    if (invocation->json) {
        verb_print_json(status);
        return EXIT_OK;
    }
    struct text out = {0};
    text_printf(&out, "lab %s, routing %s, in %s\n", json_get_text(status, "lab", ""),
                json_get_text(status, "routing", ""), json_get_text(status, "folder", ""));
    if (json_object_get(status, "time"))
        text_printf(&out, "virtual clock at %.6f s, seed %jd\n", json_get_real(status, "time"),
                    (intmax_t)json_get_integer(status, "seed"));
    const json_t *machines = json_object_get(status, "machines");
    render_rows(machines, machine_row, &out);
    render_rows(json_object_get(status, "nodes"), machines ? placed_node_row : node_row, &out);
    render_links(json_object_get(status, "links"), &out);
    size_t i;
    json_array_foreach (json_object_get(status, "nodes"), i, node)
        if (!json_get_flag(node, "running") && !is_on_lost_machine(node, machines))
            render_log(node, &out);
    json_array_foreach (json_object_get(status, "nodes"), i, node)
        render_trouble(node, &out);
    render_losses(machines, &out);
    render_print(&out);
    text_free(&out);
    json_decref(status);
    return EXIT_OK;
}

const struct verb status_verb = {
    .name = "status",
    .usage = "",
    .help = "Show a lab's nodes and links, and the end of the log of a node that died.",
    .run = run_status,
    .flags = VERB_JSON | VERB_OPENS_LAB,
};
