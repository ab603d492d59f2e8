#include "protocols/routing/rib/attributes.h"

#include <string.h>

#include "base/random.h"

/* Its words are the attributes in order of ID: each its size, then its value padded with zeros. */
struct attributes {
    uint32_t references, index, word_count;
    uint32_t present; /* a bit for each ID */
    struct attribute_store *store;
    uint32_t words[];
};

_Static_assert(ATTRIBUTE_COUNT <= 32, "`present` has a bit for each attribute");

enum { SIZE_AT, HEADER_WORDS };

static size_t words_for(size_t size)
{
    return HEADER_WORDS + (size + sizeof(uint32_t) - 1) / sizeof(uint32_t);
}

struct attribute attributes_get(const struct attributes *set, enum attribute_id id)
{
    if (!set || !(set->present >> id & 1))
        return (struct attribute){id};
    const uint32_t *place = set->words;
    for (uint32_t before = set->present & ((1U << id) - 1); before; before &= before - 1)
        place += words_for(place[SIZE_AT]);
    return (struct attribute){id, place[SIZE_AT], place + HEADER_WORDS};
}

uint32_t attributes_number(const struct attributes *set, enum attribute_id id, uint32_t fallback)
{
    struct attribute found = attributes_get(set, id);
    return found.size == sizeof(uint32_t) ? *(const uint32_t *)found.value : fallback;
}

/* NULL if every attribute is absent. */
static struct attributes *pack(const struct attribute all[ATTRIBUTE_COUNT])
{
    size_t word_count = 0;
    for (unsigned id = 0; id < ATTRIBUTE_COUNT; id++)
        word_count += all[id].value ? words_for(all[id].size) : 0;
    if (word_count == 0)
        return NULL;

    struct attributes *set = xcalloc(1, sizeof *set + word_count * sizeof *set->words);
    for (unsigned id = 0; id < ATTRIBUTE_COUNT; id++) {
        if (!all[id].value)
            continue;
        uint32_t *place = &set->words[set->word_count];
        set->present |= 1U << id;
        place[SIZE_AT] = (uint32_t)all[id].size;
        memcpy(place + HEADER_WORDS, all[id].value, all[id].size);
        set->word_count += (uint32_t)words_for(all[id].size);
    }
    return set;
}

static void give_index(struct attribute_store *store, struct attributes *set)
{
    if (store->free_indexes.count) {
        set->index = store->free_indexes.items[--store->free_indexes.count];
        store->by_index.items[set->index - 1] = set;
    } else {
        VECTOR_PUSH(&store->by_index, set);
        set->index = (uint32_t)store->by_index.count;
    }
}

static uint32_t hash_of(const struct attributes *set)
{
    uint64_t hash = set->present;
    for (size_t i = 0; i < set->word_count; i++)
        hash += hash_mix((uint64_t)i << 32 | set->words[i]);
    return (uint32_t)hash;
}

/* Takes `set`, and returns it or the equal one that exists. */
static const struct attributes *intern(struct attribute_store *store, struct attributes *set)
{
    uint32_t hash = hash_of(set);
    for (uint32_t probes = 0, index;
         (index = hash_index_next(&store->by_content, hash, &probes));) {
        const struct attributes *known = store->by_index.items[index - 1];
        if (known->present == set->present && known->word_count == set->word_count &&
            memcmp(known->words, set->words, set->word_count * sizeof *set->words) == 0) {
            free(set);
            return attributes_hold(known);
        }
    }
    set->store = store;
    give_index(store, set);
    hash_index_add(&store->by_content, hash, set->index);
    return attributes_hold(set);
}

const struct attributes *attributes_with(struct attribute_store *store,
                                         const struct attributes *base,
                                         const struct attribute *changes, size_t count)
{
    if (!base && count == 1 && !changes->value)
        return NULL; /* as for most routes, which have no tag */
    struct attribute all[ATTRIBUTE_COUNT];
    for (unsigned id = 0; id < ATTRIBUTE_COUNT; id++)
        all[id] = attributes_get(base, id);
    for (size_t i = 0; i < count; i++)
        all[changes[i].id] = changes[i];
    struct attributes *set = pack(all);
    return set ? intern(store, set) : NULL;
}

const struct attributes *attributes_with_tag(struct attribute_store *store,
                                             const struct attributes *base, uint32_t tag)
{
    struct attribute change = {ATTRIBUTE_TAG, sizeof tag, tag ? &tag : NULL};
    return attributes_with(store, base, &change, 1);
}

/* Holders see a set as constant. Only its count changes, here. */
static struct attributes *writable(const struct attributes *set)
{
    return (struct attributes *)set;
}

const struct attributes *attributes_hold(const struct attributes *set)
{
    if (set)
        writable(set)->references++;
    return set;
}

void attributes_release(const struct attributes *set)
{
    struct attributes *last = writable(set);
    if (!last || --last->references)
        return;
    VECTOR_PUSH(&last->store->free_indexes, last->index);
    hash_index_remove(&last->store->by_content, hash_of(last), last->index);
    free(last);
}

uint32_t attributes_index(const struct attributes *set)
{
    return set ? set->index : 0;
}

const struct attributes *attributes_at(const struct attribute_store *store, uint32_t index)
{
    return index ? store->by_index.items[index - 1] : NULL;
}

void attributes_prefetch(const struct attribute_store *store, const uint32_t *indexes, size_t count)
{
    for (size_t i = 0; i < count; i++)
        if (indexes[i])
            __builtin_prefetch(&store->by_index.items[indexes[i] - 1]);
    for (size_t i = 0; i < count; i++)
        if (indexes[i])
            __builtin_prefetch(store->by_index.items[indexes[i] - 1]);
}

static json_t *numbers_to_json(struct attribute attribute)
{
    const uint32_t *numbers = attribute.value;
    json_t *array = json_array();
    for (size_t i = 0; i < attribute.size / sizeof *numbers; i++)
        json_array_append_new(array, json_integer(numbers[i]));
    return array;
}

void attributes_to_json(const struct attributes *set, json_t *object)
{
#define ATTRIBUTE_ROW(symbol, name, type) {name, ATTRIBUTE_##type},
    static const struct {
        const char *name;
        enum attribute_type type;
    } rows[] = {ATTRIBUTES(ATTRIBUTE_ROW)};

    for (unsigned id = 0; id < ATTRIBUTE_COUNT; id++) {
        struct attribute found = attributes_get(set, id);
        if (found.value && rows[id].type == ATTRIBUTE_NUMBER)
            json_object_set_new(object, rows[id].name, json_integer(attributes_number(set, id, 0)));
        else if (found.value && rows[id].type == ATTRIBUTE_NUMBERS)
            json_object_set_new(object, rows[id].name, numbers_to_json(found));
    }
}

void attribute_store_free(struct attribute_store *store)
{
    free(store->by_content.slots);
    free(store->by_index.items);
    free(store->free_indexes.items);
}
