/*
 * A three-way merge of configurations, item by item and option by option. What the edit changed is
 * taken from the edit, and everything else from the running node.
 */
#include "base/text/json.h"
#include "topologies/lab/apply/private.h"

struct version {
    const struct config *config;
    VECTOR(char *) keys; /* by index, numbered so that no two are the same */
    json_t *indexes;     /* by key */
    json_t *lists;       /* by name: an array of the lines */
};

static struct version version_of(const struct config *config)
{
    struct version version = {config, .indexes = json_object(), .lists = json_object()};
    VECTOR_FOREACH (item, &config->items) {
        char *key = NULL;
        for (size_t twins = 0; !key || json_object_get(version.indexes, key); twins++) {
            free(key);
            key = xasprintf("%zu %s", twins, item->key ? item->key : item->line);
        }
        json_object_set_new_nocheck(version.indexes, key, json_count(version.keys.count));
        VECTOR_PUSH(&version.keys, key);
        if (!item->list)
            continue;
        if (!json_object_get(version.lists, item->list))
            json_object_set_new_nocheck(version.lists, item->list, json_array());
        json_array_append_new(json_object_get(version.lists, item->list),
                              json_string_nocheck(item->line));
    }
    return version;
}

static void version_free(struct version *version)
{
    VECTOR_FOREACH (key, &version->keys)
        free(*key);
    free(version->keys.items);
    json_decref(version->indexes);
    json_decref(version->lists);
}

static const struct config_item *find(const struct version *version, const char *key)
{
    const json_t *index = json_object_get(version->indexes, key);
    return index ? &version->config->items.items[json_integer_value(index)] : NULL;
}

struct merge {
    struct version base, edited, live;
};

/* A list that the edit leaves alone is taken whole from the node, in the order that it has there.
 */
static bool is_in_unedited_list(const struct merge *merge, const struct config_item *item)
{
    return item->list && json_equal(json_object_get(merge->base.lists, item->list),
                                    json_object_get(merge->edited.lists, item->list));
}

static bool same_option(const struct config_item *a, const struct config_item *b, size_t index)
{
    return strcmp(a->options.items[index].words, b->options.items[index].words) == 0;
}

static bool same_item(const struct config_item *a, const struct config_item *b)
{
    bool same = strcmp(a->line, b->line) == 0 && a->options.count == b->options.count;
    for (size_t i = 0; same && i < a->options.count; i++)
        same = same_option(a, b, i);
    return same;
}

static void write_item(const struct config_item *item, struct text *out)
{
    if (item->implied)
        return;
    config_item_write(item, out);
    text_append(out, "\n");
}

/* `base` and `live` are NULL where that version lacks the item. */
static void write_merged(const struct config_item *base, const struct config_item *edited,
                         const struct config_item *live, struct text *out)
{
    if (base && same_item(base, edited)) {
        if (live)
            write_item(live, out);
        return;
    }
    size_t count = edited->options.count;
    if (!base || !live || !count || base->options.count != count || live->options.count != count) {
        write_item(edited, out);
        return;
    }
    struct config_item merged = *edited;
    merged.options.items = xmemdup(edited->options.items, count * sizeof(struct config_option));
    for (size_t i = 0; i < count; i++) {
        if (same_option(base, edited, i))
            merged.options.items[i] = live->options.items[i];
        merged.implied &= !merged.options.items[i].shown;
    }
    write_item(&merged, out);
    free(merged.options.items);
}

void merge_configs(const struct config *base, const struct config *edited,
                   const struct config *live, struct text *out)
{
    struct merge merge = {version_of(base), version_of(edited), version_of(live)};
    for (size_t i = 0; i < merge.edited.keys.count; i++) {
        const struct config_item *item = &edited->items.items[i];
        const char *key = merge.edited.keys.items[i];
        if (!is_in_unedited_list(&merge, item))
            write_merged(find(&merge.base, key), item, find(&merge.live, key), out);
    }
    for (size_t i = 0; i < merge.live.keys.count; i++) {
        const struct config_item *item = &live->items.items[i];
        const char *key = merge.live.keys.items[i];
        if (is_in_unedited_list(&merge, item) ||
            (!find(&merge.base, key) && !find(&merge.edited, key)))
            write_item(item, out);
    }
    version_free(&merge.base);
    version_free(&merge.edited);
    version_free(&merge.live);
}
