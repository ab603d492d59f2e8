#include "packetcore/classify/rules.h"

#include "packetcore/classify/rule_index.h"

#define REINDEX_DELAY (20 * MILLISECOND)

/* Up to here, trying each rule is as quick as an index. */
enum { FEW_RULES = 4 };

static void reindex(void *context)
{
    struct rules *rules = context;
    size_t count = rules->list.count > FEW_RULES ? rules->list.count : 0;
    size_t kept = rules->indexed / RULE_INDEX_SPAN;

    __typeof__(rules->indexes) fresh = {0}, stale = rules->indexes;
    for (size_t first = 0; first < count; first += RULE_INDEX_SPAN) {
        size_t span = MIN(count - first, RULE_INDEX_SPAN);
        VECTOR_PUSH(&fresh, fresh.count < kept ? stale.items[fresh.count]
                                               : rule_index_new(rules->list.items + first, span));
    }

    pthread_rwlock_wrlock(rules->lock);
    rules->indexes = fresh;
    rules->indexed = count;
    pthread_rwlock_unlock(rules->lock);

    for (size_t i = kept; i < stale.count; i++)
        rule_index_free(stale.items[i]);
    free(stale.items);
}

void rules_init(struct rules *rules, pthread_rwlock_t *lock, struct wheel *timers)
{
    *rules = (struct rules){.lock = lock};
    timer_init(&rules->reindex, timers, reindex, rules);
}

void rules_destroy(struct rules *rules)
{
    timer_cancel(&rules->reindex);
    VECTOR_FOREACH (index, &rules->indexes)
        rule_index_free(*index);
    free(rules->indexes.items);
    free(rules->list.items);
}

static void changed_from(struct rules *rules, size_t position)
{
    if (position < rules->indexed)
        rules->indexed = position - position % RULE_INDEX_SPAN;
    if (!timer_running(&rules->reindex))
        timer_start(&rules->reindex, REINDEX_DELAY);
}

void rules_append(struct rules *rules, const struct rule *rule)
{
    changed_from(rules, rules->list.count);
    VECTOR_PUSH(&rules->list, *rule);
}

void rules_remove(struct rules *rules, size_t position)
{
    changed_from(rules, position);
    VECTOR_REMOVE(&rules->list, position);
}

void rules_move(struct rules *rules, size_t from, size_t to)
{
    changed_from(rules, MIN(from, to));
    struct rule *list = rules->list.items;
    struct rule moved = list[from];
    if (from < to)
        memmove(list + from, list + from + 1, (to - from) * sizeof *list);
    else
        memmove(list + to + 1, list + to, (from - to) * sizeof *list);
    list[to] = moved;
}

void rules_clear(struct rules *rules)
{
    changed_from(rules, 0);
    rules->list.count = 0;
}
