#include "protocols/ospf/routes/table.h"

/* Where the prefix is in the index, or where it would go. */
static uint32_t *place_of(const struct ospf_table *table, struct prefix4 prefix)
{
    size_t mask = table->index_size - 1;
    size_t at = hash_mix((uint64_t)prefix.address << 8 | prefix.length) & mask;
    while (table->index[at] != NO_ENTRY &&
           !prefix4_equal(table->entries.items[table->index[at]].prefix, prefix))
        at = (at + 1) & mask;
    return &table->index[at];
}

struct ospf_entry *ospf_table_find(const struct ospf_table *table, struct prefix4 prefix)
{
    uint32_t number = table->index_size ? *place_of(table, prefix) : NO_ENTRY;
    return number == NO_ENTRY ? NULL : &table->entries.items[number];
}

static void grow_index(struct ospf_table *table)
{
    table->index_size = MAX(4 * table->index_size, 32);
    table->index = xreallocarray(table->index, table->index_size, sizeof *table->index);
    memset(table->index, 0xff, table->index_size * sizeof *table->index);
    for (uint32_t number = 0; number < table->entries.count; number++)
        *place_of(table, table->entries.items[number].prefix) = number;
}

/* The lower the better: 16.4, step 6. */
static uint64_t rank_of(struct path_kind kind)
{
    return (uint64_t)kind.type << 33 | (uint64_t)kind.type_2_cost << 1 | kind.via_backbone;
}

void ospf_table_offer(struct ospf_table *table, struct prefix4 prefix, struct path_kind kind,
                      struct ospf_path path, uint32_t tag)
{
    if (2 * table->entries.count >= table->index_size)
        grow_index(table);
    struct ospf_entry fresh = {prefix, kind, path.cost, tag, path.graph, NO_ENTRY};
    uint32_t *place = place_of(table, prefix);
    if (*place == NO_ENTRY) {
        *place = (uint32_t)table->entries.count;
        VECTOR_PUSH(&table->entries, fresh);
    }

    struct ospf_entry *entry = &table->entries.items[*place];
    if (rank_of(kind) > rank_of(entry->kind))
        return;
    if (rank_of(kind) == rank_of(entry->kind) && path.graph)
        fresh.first_path = entry->first_path;
    if (rank_of(kind) < rank_of(entry->kind) || path.cost < entry->cost || !path.graph)
        *entry = fresh;
    if (!path.graph)
        return;
    path.next = entry->first_path;
    entry->first_path = (uint32_t)table->paths.count;
    VECTOR_PUSH(&table->paths, path);
}

void ospf_table_free(struct ospf_table *table)
{
    free(table->entries.items);
    free(table->paths.items);
    free(table->index);
}
