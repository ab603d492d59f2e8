#include "topologies/lab/config/snapshot.h"

#include <unistd.h>

#include "base/system/files.h"
#include "base/text/json.h"
#include "base/text/words.h"
#include "topologies/lab/ask.h"
#include "topologies/lab/config/config.h"

/* `interface` is a row of `ifconfig show`, whose options have the names of a link's settings. */
static struct link_settings settings_of(const json_t *interface)
{
    uint32_t mtu = (uint32_t)json_get_integer(interface, "mtu");
    struct link_settings settings = {.metric = (uint32_t)json_get_integer(interface, "metric"),
                                     .mtu = mtu == MTU_DEFAULT ? 0 : mtu};
    struct words options;
    words_split(json_get_text(interface, "options", ""), &options, NULL);
    for (size_t i = 0; i + 1 < options.count; i += 2) {
        int key = choice_find(setting_names, options.items[i] + 1, "", NULL);
        if (key >= 0)
            link_setting_parse(&settings, (enum setting_key)key, options.items[i + 1], NULL);
    }
    words_free(&options);
    return settings;
}

static bool adopt_link_settings(struct lab *lab, struct topo_node *node, struct error *error)
{
    json_t *reply = lab_ask(lab, node, "ifconfig show", ASK_PATIENCE, error);
    if (!reply) {
        error_prefix(error, "cannot read the configuration of %s", node->name);
        return false;
    }
    VECTOR_FOREACH (end, &node->ends) {
        const json_t *interface = reply_interface(reply, (*end)->interface);
        if (interface)
            (*end)->settings = settings_of(interface);
    }
    json_decref(reply);
    return true;
}

json_t *snapshot_differences(const struct lab *lab, const struct topo_node *node,
                             struct error *error)
{
    /* Another run of gtopo may be asking too. */
    struct word suffix = word_printf(".generated-%d", (int)getpid());
    char *path = lab_node_path(lab, node, suffix.text);
    struct text generated = {0}, command = {0};
    config_interfaces(lab, node, &generated);
    config_routing(lab->topology, node, &generated);
    text_append(&command, "config diff -from ");
    words_append_quoted(&command, path);

    json_t *reply = config_write(lab, node, suffix.text, &generated, error)
                        ? lab_ask(lab, node, command.bytes, ASK_PATIENCE, error)
                        : NULL;
    if (!reply)
        error_prefix(error, "cannot read the configuration of %s", node->name);
    unlink(path);
    free(path);
    text_free(&command);
    return reply;
}

static bool write_changes(const struct lab *lab, const struct topo_node *node, struct text *changes,
                          struct error *error)
{
    json_t *reply = snapshot_differences(lab, node, error), *step;
    if (!reply)
        return false;
    size_t i;
    json_array_foreach (json_object_get(reply, "steps"), i, step)
        text_printf(changes, "%s\n", json_is_string(step) ? json_string_value(step) : "");
    json_decref(reply);
    return true;
}

bool snapshot_node(struct lab *lab, struct topo_node *node, struct text *changes,
                   struct error *error)
{
    return adopt_link_settings(lab, node, error) && write_changes(lab, node, changes, error);
}

/* What a node that is not running would be told if it were started. */
static void recall_changes(const struct lab *lab, const struct topo_node *node,
                           struct text *changes)
{
    if (config_read(lab, node, USER_SUFFIX, changes) && changes->length)
        text_remove_front(changes, strcspn(changes->bytes, "\n"));
}

/* The rest of a path that lies in the folder, or NULL. It must not read as an option. */
static const char *relative_to(const char *folder, const char *path)
{
    size_t length = folder ? strlen(folder) : 0;
    bool inside = length && strncmp(path, folder, length) == 0 && path[length] == '/';
    return inside && !strchr("/-", path[length + 1]) ? path + length + 1 : NULL;
}

/*
 * The lab's own files, and those that a line writes beside the topology, are saved by relative
 * paths. So the saved lab works under another name and in another folder.
 */
static char *portable_line(const struct lab *lab, const char *line)
{
    char *own_folder = path_join(lab->folder, CONFINED_FOLDER);
    struct text out = {0};
    struct words words;
    words_split(line, &words, NULL);
    size_t copied = 0;
    for (size_t i = 1; i < words.count; i++) {
        const char *before = words.items[i - 1], *path = relative_to(own_folder, words.items[i]);
        if (!path && (strcmp(before, "start") == 0 || strcmp(before, "-file") == 0))
            path = relative_to(lab->topology_folder, words.items[i]);
        if (!path)
            continue;
        text_append_bytes(&out, line + copied, words.spans[i].start - copied);
        words_append_quoted(&out, path);
        copied = words.spans[i].end;
    }
    text_append(&out, line + copied);
    words_free(&words);
    free(own_folder);
    return text_take(&out);
}

static void replace_config(const struct lab *lab, struct topo_node *node, struct text *changes)
{
    VECTOR_FOREACH (line, &node->config)
        free(line->command);
    node->config.count = 0;
    for (char *rest = changes->bytes, *line; (line = strsep(&rest, "\n"));)
        if (*line)
            VECTOR_PUSH(&node->config, (struct config_line){portable_line(lab, line)});
}

bool snapshot_lab(struct lab *lab, struct error *error)
{
    struct topology *topology = lab->topology;
    bool taken = true;
    /* Generated static routes depend on every node's metrics, so those are learned first. */
    VECTOR_FOREACH (node, &topology->nodes)
        taken = taken && (!lab_node_running(lab, *node) || adopt_link_settings(lab, *node, error));
    for (size_t i = 0; taken && i < topology->nodes.count; i++) {
        struct topo_node *node = topology->nodes.items[i];
        struct text changes = {0};
        if (lab_node_running(lab, node))
            taken = write_changes(lab, node, &changes, error);
        else
            recall_changes(lab, node, &changes);
        replace_config(lab, node, &changes);
        text_free(&changes);
    }
    VECTOR_FOREACH (link, &topology->links)
        for (const struct topo_end *end = (*link)->ends; end < (*link)->ends + 2; end++)
            topology->partial |= end->settings.loss >= 1 || end->settings.corrupt >= 1;
    return taken;
}
