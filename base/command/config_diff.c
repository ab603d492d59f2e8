#include "base/command/config_diff.h"

#include <string.h>
#include <uthash.h>

#include "base/text/words.h"

/* An item of the old configuration. */
struct old_item {
    const struct config_item *item;
    bool stays;
    struct old_item *twin;      /* the next with the same key */
    struct old_item *unmatched; /* in the first of a key: the first that has no partner yet */
    UT_hash_handle hh;
};

struct comparison {
    const struct config *from, *to;
    struct old_item *olds, *by_key;
    struct old_item **partners; /* for each new item, the old one of its key, or NULL */
    bool affects_routing;
};

static const char *key_of(const struct config_item *item)
{
    return item->key ? item->key : item->line;
}

static struct old_item *find_old(const struct comparison *comparison, const char *key)
{
    struct old_item *found;
    HASH_FIND_STR(comparison->by_key, key, found);
    return found;
}

static void index_old_items(struct comparison *comparison)
{
    for (size_t i = comparison->from->items.count; i-- > 0;) {
        struct old_item *old = &comparison->olds[i];
        old->item = &comparison->from->items.items[i];
        old->unmatched = old;
        const char *key = key_of(old->item);
        old->twin = find_old(comparison, key);
        if (old->twin)
            HASH_DEL(comparison->by_key, old->twin);
        HASH_ADD_KEYPTR(hh, comparison->by_key, key, strlen(key), old);
    }
}

static void find_partners(struct comparison *comparison)
{
    for (size_t i = 0; i < comparison->to->items.count; i++) {
        const struct config_item *new = &comparison->to->items.items[i];
        struct old_item *first = find_old(comparison, key_of(new));
        struct old_item *old = first ? first->unmatched : NULL;
        if (!old)
            continue;
        first->unmatched = old->twin;
        comparison->partners[i] = old;
        old->stays = (new->overwrites || strcmp(new->line, old->item->line) == 0) &&
                     new->options.count == old->item->options.count;
    }
}

static bool is_kept(const struct comparison *comparison, size_t new)
{
    return comparison->partners[new] && comparison->partners[new]->stays;
}

static struct old_item *block_of(const struct comparison *comparison, const struct old_item *old)
{
    return old->item->block ? &comparison->olds[old->item->block - 1] : NULL;
}

typedef VECTOR(const char *) names_t;

static bool names_any(const char *line, const names_t *names)
{
    if (names->count == 0)
        return false;
    struct words words;
    words_split(line, &words, NULL);
    bool found = false;
    for (size_t i = 1; i < words.count; i++)
        VECTOR_FOREACH (name, names)
            found |= strcmp(words.items[i], *name) == 0;
    words_free(&words);
    return found;
}

/* What needs an item that goes must go too. Returns whether a block must now go as well. */
static bool drop_dependents(struct comparison *comparison)
{
    names_t lost_interfaces = {0};
    bool lost_block = false;
    for (size_t i = 0; i < comparison->from->items.count; i++) {
        struct old_item *old = &comparison->olds[i], *block = block_of(comparison, old);
        const struct config_item *item = old->item;
        const struct old_item *needed = item->needs ? find_old(comparison, item->needs) : NULL;
        old->stays = old->stays && (!block || block->stays) && (!needed || needed->stays) &&
                     !names_any(item->line, &lost_interfaces);
        if (old->stays)
            continue;
        if (item->interface)
            VECTOR_PUSH(&lost_interfaces, item->interface);
        if (item->permanent && block && block->stays) {
            block->stays = false;
            lost_block = true;
        }
    }
    free(lost_interfaces.items);
    return lost_block;
}

/* How far the new form of a list can be had by only removing from the old one. */
struct list_progress {
    const struct old_item *last_kept;
    bool appending;
    UT_hash_handle hh;
};

/* Lines can only append, so all that follows a new or moved member goes. Returns whether any did.
 */
static bool drop_misplaced(struct comparison *comparison)
{
    struct list_progress *lists = NULL, *list;
    bool dropped = false;
    for (size_t i = 0; i < comparison->to->items.count; i++) {
        const char *name = comparison->to->items.items[i].list;
        if (!name)
            continue;
        HASH_FIND_STR(lists, name, list);
        if (!list) {
            list = NEW(struct list_progress);
            HASH_ADD_KEYPTR(hh, lists, name, strlen(name), list);
        }
        struct old_item *old = comparison->partners[i];
        list->appending |= !is_kept(comparison, i) || (list->last_kept && old < list->last_kept);
        list->last_kept = old;
        if (list->appending && is_kept(comparison, i)) {
            old->stays = false;
            dropped = true;
        }
    }
    list = lists;
    HASH_CLEAR(hh, lists);
    for (struct list_progress *next; list; list = next) {
        next = list->hh.next;
        free(list);
    }
    return dropped;
}

static void end_step(struct comparison *comparison, const struct config_item *item,
                     struct text *steps)
{
    text_append(steps, "\n");
    comparison->affects_routing |= !item->spares_routing;
}

static void write_removals(struct comparison *comparison, struct text *steps)
{
    for (size_t i = comparison->from->items.count; i-- > 0;) {
        const struct old_item *old = &comparison->olds[i], *block = block_of(comparison, old);
        if (old->stays || old->item->permanent || (block && !block->stays))
            continue;
        if (old->item->undo)
            text_append(steps, old->item->undo);
        else
            text_printf(steps, "no %s", old->item->line);
        end_step(comparison, old->item, steps);
    }
}

static void write_modification(struct comparison *comparison, const struct config_item *old,
                               const struct config_item *new, struct text *steps)
{
    size_t start = steps->length;
    for (size_t i = 0; i < new->options.count; i++) {
        const char *words = new->options.items[i].words;
        if (strcmp(words, old->options.items[i].words) == 0)
            continue;
        if (steps->length == start)
            text_append(steps, new->modifier ? new->modifier : new->line);
        text_printf(steps, " %s", words);
    }
    if (steps->length != start)
        end_step(comparison, new, steps);
}

/* Whether the step before has made this item already. */
static bool comes_by_itself(const struct comparison *comparison, size_t index)
{
    const struct config_item *item = &comparison->to->items.items[index];
    if (!item->implied)
        return false;
    /* Options that are all at their defaults are as a fresh node or block has them. */
    if (item->options.count)
        return true;
    if (index == 0 || is_kept(comparison, index - 1))
        return false;
    const char *list = item[-1].list;
    return item->block == index || (item->list && list && strcmp(item->list, list) == 0);
}

static void write_additions(struct comparison *comparison, struct text *steps)
{
    for (size_t i = 0; i < comparison->to->items.count; i++) {
        const struct config_item *new = &comparison->to->items.items[i];
        const struct config_item *old =
            is_kept(comparison, i) ? comparison->partners[i]->item : NULL;
        if (old ? strcmp(old->line, new->line) != 0 : !comes_by_itself(comparison, i)) {
            config_item_write(new, steps);
            end_step(comparison, new, steps);
        }
        if (old)
            write_modification(comparison, old, new, steps);
    }
}

bool config_diff(const struct config *from, const struct config *to, struct text *steps)
{
    struct comparison comparison = {
        .from = from,
        .to = to,
        .olds = xcalloc(from->items.count + 1, sizeof(struct old_item)),
        .partners = xcalloc(to->items.count + 1, sizeof(struct old_item *)),
    };
    index_old_items(&comparison);
    find_partners(&comparison);
    while (drop_dependents(&comparison) || drop_misplaced(&comparison))
        continue;
    write_removals(&comparison, steps);
    write_additions(&comparison, steps);

    HASH_CLEAR(hh, comparison.by_key);
    free(comparison.olds);
    free(comparison.partners);
    return comparison.affects_routing;
}
