#include "packetcore/gnet/gnet.h"

#include "packetcore/gnet/check.h"
#include "packetcore/gnet/directory.h"
#include "packetcore/gnet/events.h"
#include "packetcore/gnet/output.h"
#include "packetcore/gnet/poller.h"
#include "packetcore/gnet/vlan.h"
#include "packetcore/stages/stages.h"

struct iface_config gnet_default_config(const struct node *node, const char *name)
{
    struct iface_config config = {.up = true, .mtu = MTU_DEFAULT, .metric = METRIC_DEFAULT};
    uint64_t hash = hash_bytes(hash_bytes(0, node->name, strlen(node->name)), name, strlen(name));
    config.mac.bytes[0] = 0x02; /* locally administered */
    for (unsigned i = 1; i < sizeof config.mac.bytes; i++)
        config.mac.bytes[i] = (uint8_t)(hash >> 8 * i);
    return config;
}

static void set_running(struct iface *iface, bool running, const struct iface_config *before)
{
    if (iface->running == running)
        return;
    iface->running = running;
    gnet_publish(iface, IFACE_CARRIER, before);
}

/* A loss of carrier is published even if it is over, since the peer may have restarted. */
static void publish_carrier(void *context)
{
    struct iface *iface = context;
    core_lock(iface->node->core);
    bool lost = iface->carrier_lost, usable = iface->usable;
    iface->carrier_lost = false;
    core_unlock(iface->node->core);

    if (lost)
        set_running(iface, false, &iface->config);
    set_running(iface, usable, &iface->config);
}

static bool is_active(const struct iface_config *config)
{
    return config->up && !config->unplugged;
}

static void stop_polling(struct iface *iface, enum drop_reason reason)
{
    if (iface->poller)
        poller_stop(iface->poller, reason);
    iface->poller = NULL;
}

static bool start_polling(struct iface *iface, struct error *error)
{
    if (iface->poller || iface->kind != IFACE_WIRE)
        return true;
    iface->poller = poller_start(iface, error);
    return iface->poller != NULL;
}

static uint32_t wire_mtu(const struct iface *iface)
{
    return iface && !iface_is_loopback(iface) ? iface->config.mtu : 0;
}

/*
 * A class queue holds packets from every wire, so it goes by the largest MTU. Under the lock.
 * Only `changed`, which may be NULL, can exceed the former largest, so the search ends at that.
 */
static void update_largest_mtu(struct node *node, const struct iface *changed)
{
    uint32_t largest = wire_mtu(changed), former = node->core->queue_context->mtu;
    for (const struct iface *iface = NULL; largest < former && (iface = gnet_next(node, iface));)
        largest = MAX(largest, wire_mtu(iface));
    node->core->queue_context->mtu = largest;
}

static void store_config(struct iface *iface, const struct iface_config *config)
{
    core_lock(iface->node->core);
    directory_readdress(iface, config->addresses);
    iface->config = *config;
    if (iface_is_loopback(iface))
        iface->usable = is_active(config);
    if (iface->parent)
        vlan_follow_carrier(iface);
    output_configure(iface->output);
    update_largest_mtu(iface->node, iface);
    core_unlock(iface->node->core);
}

/* An IPv6 address that is new to a link is tentative, until neighbour discovery has passed it. */
static struct address_list copy_addresses(const struct iface *iface, struct address_list list)
{
    if (!list.count)
        return (struct address_list){0};
    struct iface_address *copy = xmemdup(list.items, list.count * sizeof *list.items);
    for (struct iface_address *own = copy; own < copy + list.count; own++)
        if (own->prefix.address.family == FAMILY_IP6 && !own->learned &&
            !iface_is_loopback(iface) && !iface_has_address(iface, own->prefix.address))
            own->state = ADDRESS_TENTATIVE;
    return (struct address_list){copy, list.count};
}

static void free_addresses(struct address_list list)
{
    free((void *)list.items);
}

/* A subinterface has its parent's MAC and carrier, and at most its MTU. */
static void update_subinterface(struct iface *iface)
{
    struct iface_config before = iface->config, config = before;
    config.mac = iface->parent->config.mac;
    config.mtu = MIN(config.mtu, iface->parent->config.mtu);
    store_config(iface, &config);
    publish_carrier(iface);
    gnet_publish_changes(iface, &before);
}

static bool apply_config(struct iface *iface, const struct iface_config *config,
                         struct error *error)
{
    struct iface_config before = iface->config;
    if (!is_active(config))
        stop_polling(iface, config->up ? DROP_NO_CARRIER : DROP_INTERFACE_DOWN);
    store_config(iface, config);
    if (is_active(config) && !start_polling(iface, error)) {
        store_config(iface, &before);
        return false;
    }

    /* Carrier goes first, so that listeners to the other events see that it has stopped. */
    if (!is_active(config))
        set_running(iface, false, &before);
    gnet_publish_changes(iface, &before);
    publish_carrier(iface);
    VECTOR_FOREACH (subinterface, &iface->subinterfaces)
        update_subinterface(*subinterface);
    return true;
}

bool gnet_configure(struct iface *iface, const struct iface_config *config, struct error *error)
{
    if (!gnet_check_config(iface->node, iface->name, iface->kind, config, error) ||
        (iface->parent && !gnet_check_subinterface(iface->parent, config, error)))
        return false;
    if (iface->subinterfaces.count && config->port.mode != PORT_ROUTED)
        return fail(error, "a switch port cannot have subinterfaces; delete %s first",
                    iface->subinterfaces.items[0]->name);
    VECTOR_FOREACH (child, &iface->subinterfaces)
        if (!gnet_check_room_for_ip6((*child)->config.addresses, config->mtu, error))
            return false;
    struct address_list old = iface->config.addresses;
    if (config->addresses.items == old.items && config->addresses.count == old.count)
        return apply_config(iface, config, error);

    struct iface_config own = *config;
    own.addresses = copy_addresses(iface, config->addresses);
    bool applied = apply_config(iface, &own, error);
    free_addresses(applied ? old : own.addresses);
    return applied;
}

void gnet_reseed(struct iface *iface)
{
    core_lock(iface->node->core);
    output_reseed(iface->output);
    core_unlock(iface->node->core);
}

/* The lowest after `after`; 0 if they are all taken. */
static uint16_t free_index(const struct core *core, uint16_t after, struct error *error)
{
    unsigned limit = core->node->clock ? VIRTUAL_IFACE_COUNT_MAX : IFACE_COUNT_MAX;
    for (unsigned index = after + 1U; index <= limit; index++)
        if (!core_iface(core, (uint16_t)index))
            return (uint16_t)index;
    error_set(error, "a node has at most %u interfaces", limit);
    return 0;
}

static void add_to_core(struct iface *iface)
{
    struct core *core = iface->node->core;
    core_lock(core);
    if (iface->index >= core->iface_slots) {
        core->ifaces = xreallocarray(core->ifaces, iface->index + 1U, sizeof(struct iface *));
        core->ifaces[0] = NULL;
        core->iface_slots = (uint16_t)(iface->index + 1);
    }
    core->ifaces[iface->index] = iface;
    directory_add(iface);
    iface->output = output_new(iface);
    if (iface->parent)
        VECTOR_PUSH(&iface->parent->subinterfaces, iface);
    core_unlock(core);
}

static void discard(struct iface *iface)
{
    struct core *core = iface->node->core;
    core_lock(core);
    output_free(iface->output);
    core_drop_from(core, iface);
    core->ifaces[iface->index] = NULL;
    directory_remove(iface);
    update_largest_mtu(iface->node, NULL);
    core_unlock(core);

    task_cancel(&iface->carrier_task);
    if (iface->wire)
        vpl_close(iface->wire);
    free_addresses(iface->config.addresses);
    free(iface->subinterfaces.items);
    free(iface);
}

/* Gives a new interface its name and its configuration, and announces it. */
static struct iface *install(struct iface *iface, const char *name,
                             const struct iface_config *config, struct error *error)
{
    string_copy(iface->name, sizeof iface->name, name);
    task_init(&iface->carrier_task, iface->node->loop, publish_carrier, iface);
    add_to_core(iface);
    struct iface_config own = *config;
    own.addresses = copy_addresses(iface, config->addresses);
    store_config(iface, &own);
    if (is_active(config) && !start_polling(iface, error)) {
        discard(iface);
        return NULL;
    }
    gnet_publish(iface, IFACE_ADDED, &iface->config);
    publish_carrier(iface);
    return iface;
}

struct iface *gnet_add(struct node *node, const char *name, const struct vpl_config *wire,
                       const struct iface_config *config, struct error *error)
{
    bool loopback = !wire || (wire->kind == VPL_NONE && !wire->driver);
    enum iface_kind kind = loopback ? IFACE_LOOPBACK : IFACE_WIRE;
    if (!gnet_check_name(node, name, error) || !gnet_check_config(node, name, kind, config, error))
        return NULL;
    uint16_t index = free_index(node->core, 0, error);
    if (!index)
        return NULL;
    struct vpl *connected = loopback ? NULL : vpl_connect(wire, error);
    if (!loopback && !connected)
        return NULL;

    struct iface *iface = NEW(struct iface);
    *iface = (struct iface){.index = index, .node = node, .kind = kind, .wire = connected};
    return install(iface, name, config, error);
}

struct iface *gnet_add_vlan(struct iface *parent, uint16_t vlan, const struct iface_config *config,
                            struct error *error)
{
    struct node *node = parent->node;
    struct word name = word_printf("%s.%u", parent->name, vlan);
    if (!gnet_check_name(node, name.text, error) ||
        !gnet_check_subinterface(parent, config, error) ||
        !gnet_check_config(node, name.text, IFACE_VLAN, config, error))
        return NULL;
    /* So that every list of interfaces has the parent first. */
    uint16_t index = free_index(node->core, parent->index, error);
    if (!index)
        return NULL;

    struct iface *iface = NEW(struct iface);
    *iface = (struct iface){
        .index = index, .node = node, .kind = IFACE_VLAN, .parent = parent, .vlan = vlan};
    return install(iface, name.text, config, error);
}

static void delete_one(struct iface *iface)
{
    struct iface *parent = iface->parent;
    stop_polling(iface, DROP_INTERFACE_DOWN);
    core_lock(iface->node->core);
    iface->usable = false;
    for (size_t i = 0; parent && i < parent->subinterfaces.count; i++)
        if (parent->subinterfaces.items[i] == iface)
            VECTOR_REMOVE(&parent->subinterfaces, i);
    core_unlock(iface->node->core);

    set_running(iface, false, &iface->config);
    gnet_publish(iface, IFACE_DELETED, &iface->config);
    discard(iface);
}

void gnet_delete(struct iface *iface)
{
    for (size_t i = iface->subinterfaces.count; i-- > 0;)
        delete_one(iface->subinterfaces.items[i]);
    delete_one(iface);
}

void gnet_delete_all(struct node *node)
{
    GNET_FOREACH (iface, node)
        stop_polling(iface, DROP_INTERFACE_DOWN);
    for (struct iface *iface; (iface = gnet_next(node, NULL));)
        gnet_delete(iface);
}
