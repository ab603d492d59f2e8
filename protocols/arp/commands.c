/* arp show, add, del and resolve. */
#include "base/command/call.h"
#include "base/command/config.h"
#include "base/text/json.h"
#include "protocols/arp/state.h"
#include "protocols/routing/rib/rib.h"

typedef VECTOR(struct neighbour_entry) entries_t;

static int compare_entries(const void *left, const void *right)
{
    const struct neighbour_entry *a = left, *b = right;
    int order = address_compare(a->address, b->address);
    return order ? order : a->iface - b->iface;
}

/* A sorted copy of the IPv4 entries, to be read without the lock. */
static entries_t copy_table(struct arp *arp)
{
    entries_t copy = {0};
    core_lock(arp->core);
    for (const struct neighbour_entry *entry = arp->neighbours->entries; entry;
         entry = entry->hh.next)
        if (entry->address.family == FAMILY_IP4)
            VECTOR_PUSH(&copy, *entry);
    core_unlock(arp->core);
    if (copy.count)
        qsort(copy.items, copy.count, sizeof *copy.items, compare_entries);
    return copy;
}

static const char *state_name(const struct neighbour_entry *entry)
{
    if (entry->state == NEIGHBOUR_LEARNED)
        return entry->tries ? "checking" : "reachable";
    return entry->state == NEIGHBOUR_STATIC ? "static" : "resolving";
}

static json_t *entry_to_json(const struct arp *arp, const struct neighbour_entry *entry)
{
    const struct iface *iface = core_iface(arp->core, entry->iface);
    nanos_t left = MAX(entry->neighbour.used + arp->neighbours->timeout - node_now(arp->node), 0);
    left -= left % (100 * MILLISECOND);
    return json_pack(
        "{so so so ss so si}", "address", json_ip4(address_to_ip4(entry->address)), "mac",
        entry->state == NEIGHBOUR_RESOLVING ? json_null() : json_mac(neighbour_mac(entry)),
        "interface", json_text(iface ? iface->name : NULL), "state", state_name(entry),
        "seconds_left", entry->state == NEIGHBOUR_LEARNED ? json_seconds(left) : json_null(),
        "waiting", (int)entry->waiting.count);
}

static bool is_selected(const struct call *call, const struct neighbour_entry *entry)
{
    const struct iface *iface = call_iface(call, "IF");
    ip4_t address = address_to_ip4(entry->address);
    return entry->address.family == FAMILY_IP4 && address == call_ip(call, "IP", address) &&
           (!iface || iface->index == entry->iface) &&
           (!call_has(call, "-unbound") || !entry->iface);
}

static bool run_show(struct call *call)
{
    entries_t entries = copy_table(call->context);
    json_t *rows = reply_array(call, "entries");
    VECTOR_FOREACH (entry, &entries)
        if (is_selected(call, entry))
            json_array_append_new(rows, entry_to_json(call->context, entry));
    free(entries.items);
    return true;
}

/* The interface on whose link the address lies, or NULL. */
static struct iface *link_of(const struct node *node, ip4_t address)
{
    GNET_FOREACH (iface, node)
        if (iface_subnet_of(iface, address_from_ip4(address)))
            return iface;

    struct route route;
    if (!rib_lookup(node_module(node, &rib_module), address_from_ip4(address), &route))
        return NULL;
    for (unsigned i = 0; i < route.nexthop_count; i++)
        if (!nexthop_has_gateway(&route.nexthops[i]) ||
            address_to_ip4(route.nexthops[i].gateway) == address)
            return core_iface(node->core, route.nexthops[i].iface);
    return NULL;
}

static struct iface *chosen_link(const struct call *call, ip4_t address)
{
    if (call_has(call, "IF") || call_has(call, "-unbound"))
        return call_iface(call, "IF");
    return link_of(call->node, address);
}

static bool run_add(struct call *call)
{
    ip4_t address = call_ip(call, "IP", 0);
    return arp_add_static(call->context, chosen_link(call, address), address,
                          call_value(call, "MAC")->mac, &call->error);
}

static bool run_del(struct call *call)
{
    struct arp *arp = call->context;
    unsigned deleted = 0;
    struct neighbour_entry *entry, *next;
    core_lock(arp->core);
    HASH_ITER (hh, arp->neighbours->entries, entry, next) {
        if (is_selected(call, entry)) {
            neighbour_remove(arp->neighbours, entry, DROP_ARP_UNRESOLVED);
            deleted++;
        }
    }
    core_unlock(arp->core);
    if (!deleted && call_has(call, "IP"))
        return fail(&call->error, "there is no ARP entry for %s; `arp show` lists them",
                    IP4_TEXT(call_ip(call, "IP", 0)));
    return true;
}

struct resolution {
    struct call *call;
    struct arp_query query;
};

static void resolved(void *context, const struct mac *mac)
{
    struct resolution *resolution = context;
    struct call *call = resolution->call;
    reply_set(call, "mac", mac ? json_mac(*mac) : json_null());
    if (!mac)
        reply_negative(call, "%s does not answer ARP", resolution->query.key.text);
    free(resolution);
    call_finish(call);
}

static void stop_resolving(void *state)
{
    struct resolution *resolution = state;
    arp_query_cancel(&resolution->query);
    resolved(resolution, NULL);
}

static bool run_resolve(struct call *call)
{
    static const struct call_hooks hooks = {.stop = stop_resolving};
    ip4_t address = call_ip(call, "IP", 0);
    const struct iface *iface = chosen_link(call, address);
    if (!iface)
        return fail(&call->error, "%s is on none of this node's links; name one with -dev",
                    IP4_TEXT(address));
    if (iface_is_loopback(iface) || iface_has_address(iface, address_from_ip4(address)))
        return fail(&call->error, "%s belongs to %s of this node; give a neighbour's address",
                    IP4_TEXT(address), iface->name);
    if (!iface->running)
        return fail(&call->error, "%s is down or has no carrier; see `ifconfig show`", iface->name);

    reply_set(call, "address", json_ip4(address));
    reply_set(call, "interface", json_text(iface->name));
    struct mac mac;
    if (arp_resolve(call->context, iface, address, &mac)) {
        reply_set(call, "mac", json_mac(mac));
        return true;
    }
    struct resolution *resolution = NEW(struct resolution);
    resolution->call = call;
    arp_query_start(&resolution->query, iface, address, resolved, resolution);
    call_continue(call, &hooks, resolution);
    return true;
}

static void list_entry(const struct arp *arp, const struct neighbour_entry *entry,
                       struct config *out)
{
    const struct iface *iface = core_iface(arp->core, entry->iface);
    struct word place = word_printf("%s%s", iface ? " -dev " : "", iface ? iface->name : "");
    config_add(out, "arp add -ip %s -mac %s%s", ADDRESS_TEXT(entry->address),
               MAC_TEXT(neighbour_mac(entry)), place.text);
    config_undo(out, "arp del -ip %s%s", ADDRESS_TEXT(entry->address),
                iface ? place.text : " -unbound");
    config_overwrites(out, "arp %s%s", ADDRESS_TEXT(entry->address), place.text);
    config_in_list(out, "arp %s", ADDRESS_TEXT(entry->address));
    if (!iface)
        config_remark(out, "-unbound");
}

/* An entry without an interface comes last, since adding one with an interface would take it over.
 */
void arp_list_config(void *state, struct config *out)
{
    entries_t entries = copy_table(state);
    VECTOR_FOREACH (entry, &entries)
        if (entry->state == NEIGHBOUR_STATIC && entry->iface)
            list_entry(state, entry, out);
    VECTOR_FOREACH (entry, &entries)
        if (entry->state == NEIGHBOUR_STATIC && !entry->iface)
            list_entry(state, entry, out);
    free(entries.items);
}

#define NEIGHBOUR_ARGUMENTS                                   \
    {"IP", ARG_IP, "the neighbour's address"},                \
    {                                                         \
        "IF", ARG_INTERFACE, "the interface that leads to it" \
    }

const struct command arp_commands[] = {
    {"arp show [-ip IP] [-dev IF]", "List the neighbours, and the seconds that each has left.",
     run_show, ARGUMENTS(NEIGHBOUR_ARGUMENTS)},
    {"arp add -ip IP -mac MAC [-dev IF | -unbound]",
     "Add an entry that never expires or changes. With -unbound, or if the address is on no link, "
     "the first interface that needs it takes it.",
     run_add, ARGUMENTS(NEIGHBOUR_ARGUMENTS, {"MAC", ARG_MAC, "its MAC"})},
    {"arp del [-ip IP] [-dev IF | -unbound]",
     "Delete one entry, those of an interface, or all. -unbound picks those that have no "
     "interface.",
     run_del, ARGUMENTS(NEIGHBOUR_ARGUMENTS)},
    {"arp resolve IP [-dev IF]", "Find a neighbour's MAC, asking for it if it is not known.",
     run_resolve, ARGUMENTS(NEIGHBOUR_ARGUMENTS)},
    {0},
};
