#include "topologies/lab/snapshot.h"

#include "base/net/packet.h"
#include "base/system/files.h"
#include "base/text/json.h"
#include "base/text/textfile.h"
#include "base/text/words.h"
#include "topologies/lab/ask.h"
#include "topologies/lab/config.h"

#define ADD_INTERFACE "ifconfig add "

/* A configuration taken apart. Each is a JSON object, used as a set or map that keeps its order. */
struct parts {
    json_t *interfaces; /* name -> {"line", "wire": options, "options": what `mod` can change} */
    json_t *commands;   /* all other lines */
};

static bool begins(const char *line, const char *start)
{
    return strncmp(line, start, strlen(start)) == 0;
}

static bool is_changeable(const char *option)
{
    static const char *const names[] = {"addr",  "hwaddr",      "cable", "access",
                                        "trunk", SETTING_NAMES, NULL};
    return choice_find(names, option + 1, "", NULL) >= 0;
}

static void take_interface(struct parts *parts, const char *line, const char *usual_mtu)
{
    struct words words;
    json_t *wire = json_object();
    json_t *options =
        json_pack("{ss ss}", "-mtu", usual_mtu, "-metric", word_printf("%d", DEFAULT_METRIC).text);
    words_split(line, &words, NULL);
    for (size_t i = 3; i < words.count; i++) {
        const char *option = words.items[i];
        const char *value =
            i + 1 < words.count && words.items[i + 1][0] != '-' ? words.items[++i] : "";
        /* A node leaves the usual gateway out. */
        if (strcmp(option, "-gateway") != 0)
            json_object_set_new(is_changeable(option) ? options : wire, option, json_text(value));
    }
    json_object_set_new(
        parts->interfaces, words.count > 2 ? words.items[2] : "",
        json_pack("{so so so}", "line", json_text(line), "wire", wire, "options", options));
    words_free(&words);
}

static struct parts take_apart(const json_t *lines)
{
    struct parts parts = {json_object(), json_object()};
    struct word usual_mtu = word_printf("%d", MTU_DEFAULT);
    size_t i;
    const json_t *each;
    json_array_foreach (lines, i, each) {
        const char *line = json_is_string(each) ? json_string_value(each) : "";
        if (begins(line, "set mtu "))
            usual_mtu = word_printf("%s", line + strlen("set mtu "));
        if (begins(line, ADD_INTERFACE))
            take_interface(&parts, line, usual_mtu.text);
        else
            json_object_set_new(parts.commands, line, json_true());
    }
    return parts;
}

static struct parts launcher_parts(const struct lab *lab, const struct topo_node *node)
{
    struct text text = {0};
    config_interfaces(lab, node, &text);
    config_routing(lab->topology, node, &text);
    json_t *lines = json_array();
    for (char *rest = text.bytes, *line; (line = strsep(&rest, "\n"));)
        if (*line)
            json_array_append_new(lines, json_text(line));
    struct parts parts = take_apart(lines);
    json_decref(lines);
    text_free(&text);
    return parts;
}

static void parts_free(struct parts *parts)
{
    json_decref(parts->interfaces);
    json_decref(parts->commands);
}

static void adopt_settings(struct topo_end *end, const json_t *interface)
{
    struct link_settings settings = {.metric = DEFAULT_METRIC};
    for (enum setting_key key = 0; key < SETTINGS; key++) {
        const char *value = json_get_text(json_object_get(interface, "options"),
                                          word_printf("-%s", setting_names[key]).text, NULL);
        if (value)
            link_setting_parse(&settings, key, value, NULL);
    }
    if (settings.mtu == MTU_DEFAULT)
        settings.mtu = 0;
    end->settings = settings;
}

/* Whether the interface is still there, on the wire that the launcher gave it. */
static bool survives(const json_t *given, const json_t *running)
{
    return running && json_equal(json_object_get(given, "wire"), json_object_get(running, "wire"));
}

static void write_modification(const char *name, json_t *given, json_t *running, struct text *out)
{
    struct text options = {0};
    const char *option;
    json_t *value;
    json_object_foreach (running, option, value)
        if (!json_equal(value, json_object_get(given, option)))
            text_printf(&options, " %s %s", option, json_string_value(value));
    if (json_object_get(given, "-addr") && !json_object_get(running, "-addr"))
        text_append(&options, " -addr 0.0.0.0");
    if (json_object_get(given, "-cable") && !json_object_get(running, "-cable"))
        text_append(&options, " -cable in");
    if ((json_object_get(given, "-access") || json_object_get(given, "-trunk")) &&
        !json_object_get(running, "-access") && !json_object_get(running, "-trunk"))
        text_append(&options, " -routed");
    if (options.length)
        text_printf(out, "ifconfig mod %s%s\n", name, options.bytes);
    text_free(&options);
}

/* Returns whether any of the launcher's interfaces is deleted. */
static bool write_interfaces(const struct parts *given, const struct parts *running,
                             struct text *out)
{
    bool deleted = false;
    const char *name;
    json_t *interface;
    json_object_foreach (given->interfaces, name, interface) {
        if (!survives(interface, json_object_get(running->interfaces, name))) {
            text_printf(out, "ifconfig del %s\n", name);
            deleted = true;
        }
    }
    json_object_foreach (running->interfaces, name, interface) {
        json_t *original = json_object_get(given->interfaces, name);
        if (original && survives(original, interface))
            write_modification(name, json_object_get(original, "options"),
                               json_object_get(interface, "options"), out);
        else
            text_printf(out, "%s\n", json_get_text(interface, "line", ""));
    }
    return deleted;
}

/* A protocol's commands build on each other, so if one was undone the protocol is set up afresh. */
static bool protocol_is_intact(const char *protocol, const struct parts *given,
                               const struct parts *running)
{
    const char *line;
    json_t *present;
    json_object_foreach (given->commands, line, present)
        if (begins(line, protocol) && !strstr(line, " timers ") &&
            !json_object_get(running->commands, line))
            return false;
    json_object_foreach (running->commands, line, present)
        if (begins(line, protocol) && strstr(line, " interface all"))
            return false;
    return true;
}

static void write_undoing(const char *line, struct text *out)
{
    int first_word = (int)strcspn(line, " ");
    const char *rest = line + first_word;
    if (begins(line, "route add "))
        text_printf(out, "route del%s\n", rest + strlen(" add"));
    else if (strcmp(line, "set forwarding off") == 0)
        text_append(out, "set forwarding on\n");
    else if (strcmp(rest, " enable") == 0)
        text_printf(out, "%.*s disable\n", first_word, line);
    else if (strcmp(rest, " default-route on") == 0)
        text_printf(out, "%.*s default-route off\n", first_word, line);
}

static const char *find_command(const struct parts *parts, const char *start)
{
    const char *line;
    json_t *present;
    json_object_foreach (parts->commands, line, present)
        if (begins(line, start))
            return line;
    return NULL;
}

/*
 * A node leaves out a timer that is at its default, so one of the lab's that was put back must be
 * named. The node's others share the line, since timers are checked against each other.
 */
static void write_reset_timers(const struct topology *topology, const struct parts *given,
                               const struct parts *running, json_t *written, struct text *out)
{
    struct word command = word_printf("%s timers", routing_names[topology->routing]);
    if (!find_command(given, command.text))
        return;
    const char *line = find_command(running, command.text);
    struct text resets = {0};
    for (size_t i = 0; i < TIMERS; i++) {
        struct word option = word_printf(" -%s ", timer_names[i]);
        if (topology->timers[i] && topology->timers[i] != timer_defaults[i] &&
            !(line && strstr(line, option.text)))
            text_printf(&resets, "%s%s", option.text, duration_word(timer_defaults[i]).text);
    }
    if (resets.length)
        text_printf(out, "%s%s\n", line ? line : command.text, resets.bytes);
    if (resets.length && line)
        json_object_set_new(written, line, json_true());
    text_free(&resets);
}

static void write_changes(const struct topology *topology, const struct parts *given,
                          const struct parts *running, struct text *out)
{
    struct text interfaces = {0};
    bool start_afresh = write_interfaces(given, running, &interfaces);
    struct word protocol = word_printf("%s ", routing_names[topology->routing]);
    bool intact = protocol_is_intact(protocol.text, given, running);

    json_t *kept = json_object(), *present;
    const char *line;
    json_object_foreach (given->commands, line, present) {
        if (!start_afresh && json_object_get(running->commands, line) &&
            (intact || !begins(line, protocol.text)))
            json_object_set(kept, line, present);
        else
            write_undoing(line, out);
    }
    write_reset_timers(topology, given, running, kept, out);
    /* The lines of added interfaces leave out an MTU that this sets. */
    json_object_foreach (running->commands, line, present)
        if (begins(line, "set mtu ") && json_object_set(kept, line, present) == 0)
            text_printf(out, "%s\n", line);
    text_append(out, text_string(&interfaces));
    json_object_foreach (running->commands, line, present)
        if (!json_object_get(kept, line))
            text_printf(out, "%s\n", line);
    json_decref(kept);
    text_free(&interfaces);
}

bool snapshot_node(struct lab *lab, struct topo_node *node, struct text *changes,
                   struct error *error)
{
    json_t *reply = lab_ask(lab, node, "config show", ASK_PATIENCE, error);
    if (!reply) {
        error_prefix(error, "cannot read the configuration of %s", node->name);
        return false;
    }
    struct parts running = take_apart(json_object_get(reply, "commands"));
    json_decref(reply);
    VECTOR_FOREACH (end, &node->ends)
        if (json_object_get(running.interfaces, (*end)->interface))
            adopt_settings(*end, json_object_get(running.interfaces, (*end)->interface));

    struct parts given = launcher_parts(lab, node);
    write_changes(lab->topology, &given, &running, changes);
    parts_free(&given);
    parts_free(&running);
    return true;
}

/* What a node that is not running would be told if it were started. */
static void recall_changes(const struct lab *lab, const struct topo_node *node,
                           struct text *changes)
{
    char *path = lab_node_path(lab, node, USER_SUFFIX);
    if (file_read(path, TOPOLOGY_FILE_MAX, changes, NULL) && changes->length)
        text_remove_front(changes, strcspn(changes->bytes, "\n"));
    free(path);
}

/* A wire among the lab's files is saved by its relative path, to work under another lab's name. */
static void replace_config(const struct lab *lab, struct topo_node *node, struct text *changes)
{
    VECTOR_FOREACH (line, &node->config)
        free(line->command);
    node->config.count = 0;
    char *files = path_join(lab->folder, CONFINED_FOLDER "/");
    for (char *rest = changes->bytes, *line; (line = strsep(&rest, "\n"));) {
        char *path = begins(line, ADD_INTERFACE) ? strstr(line, files) : NULL;
        if (path)
            memmove(path, path + strlen(files), strlen(path + strlen(files)) + 1);
        if (*line)
            VECTOR_PUSH(&node->config, (struct config_line){xstrdup(line)});
    }
    free(files);
}

bool snapshot_lab(struct lab *lab, struct error *error)
{
    struct topology *topology = lab->topology;
    struct text changes = {0};
    bool taken = true;
    /* Static routes depend on every node's metrics, so with them the first pass only learns those.
     */
    for (int pass = topology->routing == ROUTING_STATIC ? 0 : 1; pass < 2; pass++) {
        for (size_t i = 0; taken && i < topology->nodes.count; i++) {
            struct topo_node *node = topology->nodes.items[i];
            if (lab_node_running(lab, node))
                taken = snapshot_node(lab, node, &changes, error);
            else
                recall_changes(lab, node, &changes);
            replace_config(lab, node, &changes);
            text_free(&changes);
        }
    }
    VECTOR_FOREACH (link, &topology->links)
        for (const struct topo_end *end = (*link)->ends; end < (*link)->ends + 2; end++)
            topology->partial |= end->settings.loss >= 1 || end->settings.corrupt >= 1;
    return taken;
}
