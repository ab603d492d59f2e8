#include "protocols/conntrack/index.h"

#include "base/memory.h"
#include "base/net/ip4_header.h"
#include "base/random.h"

enum { BUCKETS_MIN = 16 };

struct held_key {
    struct keyed entry;
    unsigned holders;
};

static inline uint64_t word_pair(const struct tuple *tuple, unsigned word)
{
    return (uint64_t)tuple->source.words[word] << 32 | tuple->destination.words[word];
}

static inline uint64_t hash_of(const struct tuple *tuple)
{
    uint64_t hash = hash_mix(word_pair(tuple, 0));
    for (unsigned word = 1; tuple->source.family == FAMILY_IP6 && word < ADDRESS_WORDS; word++)
        hash = hash_mix(hash ^ word_pair(tuple, word));
    uint64_t ports = (uint64_t)tuple->source_port << 16 | tuple->destination_port;
    return hash_mix(hash ^ (ports << 32 | (uint64_t)tuple->protocol << 16 | tuple->query));
}

uint64_t tuple_hash(const struct tuple *tuple)
{
    return hash_of(tuple);
}

static inline struct keyed **bucket_of(const struct tuple_index *index, const struct tuple *key)
{
    return &index->buckets[hash_of(key) & (index->size - 1)];
}

struct keyed *index_find(const struct tuple_index *index, const struct tuple *key)
{
    struct keyed *entry = index->count ? *bucket_of(index, key) : NULL;
    while (entry && !tuple_equal(&entry->key, key))
        entry = entry->next;
    return entry;
}

/* It takes each packet for plain TCP or UDP. A wrong guess only fetches the wrong memory. */
void index_prefetch(const struct tuple_index *index, const struct batch *batch, size_t entry_size)
{
    struct keyed **buckets[BATCH_MAX];
    unsigned count = 0;
    for (unsigned i = 0; index->count && i < batch->count; i++) {
        const uint8_t *header = ip_header(batch->packets[i]), *ports = header + IP_HEADER_LENGTH;
        if (batch->packets[i]->data.length < ETHER_HEADER_LENGTH + IP_HEADER_LENGTH + 4)
            continue;
        struct tuple key = {address_from_ip4(ip_source(header)),
                            address_from_ip4(ip_destination(header)), load_be16(ports),
                            load_be16(ports + 2), header[IP_PROTOCOL_AT]};
        buckets[count] = bucket_of(index, &key);
        __builtin_prefetch(buckets[count++]);
    }
    for (unsigned i = 0; i < count; i++)
        for (size_t at = 0; *buckets[i] && at < entry_size; at += CACHE_LINE)
            __builtin_prefetch((const char *)*buckets[i] + at);
}

static void link_entry(struct tuple_index *index, struct keyed *entry)
{
    struct keyed **bucket = bucket_of(index, &entry->key);
    entry->next = *bucket;
    *bucket = entry;
}

static void grow(struct tuple_index *index)
{
    struct tuple_index old = *index;
    index->size = MAX(2 * old.size, (size_t)BUCKETS_MIN);
    index->buckets = xcalloc(index->size, sizeof(struct keyed *));
    for (size_t i = 0; i < old.size; i++)
        for (struct keyed *entry = old.buckets[i], *next; entry; entry = next) {
            next = entry->next;
            link_entry(index, entry);
        }
    free(old.buckets);
}

void index_add(struct tuple_index *index, struct keyed *entry)
{
    if (2 * index->count >= index->size)
        grow(index);
    link_entry(index, entry);
    index->count++;
}

void index_remove(struct tuple_index *index, struct keyed *entry)
{
    struct keyed **place = bucket_of(index, &entry->key);
    while (*place != entry)
        place = &(*place)->next;
    *place = entry->next;
    if (--index->count == 0) {
        free(index->buckets);
        *index = (struct tuple_index){0};
    }
}

void index_hold(struct tuple_index *set, const struct tuple *key)
{
    struct held_key *held = (struct held_key *)index_find(set, key);
    if (!held) {
        held = NEW(struct held_key);
        held->entry.key = *key;
        index_add(set, &held->entry);
    }
    held->holders++;
}

void index_release(struct tuple_index *set, const struct tuple *key)
{
    struct held_key *held = (struct held_key *)index_find(set, key);
    if (held && --held->holders == 0) {
        index_remove(set, &held->entry);
        free(held);
    }
}
