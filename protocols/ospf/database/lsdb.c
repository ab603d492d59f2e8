#include "protocols/ospf/database/lsdb.h"

#include "base/random.h"

#define SCOPE_AS ((uint64_t)1 << 32) /* above every area ID */

struct lsa_key lsa_key_of(ip4_t area, const struct lsa_header *header)
{
    uint64_t scope = header->type == LSA_EXTERNAL ? SCOPE_AS : area;
    return (struct lsa_key){scope << 8 | header->type, (uint64_t)header->id << 32 | header->router};
}

static bool is_below(const void *item, struct lsa_key key)
{
    const struct lsa_key *own = item;
    return own->scope_and_type == key.scope_and_type ? own->id_and_router < key.id_and_router
                                                     : own->scope_and_type < key.scope_and_type;
}

size_t lsa_key_position(const void *items, size_t count, size_t item_size, struct lsa_key key)
{
    const char *bytes = items;
    size_t low = 0;
    if (count == 0)
        return 0;
    for (; count > 1; count -= count / 2)
        low += is_below(bytes + (low + count / 2) * item_size, key) * (count / 2);
    return low + is_below(bytes + low * item_size, key);
}

static size_t position_of(const struct lsa_database *database, struct lsa_key key)
{
    return lsa_key_position(database->sorted.items, database->sorted.count, sizeof(struct lsa_item),
                            key);
}

static struct lsa *lsa_at(const struct lsa_database *database, size_t position, struct lsa_key key)
{
    bool found = position < database->sorted.count &&
                 lsa_key_equal(database->sorted.items[position].key, key);
    return found ? database->sorted.items[position].lsa : NULL;
}

struct lsa *lsa_find(const struct lsa_database *database, ip4_t area,
                     const struct lsa_header *header)
{
    struct lsa_key key = lsa_key_of(area, header);
    return lsa_at(database, position_of(database, key), key);
}

struct lsa_span lsas_of_type(const struct lsa_database *database, ip4_t area, enum lsa_type type)
{
    struct lsa_key key = lsa_key_of(area, &(struct lsa_header){.type = (uint8_t)type});
    size_t first = position_of(database, key);
    key.scope_and_type++;
    size_t count = position_of(database, key) - first;
    return (struct lsa_span){count ? database->sorted.items + first : NULL, count};
}

/* Counts an LSA in or out of the totals. */
static void account(struct lsa_database *database, const struct lsa_item *item, bool in)
{
    const struct lsa_header *header = &item->lsa->header;
    if (!lsa_is_live(item->lsa))
        return;
    database->live[header->type] += in ? 1 : SIZE_MAX;
    uint64_t name = hash_mix(hash_mix(item->key.scope_and_type) + item->key.id_and_router);
    database->digest ^= hash_mix(name + ((uint64_t)header->sequence << 16 | header->checksum));
}

static uint32_t take_slot(struct lsa_database *database)
{
    if (database->free_slots.count)
        return database->free_slots.items[--database->free_slots.count];
    VECTOR_PUSH(&database->slots, NULL);
    return (uint32_t)database->slots.count - 1;
}

struct lsa *lsa_store(struct lsa_database *database, ip4_t area, const struct lsa_header *header,
                      struct reader body, nanos_t now)
{
    struct lsa *lsa = xmalloc(sizeof *lsa + body.left);
    *lsa = (struct lsa){*header, header->type == LSA_EXTERNAL ? 0 : area, .installed = now};
    memcpy(lsa->body, body.next, body.left);

    struct lsa_item item = {lsa_key_of(area, header), lsa};
    size_t position = position_of(database, item.key);
    struct lsa *old = lsa_at(database, position, item.key);
    if (old) {
        lsa->slot = old->slot;
        account(database, &database->sorted.items[position], false);
        free(old);
        database->sorted.items[position] = item;
    } else {
        lsa->slot = take_slot(database);
        VECTOR_INSERT(&database->sorted, position, item);
    }
    database->slots.items[lsa->slot] = lsa;
    account(database, &item, true);
    return lsa;
}

void lsas_remove_marked(struct lsa_database *database)
{
    size_t kept = 0;
    VECTOR_FOREACH (item, &database->sorted) {
        if (!item->lsa->marked) {
            database->sorted.items[kept++] = *item;
            continue;
        }
        account(database, item, false);
        database->slots.items[item->lsa->slot] = NULL;
        VECTOR_PUSH(&database->free_slots, item->lsa->slot);
        free(item->lsa);
    }
    database->sorted.count = kept;
}

void lsas_clear(struct lsa_database *database)
{
    VECTOR_FOREACH (item, &database->sorted)
        free(item->lsa);
    free(database->sorted.items);
    free(database->slots.items);
    free(database->free_slots.items);
    *database = (struct lsa_database){0};
}

struct lsa_header lsa_header_at(const struct lsa *lsa, nanos_t now)
{
    struct lsa_header header = lsa->header;
    header.age = (uint16_t)MIN(header.age + (now - lsa->installed) / SECOND, MAX_AGE);
    return header;
}
