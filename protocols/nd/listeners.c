/*
 * Multicast listener discovery, a listener's part (RFC 3810, 6). A node reports each group when it
 * joins or leaves it, and when a query asks. It speaks version 1 (RFC 2710) while a querier does.
 */
#include "protocols/nd/state.h"

#define ALL_MLD_ROUTERS ((struct address){{0xff020000, 0, 0, 0x16}, FAMILY_IP6})
#define REPORT_INTERVAL SECOND
#define OLDER_QUERIER_TIMEOUT (260 * SECOND)

enum { ROBUSTNESS = 2, RECORD_COUNT_AT = 6, RECORDS_MAX = 60 };

/* A node that listens to every source "excludes none", and one that has left "includes none". */
enum record_type { NO_RECORD, MODE_IS_EXCLUDE = 2, CHANGE_TO_INCLUDE, CHANGE_TO_EXCLUDE };

static struct group *find_group(const struct listeners *listeners, struct address address)
{
    VECTOR_FOREACH (group, &listeners->groups)
        if (address_equal(group->address, address))
            return group;
    return NULL;
}

static bool listens_to_routers_group(const struct nd_link *link)
{
    return link->runs && (ip_is_forwarding(link->nd->ip) || link->advertiser.configured ||
                          link->needs[ND_ADVERTISEMENTS]);
}

static bool is_needed(const struct nd_link *link, struct address group)
{
    VECTOR_FOREACH (address, &link->addresses)
        if (address_equal(group, ip6_solicited_node(address->own.prefix.address)))
            return true;
    return address_equal(group, IP6_ALL_ROUTERS) && listens_to_routers_group(link);
}

static void note_change(struct listeners *listeners, struct group *group)
{
    group->changes_due = ROBUSTNESS;
    listeners->change_at = 0;
}

static void mention(struct listeners *listeners, struct address address)
{
    if (!find_group(listeners, address))
        VECTOR_PUSH(&listeners->groups, (struct group){address});
}

/* Every node is in the group of all nodes, which is never reported. */
static void update_groups(struct nd_link *link)
{
    struct listeners *listeners = &link->listeners;
    VECTOR_FOREACH (address, &link->addresses)
        mention(listeners, ip6_solicited_node(address->own.prefix.address));
    mention(listeners, IP6_ALL_ROUTERS);

    VECTOR_FOREACH (group, &listeners->groups) {
        if (group->is_joined == is_needed(link, group->address))
            continue;
        group->is_joined = !group->is_joined;
        (group->is_joined ? ip_join : ip_leave)(link->nd->ip, link->iface, group->address);
        note_change(listeners, group);
    }
}

/* What is to be said about a group now. It then counts as said. */
static enum record_type take_record(struct group *group, bool answers)
{
    if (answers) {
        bool is_due = group->is_asked_for && group->is_joined;
        group->is_asked_for = false;
        return is_due ? MODE_IS_EXCLUDE : NO_RECORD;
    }
    if (!group->changes_due)
        return NO_RECORD;
    group->changes_due--;
    return group->is_joined ? CHANGE_TO_EXCLUDE : CHANGE_TO_INCLUDE;
}

static void report_version1(struct nd_link *link, bool answers)
{
    VECTOR_FOREACH (group, &link->listeners.groups) {
        if (!take_record(group, answers))
            continue;
        struct nd_draft draft;
        struct writer *out = nd_begin(&draft, group->is_joined ? MLD_V1_REPORT : MLD_V1_DONE);
        write_u32(out, 0);
        nd_write_address(out, group->address);
        nd_link_send(link, iface_link_local(link->iface),
                     group->is_joined ? group->address : IP6_ALL_ROUTERS, &draft);
    }
}

static void report_version2(struct nd_link *link, bool answers)
{
    __auto_type groups = &link->listeners.groups;
    for (size_t next = 0; next < groups->count;) {
        struct nd_draft draft;
        struct writer *out = nd_begin(&draft, MLD_V2_REPORT);
        uint16_t records = 0;
        write_u32(out, 0);
        for (; next < groups->count && records < RECORDS_MAX; next++) {
            enum record_type type = take_record(&groups->items[next], answers);
            if (!type)
                continue;
            write_u32(out, (uint32_t)type << 24); /* and no sources */
            nd_write_address(out, groups->items[next].address);
            records++;
        }
        store_be16(draft.bytes + RECORD_COUNT_AT, records);
        if (records)
            nd_link_send(link, iface_link_local(link->iface), ALL_MLD_ROUTERS, &draft);
    }
}

static nanos_t random_time(const struct nd_link *link, nanos_t longest)
{
    struct node *node = link->nd->node;
    return node_now(node) + (nanos_t)(random_fraction(&node->random) * (double)longest);
}

static void send_reports(struct nd_link *link)
{
    struct listeners *listeners = &link->listeners;
    nanos_t now = node_now(link->nd->node);
    __auto_type report = now < listeners->version1_until ? report_version1 : report_version2;
    if (listeners->answer_at <= now) {
        report(link, true);
        listeners->answer_at = NEVER;
    }
    if (listeners->change_at > now)
        return;
    report(link, false);
    listeners->change_at = NEVER;
    VECTOR_FOREACH (group, &listeners->groups)
        if (group->changes_due && listeners->change_at == NEVER)
            listeners->change_at = random_time(link, REPORT_INTERVAL);
}

nanos_t nd_review_groups(struct nd_link *link)
{
    struct listeners *listeners = &link->listeners;
    bool can_send = link->iface->running && !nd_obstacle(link->iface);
    bool has_source = iface_link_local(link->iface).family;
    update_groups(link);
    /* Routers ignore a report from ::, so it is repeated once there is an address (5.2.13). */
    VECTOR_FOREACH (group, &listeners->groups)
        if (group->is_joined && (link->starts_anew || (has_source && !listeners->had_source)))
            note_change(listeners, group);
    listeners->had_source = has_source;
    if (can_send)
        send_reports(link);

    for (size_t i = listeners->groups.count; i-- > 0;) {
        const struct group *group = &listeners->groups.items[i];
        if (!group->is_joined && (!group->changes_due || !can_send))
            VECTOR_REMOVE(&listeners->groups, i);
    }
    return can_send ? MIN(listeners->change_at, listeners->answer_at) : NEVER;
}

/* The answer waits a random time, so that a whole LAN does not speak at once. */
void nd_take_query(struct nd_link *link, const struct nd_message *query)
{
    struct listeners *listeners = &link->listeners;
    if (query->is_version1)
        listeners->version1_until = node_now(link->nd->node) + OLDER_QUERIER_TIMEOUT;
    VECTOR_FOREACH (group, &listeners->groups)
        if (address_is_unspecified(query->target) || address_equal(query->target, group->address))
            group->is_asked_for = true;
    nanos_t answer_at = random_time(link, query->longest_delay);
    listeners->answer_at = MIN(listeners->answer_at, answer_at);
}
