/* show, add, del and resolve, for the neighbours of one family. */
#include "protocols/neighbour/commands.h"

#include "base/text/json.h"
#include "protocols/neighbour/private.h"
#include "protocols/routing/rib/rib.h"

typedef VECTOR(struct neighbour_entry) entries_t;

static int compare_entries(const void *left, const void *right)
{
    const struct neighbour_entry *a = left, *b = right;
    int order = address_compare(a->address, b->address);
    return order ? order : a->iface - b->iface;
}

/* A sorted copy of the family's entries, to be read without the lock. */
static entries_t copy_table(const struct resolver *resolver)
{
    entries_t copy = {0};
    core_lock(resolver->table->core);
    for (const struct neighbour_entry *entry = resolver->table->entries; entry;
         entry = entry->hh.next)
        if (entry->address.family == resolver->family)
            VECTOR_PUSH(&copy, *entry);
    core_unlock(resolver->table->core);
    if (copy.count)
        qsort(copy.items, copy.count, sizeof *copy.items, compare_entries);
    return copy;
}

static const char *state_name(const struct neighbour_entry *entry)
{
    if (entry->state == NEIGHBOUR_LEARNED)
        return entry->tries ? "checking" : entry->is_stale ? "stale" : "reachable";
    return entry->state == NEIGHBOUR_STATIC ? "static" : "resolving";
}

static json_t *entry_to_json(const struct resolver *resolver, const struct neighbour_entry *entry)
{
    const struct iface *iface = core_iface(resolver->table->core, entry->iface);
    nanos_t left =
        MAX(entry->neighbour.used + resolver->table->timeout - node_now(resolver->table->node), 0);
    left -= left % (100 * MILLISECOND);
    return json_pack(
        "{so so so ss so si}", "address", json_address(entry->address), "mac",
        entry->state == NEIGHBOUR_RESOLVING ? json_null() : json_mac(neighbour_mac(entry)),
        "interface", json_text(iface ? iface->name : NULL), "state", state_name(entry),
        "seconds_left", entry->state == NEIGHBOUR_LEARNED ? json_seconds(left) : json_null(),
        "waiting", (int)entry->waiting.count);
}

/* None if it was not typed. */
static struct address typed_address(const struct call *call)
{
    const struct resolver *resolver = call->context;
    if (resolver->family == FAMILY_IP6 || !call_has(call, "IP"))
        return call_address(call, "IP");
    return address_from_ip4(call_ip(call, "IP", 0));
}

static bool check_family(struct call *call)
{
    const struct resolver *resolver = call->context;
    struct address address = typed_address(call);
    return !address.family || address.family == resolver->family ||
           fail(&call->error, "%s is an IPv4 address; use `arp`", ADDRESS_TEXT(address));
}

/* By -dev, or after the address. NULL if neither names one. */
static struct iface *typed_link(const struct call *call)
{
    return call_has(call, "IF") ? call_iface(call, "IF")
                                : core_iface(call->node->core, call_zone(call, "IP"));
}

static bool is_selected(const struct call *call, const struct neighbour_entry *entry)
{
    const struct resolver *resolver = call->context;
    const struct iface *iface = typed_link(call);
    return entry->address.family == resolver->family &&
           (!call_has(call, "IP") || address_equal(entry->address, typed_address(call))) &&
           (!iface || iface->index == entry->iface) &&
           (!call_has(call, "-unbound") || !entry->iface);
}

bool neighbour_run_show(struct call *call)
{
    if (!check_family(call))
        return false;
    entries_t entries = copy_table(call->context);
    json_t *rows = reply_array(call, "entries");
    VECTOR_FOREACH (entry, &entries)
        if (is_selected(call, entry))
            json_array_append_new(rows, entry_to_json(call->context, entry));
    free(entries.items);
    return true;
}

/* The interface on whose link the address lies, or NULL. */
static struct iface *link_of(const struct node *node, struct address address)
{
    struct iface *found = NULL;
    GNET_FOREACH (iface, node) {
        if (!iface_subnet_of(iface, address))
            continue;
        /* Every link has the link-local subnet. */
        if (found && address_is_link_local(address))
            return NULL;
        found = found ? found : iface;
    }
    if (found || address_is_link_local(address))
        return found;

    struct route route;
    if (!rib_lookup(node_module(node, &rib_module), address, &route))
        return NULL;
    for (unsigned i = 0; i < route.nexthop_count; i++)
        if (!nexthop_has_gateway(&route.nexthops[i]) ||
            address_equal(route.nexthops[i].gateway, address))
            return core_iface(node->core, route.nexthops[i].iface);
    return NULL;
}

static struct iface *chosen_link(const struct call *call, struct address address)
{
    if (typed_link(call) || call_has(call, "-unbound"))
        return typed_link(call);
    return link_of(call->node, address);
}

bool neighbour_run_add(struct call *call)
{
    struct address address = typed_address(call);
    const struct resolver *resolver = call->context;
    return check_family(call) &&
           neighbour_add_static(resolver->table, chosen_link(call, address), address,
                                call_value(call, "MAC")->mac, &call->error);
}

bool neighbour_run_del(struct call *call)
{
    const struct resolver *resolver = call->context;
    unsigned deleted = 0;
    struct neighbour_entry *entry, *next;
    core_lock(resolver->table->core);
    HASH_ITER (hh, resolver->table->entries, entry, next) {
        if (is_selected(call, entry)) {
            neighbour_remove(resolver->table, entry, resolver->unresolved);
            deleted++;
        }
    }
    core_unlock(resolver->table->core);
    if (!deleted && call_has(call, "IP"))
        return fail(&call->error, "there is no %s entry for %s; `%s show` lists them",
                    resolver->title, ADDRESS_TEXT(typed_address(call)), resolver->command);
    return true;
}

struct resolution {
    struct call *call;
    struct neighbour_query query;
};

static void resolved(void *context, const struct mac *mac)
{
    struct resolution *resolution = context;
    struct call *call = resolution->call;
    reply_set(call, "mac", mac ? json_mac(*mac) : json_null());
    if (!mac)
        reply_negative(call, "%s does not answer %s", resolution->query.key.text,
                       resolution->query.resolver->title);
    free(resolution);
    call_finish(call);
}

static void stop_resolving(void *state)
{
    struct resolution *resolution = state;
    neighbour_query_cancel(&resolution->query);
    resolved(resolution, NULL);
}

bool neighbour_run_resolve(struct call *call)
{
    static const struct call_hooks hooks = {.stop = stop_resolving};
    struct address address = typed_address(call);
    const struct resolver *resolver = call->context;
    const struct iface *iface = chosen_link(call, address);
    if (!check_family(call))
        return false;
    if (!iface && address_is_link_local(address))
        return fail(&call->error, "%s can be on any link; name one with -dev",
                    ADDRESS_TEXT(address));
    if (!iface)
        return fail(&call->error, "%s is on none of this node's links; name one with -dev",
                    ADDRESS_TEXT(address));
    if (iface_is_loopback(iface) || iface_has_address(iface, address))
        return fail(&call->error, "%s belongs to %s of this node; give a neighbour's address",
                    ADDRESS_TEXT(address), iface->name);
    if (!iface->running)
        return fail(&call->error, "%s is down or has no carrier; see `ifconfig show`", iface->name);

    reply_set(call, "address", json_address(address));
    reply_set(call, "interface", json_text(iface->name));
    struct mac mac;
    if (neighbour_resolve(resolver->table, iface, address, &mac)) {
        reply_set(call, "mac", json_mac(mac));
        return true;
    }
    struct resolution *resolution = NEW(struct resolution);
    resolution->call = call;
    neighbour_query_start(&resolution->query, resolver->table, iface, address, resolved,
                          resolution);
    call_continue(call, &hooks, resolution);
    return true;
}

static void list_entry(const struct resolver *resolver, const struct neighbour_entry *entry,
                       struct config *out)
{
    const struct iface *iface = core_iface(resolver->table->core, entry->iface);
    struct word place = word_printf("%s%s", iface ? " -dev " : "", iface ? iface->name : "");
    config_add(out, "%s add -ip %s -mac %s%s", resolver->command, ADDRESS_TEXT(entry->address),
               MAC_TEXT(neighbour_mac(entry)), place.text);
    config_undo(out, "%s del -ip %s%s", resolver->command, ADDRESS_TEXT(entry->address),
                iface ? place.text : " -unbound");
    config_overwrites(out, "%s %s%s", resolver->command, ADDRESS_TEXT(entry->address), place.text);
    config_in_list(out, "%s %s", resolver->command, ADDRESS_TEXT(entry->address));
    if (!iface)
        config_remark(out, "-unbound");
}

/* An entry without an interface comes last, since adding one with an interface would take it over.
 */
void neighbour_list_config(void *state, struct config *out)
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
