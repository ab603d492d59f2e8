#include "protocols/bgp/routes/table.h"

static uint32_t *bucket_of(const struct bgp_table *table, const uint32_t *words, unsigned length)
{
    uint64_t hash = hash_mix(table->seed + ((uint64_t)words[0] << 32 | words[1]));
    hash = hash_mix(hash + ((uint64_t)words[2] << 32 | words[3]) + length);
    return &table->buckets[hash & (table->bucket_count - 1)];
}

struct destination *destination_find(const struct bgp_table *table, struct prefix prefix)
{
    uint32_t link = table->used ? *bucket_of(table, prefix.address.words, prefix.length) : 0;
    while (link) {
        struct destination *destination = &table->destinations.items[link - 1];
        if (memcmp(destination->words, prefix.address.words, sizeof destination->words) == 0 &&
            destination->length == prefix.length && destination->family == prefix.address.family)
            return destination;
        link = destination->next;
    }
    return NULL;
}

void destinations_prefetch(const struct bgp_table *table, const struct prefix *prefixes,
                           size_t count)
{
    for (size_t i = 0; i < count && table->used; i++)
        __builtin_prefetch(bucket_of(table, prefixes[i].address.words, prefixes[i].length));
    for (size_t i = 0; i < count && table->used; i++) {
        uint32_t link = *bucket_of(table, prefixes[i].address.words, prefixes[i].length);
        if (link)
            __builtin_prefetch(&table->destinations.items[link - 1].next);
    }
}

static void enter_bucket(struct bgp_table *table, struct destination *destination)
{
    uint32_t *bucket = bucket_of(table, destination->words, destination->length);
    destination->next = *bucket;
    *bucket = destination_id(table, destination) + 1;
}

static void grow_buckets(struct bgp_table *table)
{
    table->bucket_count = MAX(2 * table->bucket_count, 8);
    free(table->buckets);
    table->buckets = xcalloc(table->bucket_count, sizeof *table->buckets);
    VECTOR_FOREACH (destination, &table->destinations)
        if (destination->family)
            enter_bucket(table, destination);
}

struct destination *destination_get(struct bgp_table *table, struct prefix prefix)
{
    struct destination *destination = destination_find(table, prefix);
    if (destination)
        return destination;
    if (table->used++ == table->bucket_count)
        grow_buckets(table);
    if (!table->unused) {
        VECTOR_PUSH(&table->destinations, (struct destination){0});
        table->unused = (uint32_t)table->destinations.count;
    }
    destination = &table->destinations.items[table->unused - 1];
    table->unused = destination->next;
    *destination = (struct destination){.length = (uint8_t)prefix.length,
                                        .family = (uint8_t)prefix.address.family};
    memcpy(destination->words, prefix.address.words, sizeof destination->words);
    enter_bucket(table, destination);
    return destination;
}

void destination_remove(struct bgp_table *table, struct destination *destination)
{
    uint32_t own = destination_id(table, destination) + 1;
    uint32_t *link = bucket_of(table, destination->words, destination->length);
    while (*link != own)
        link = &table->destinations.items[*link - 1].next;
    *link = destination->next;
    *destination = (struct destination){.next = table->unused};
    table->unused = own;
    if (--table->used == 0)
        bgp_table_free(table);
}

void bgp_table_free(struct bgp_table *table)
{
    free(table->destinations.items);
    free(table->buckets);
    *table = (struct bgp_table){.seed = table->seed};
}

struct path *destination_add_path(struct bgp_table *table, struct destination *destination)
{
    size_t count = destination->path_count++;
    table->path_count++;
    if (count == 0)
        return &destination->one;
    if (count == 1)
        destination->many = xmemdup(&destination->one, sizeof(struct path));
    destination->many = xreallocarray(destination->many, count + 1, sizeof(struct path));
    return &destination->many[count];
}

void destination_remove_path(struct bgp_table *table, struct destination *destination,
                             struct path *path)
{
    struct path *paths = destination_paths(destination);
    *path = paths[--destination->path_count];
    table->path_count--;
    if (destination->path_count == 1) {
        destination->one = paths[0];
        free(paths);
    }
}
