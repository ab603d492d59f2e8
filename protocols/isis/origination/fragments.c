#include "protocols/isis/origination/fragments.h"

/* The entries that are wanted, and which of them have been found in the database. */
struct search {
    const reach_list_t *wanted;
    bool *found;
    size_t next; /* the two orders mostly agree, so each search starts where the last ended */
};

/* The wanted entry that is `old` with perhaps another metric, or NULL. */
static const struct reach *find_wanted(struct search *search, struct reach old)
{
    for (size_t tries = 0; tries < search->wanted->count; tries++) {
        size_t at = search->next++ % search->wanted->count;
        const struct reach *reach = &search->wanted->items[at];
        old.metric = reach->metric;
        if (!search->found[at] && reach_equal(reach, &old)) {
            search->found[at] = true;
            return reach;
        }
    }
    return NULL;
}

static void keep_entries(struct fragment_plan *plan, struct search *search, const struct lsp *lsp)
{
    struct item_reader items = {.tlvs = lsp_tlvs(lsp)};
    for (struct reach old; reach_read(&items, &old);) {
        const struct reach *reach = find_wanted(search, old);
        if (reach)
            VECTOR_PUSH(&plan->placed, (struct placed_reach){*reach, lsp->id & FRAGMENT_MAX});
    }
}

struct fragment_plan fragments_plan(const struct lsdb *lsdb, isis_id_t node,
                                    const reach_list_t *wanted)
{
    struct fragment_plan plan = {0};
    struct search search = {wanted, xcalloc(wanted->count + 1, sizeof(bool))};
    if (lsdb) {
        size_t at = lsdb_position(lsdb, node);
        for (const struct lsp *lsp; (lsp = lsdb_at(lsdb, at, node | FRAGMENT_MAX)); at++)
            keep_entries(&plan, &search, lsp);
    }
    for (size_t i = 0; i < wanted->count; i++)
        if (!search.found[i])
            VECTOR_PUSH(&plan.unplaced, wanted->items[i]);
    free(search.found);
    return plan;
}

void fragments_fill(struct fragment_plan *plan, unsigned fragment, struct writer *writer)
{
    struct item_writer items = {.writer = writer};
    while (plan->next_placed < plan->placed.count &&
           plan->placed.items[plan->next_placed].fragment == fragment) {
        const struct reach *reach = &plan->placed.items[plan->next_placed++].reach;
        if (!reach_write(&items, reach))
            VECTOR_PUSH(&plan->unplaced, *reach);
    }
    while (plan->next_unplaced < plan->unplaced.count &&
           reach_write(&items, &plan->unplaced.items[plan->next_unplaced]))
        plan->next_unplaced++;
}

bool fragments_are_done(const struct fragment_plan *plan)
{
    return plan->next_placed == plan->placed.count && plan->next_unplaced == plan->unplaced.count;
}

void fragments_free(struct fragment_plan *plan)
{
    free(plan->placed.items);
    free(plan->unplaced.items);
}
