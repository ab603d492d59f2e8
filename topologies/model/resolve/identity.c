/*
 * Recognising the nodes, links and segments of a running lab in an edited topology.
 *
 * A node is known by its name, and a link by the nodes that it joins. That leaves three things in
 * doubt: parallel links, the nameless switch of a LAN, and segments that split or merge. For each,
 * every possible pair of a new one and an old one gets a score, and the best pairs are taken first.
 */
#include "base/random.h"
#include "topologies/model/resolve/resolve.h"
#include "topologies/model/settings.h"

#define UNMATCHED SIZE_MAX

/* What each likeness adds to the score of a pair of links. It outweighs all those below it. */
enum { SAME_ENTRY = 1000, SAME_GIVEN_VALUE = 50, SAME_SETTING = 1 };

struct pair {
    size_t edited, running; /* indexes */
    int score;              /* the scores of one pair are added up */
    int handicap;           /* and this is taken off once */
};

struct pairs {
    VECTOR(struct pair) list;
};

static int compare_indexes(const void *left, const void *right)
{
    const struct pair *a = left, *b = right;
    if (a->edited != b->edited)
        return a->edited < b->edited ? -1 : 1;
    return (a->running > b->running) - (a->running < b->running);
}

static int compare_scores(const void *left, const void *right)
{
    const struct pair *a = left, *b = right;
    int difference = (b->score - b->handicap) - (a->score - a->handicap);
    return difference ? difference : compare_indexes(a, b);
}

static void rank(struct pairs *pairs)
{
    struct pair *items = pairs->list.items;
    if (!items)
        return;
    qsort(items, pairs->list.count, sizeof *items, compare_indexes);
    size_t kept = 1;
    for (size_t i = 1; i < pairs->list.count; i++) {
        if (compare_indexes(&items[kept - 1], &items[i]) == 0)
            items[kept - 1].score += items[i].score;
        else
            items[kept++] = items[i];
    }
    pairs->list.count = kept;
    qsort(items, kept, sizeof *items, compare_scores);
}

/* Frees the pairs. Returns the running index, or UNMATCHED, for each edited one; to be freed. */
static size_t *choose_best(struct pairs *pairs, size_t edited_count, size_t running_count)
{
    size_t *chosen = xcalloc(edited_count, sizeof *chosen);
    bool *taken = xcalloc(running_count, sizeof *taken);
    for (size_t i = 0; i < edited_count; i++)
        chosen[i] = UNMATCHED;
    rank(pairs);
    VECTOR_FOREACH (pair, &pairs->list) {
        if (chosen[pair->edited] == UNMATCHED && !taken[pair->running]) {
            chosen[pair->edited] = pair->running;
            taken[pair->running] = true;
        }
    }
    free(taken);
    free(pairs->list.items);
    return chosen;
}

static uint64_t hash_text(uint64_t hash, const char *text)
{
    return hash_bytes(hash, text, strlen(text) + 1);
}

static uint64_t hash_prefix(uint64_t hash, struct prefix4 prefix)
{
    return hash_mix(hash + ((uint64_t)prefix.length << 32 | prefix.address));
}

static uint64_t digest_end(const struct topo_end *end)
{
    uint64_t hash = hash_text(0, end->node->nameless ? "" : end->node->name);
    hash = hash_text(hash, end->pinned ? end->interface : "");
    hash = hash_bytes(hash_prefix(hash, end->address), end->mac.bytes, sizeof end->mac.bytes);
    if (end->address6.address.family)
        hash = hash_bytes(hash, &end->address6, sizeof end->address6);
    for (enum setting_key key = 0; key < SETTINGS; key++)
        if (!link_setting_is_default(&end->settings, key))
            hash = hash_text(hash + key, link_setting_word(&end->settings, key).text);
    return hash_mix(hash);
}

uint64_t link_digest(const struct topo_link *link)
{
    /* A sum, so that the order of the ends does not count. */
    uint64_t hash = digest_end(&link->ends[0]) + digest_end(&link->ends[1]);
    hash = hash_prefix(hash + link->area, link->subnet);
    hash = hash_mix(hash + ((uint64_t)link->vlan << 16 | link->wire << 1 | link->down));
    VECTOR_FOREACH (vlan, &link->trunk)
        hash = hash_mix(hash + *vlan);
    if (link->subnet6.length)
        hash = hash_bytes(hash, &link->subnet6, sizeof link->subnet6);
    if (link->native || link->dhcp)
        hash = hash_mix(hash + ((uint64_t)link->native << 1 | link->dhcp));
    return hash;
}

/* A LAN is most like the switch that had the same members and no others. */
static void pair_lan(const struct topology *edited, const struct topo_node *lan,
                     struct pairs *pairs)
{
    VECTOR_FOREACH (port, &lan->ends) {
        const struct topo_node *member = topo_end_peer(*port)->node->previous;
        for (size_t i = 0; member && i < member->ends.count; i++) {
            const struct topo_end *old = topo_end_peer(member->ends.items[i]);
            const struct topo_node *namesake = topology_find(edited, old->node->name, NULL);
            if (old->node->kind != KIND_SWITCH || (namesake && !namesake->nameless))
                continue;
            VECTOR_PUSH(&pairs->list,
                        (struct pair){lan->index, old->node->index,
                                      2 + (old->link->digest == (*port)->link->digest),
                                      (int)(lan->ends.count + old->node->ends.count)});
        }
    }
}

static void name_lans(struct topology *edited, const struct topology *running)
{
    HASH_CLEAR(hh, edited->by_name);
    VECTOR_FOREACH (node, &edited->nodes)
        if (!(*node)->nameless)
            topology_index_node(edited, *node);
    unsigned number = 0;
    VECTOR_FOREACH (each, &edited->nodes) {
        struct topo_node *lan = *each;
        if (!lan->nameless)
            continue;
        struct word fresh = {""};
        while (!lan->previous && (!fresh.text[0] || topology_find(edited, fresh.text, NULL) ||
                                  topology_find(running, fresh.text, NULL)))
            fresh = word_printf("lan%u", ++number);
        free(lan->name);
        lan->name = xstrdup(lan->previous ? lan->previous->name : fresh.text);
        topology_index_node(edited, lan);
    }
}

void match_nodes(struct topology *edited, const struct topology *running)
{
    VECTOR_FOREACH (node, &edited->nodes)
        if (!(*node)->nameless)
            (*node)->previous = topology_find(running, (*node)->name, NULL);

    struct pairs pairs = {0};
    VECTOR_FOREACH (node, &edited->nodes)
        if ((*node)->nameless)
            pair_lan(edited, *node, &pairs);
    size_t *chosen = choose_best(&pairs, edited->nodes.count, running->nodes.count);
    for (size_t i = 0; i < edited->nodes.count; i++)
        if (chosen[i] != UNMATCHED)
            edited->nodes.items[i]->previous = running->nodes.items[chosen[i]];
    free(chosen);
    name_lans(edited, running);
}

/* A value that the file gives speaks for a pair or against it. */
static int weigh(bool given, bool same)
{
    return !given ? 0 : same ? SAME_GIVEN_VALUE : -SAME_GIVEN_VALUE;
}

static int score_ends(const struct topo_end *end, const struct topo_end *old)
{
    int score = weigh(end->pinned, strcmp(end->interface, old->interface) == 0) +
                weigh(end->address.address, end->address.address == old->address.address) +
                weigh(topo_end_has_mac(end), mac_equal(end->mac, old->mac));
    for (enum setting_key key = 0; key < SETTINGS; key++)
        score += SAME_SETTING * link_setting_equal(&end->settings, &old->settings, key);
    return score;
}

static int score_links(const struct topo_end *end, const struct topo_end *old)
{
    const struct topo_link *link = end->link, *was = old->link;
    return SAME_ENTRY * (link->digest == was->digest) + score_ends(end, old) +
           score_ends(topo_end_peer(end), topo_end_peer(old)) +
           weigh(link->subnet.length, prefix4_equal(link->subnet, was->subnet)) +
           weigh(link->vlan, link->vlan == was->vlan) +
           SAME_SETTING * ((link->wire == was->wire) + (link->down == was->down) +
                           (!link->trunk.count == !was->trunk.count));
}

static void pair_link(const struct topo_link *link, struct pairs *pairs)
{
    const struct topo_node *a = link->ends[0].node->previous, *b = link->ends[1].node->previous;
    if (!a || !b)
        return;
    /* The search starts at the node with fewer links. */
    const struct topo_end *end = &link->ends[b->ends.count < a->ends.count];
    VECTOR_FOREACH (old, &end->node->previous->ends)
        if (topo_end_peer(*old)->node == topo_end_peer(end)->node->previous)
            VECTOR_PUSH(&pairs->list,
                        (struct pair){link->index, (*old)->link->index, score_links(end, *old)});
}

static void succeed(struct topo_link *link, const struct topo_link *old)
{
    link->id = old->id;
    for (struct topo_end *end = link->ends; end < link->ends + 2; end++) {
        end->previous = &old->ends[old->ends[0].node != end->node->previous];
        if (link->wire == WIRE_UDP)
            end->udp_port = end->previous->udp_port;
    }
}

void match_links(struct topology *edited, const struct topology *running)
{
    struct pairs pairs = {0};
    VECTOR_FOREACH (link, &edited->links)
        pair_link(*link, &pairs);
    size_t *chosen = choose_best(&pairs, edited->links.count, running->links.count);

    size_t unused_id = 0;
    VECTOR_FOREACH (link, &running->links)
        unused_id = MAX(unused_id, (*link)->id + 1);
    for (size_t i = 0; i < edited->links.count; i++) {
        if (chosen[i] == UNMATCHED)
            edited->links.items[i]->id = unused_id++;
        else
            succeed(edited->links.items[i], running->links.items[chosen[i]]);
    }
    free(chosen);
}

/* A subnet goes where most of its interfaces went. */
void match_segments(struct topology *edited, const struct topology *running)
{
    struct pairs pairs = {0};
    VECTOR_FOREACH (segment, &edited->segments) {
        VECTOR_FOREACH (member, &(*segment)->members) {
            const struct topo_end *old = (*member)->previous;
            if (old && old->address.length && !(*segment)->subnet.length)
                VECTOR_PUSH(&pairs.list,
                            (struct pair){(*segment)->index, old->link->segment->index, 1});
        }
    }
    size_t *chosen = choose_best(&pairs, edited->segments.count, running->segments.count);
    for (size_t i = 0; i < edited->segments.count; i++)
        if (chosen[i] != UNMATCHED)
            edited->segments.items[i]->previous = running->segments.items[chosen[i]];
    free(chosen);
}
