/*
 * The addresses of an interface, as `ifconfig` changes them. -addr sets the primary address of a
 * family, and `ifconfig addr` adds and deletes any. Those after the primary one are kept in order
 * of value, so that the lines of a configuration give the same interface in whatever order they
 * load.
 */
#include "cli/commands/ifconfig/ifconfig.h"

static struct iface_address address_of(const struct value *typed, struct prefix prefix)
{
    return (struct iface_address){prefix, .has_subnet = strchr(typed->text, '/') != NULL};
}

static struct address_list list_of(const address_vector_t *addresses)
{
    return (struct address_list){addresses->items, addresses->count};
}

/* An address that the interface has already need not be checked again, unless it had not passed. */
static enum address_state state_as_configured(const struct iface_address *own)
{
    return iface_address_is_usable(own) ? ADDRESS_PREFERRED : ADDRESS_TENTATIVE;
}

void ifconfig_read_primary(const struct call *call, struct iface_config *config,
                           address_vector_t *storage)
{
    const struct value *typed = call_value(call, "ADDRESS");
    if (!typed)
        return;
    struct iface_address new = address_of(typed, typed->any_prefix);
    enum family family = new.prefix.address.family;
    const struct iface_address *old = address_list_primary(config->addresses, family);
    if (old && iface_address_is_automatic(old))
        old = NULL;
    /* A new address within the old subnet keeps it: `mod` changes only what it is given. */
    if (!new.has_subnet && old &&
        old->has_subnet &&prefix_contains(old->prefix, new.prefix.address))
        new = (struct iface_address){{new.prefix.address, old->prefix.length}, .has_subnet = true};

    /* One of the other addresses keeps its subnet too, as it becomes the primary one. */
    const struct iface_address *same = address_list_find(config->addresses, new.prefix.address);
    if (same && !iface_address_is_automatic(same) && !strchr(typed->text, '/'))
        new = *same;
    if (same)
        new.state = state_as_configured(same);

    bool none = address_is_unspecified(new.prefix.address);
    ADDRESS_LIST_FOREACH (own, &config->addresses)
        if (own->prefix.address.family < family)
            VECTOR_PUSH(storage, *own);
    if (!none)
        VECTOR_PUSH(storage, new);
    ADDRESS_LIST_FOREACH (own, &config->addresses) {
        bool goes = none ? own->prefix.address.family == family && !iface_address_is_automatic(own)
                         : own == old || address_equal(own->prefix.address, new.prefix.address);
        if (!goes && own->prefix.address.family >= family)
            VECTOR_PUSH(storage, *own);
    }
    config->addresses = list_of(storage);
}

/* Frees the vector. */
static bool set_addresses(struct iface *iface, address_vector_t addresses, struct error *error)
{
    struct iface_config config = iface->config;
    config.addresses = list_of(&addresses);
    bool done = gnet_configure(iface, &config, error);
    free(addresses.items);
    return done;
}

static bool goes_before(const struct iface *iface, const struct iface_address *new,
                        const struct iface_address *own)
{
    enum family family = own->prefix.address.family;
    if (iface_address_is_automatic(own))
        return true;
    if (family == new->prefix.address.family && own == iface_primary(iface, family))
        return false;
    return address_compare(new->prefix.address, own->prefix.address) < 0;
}

bool ifconfig_run_addr_add(struct call *call)
{
    struct iface *iface = call_iface(call, "IF");
    struct iface_address new = address_of(call_value(call, "IP/LEN"), call_prefix(call, "IP/LEN"));
    const struct iface_address *same =
        address_list_find(iface->config.addresses, new.prefix.address);
    if (same && !iface_address_is_automatic(same))
        return fail(&call->error, "%s has the address %s already", iface->name,
                    iface_address_word(same).text);
    if (same)
        new.state = state_as_configured(same);

    address_vector_t addresses = {0};
    bool placed = false;
    ADDRESS_LIST_FOREACH (own, &iface->config.addresses) {
        if (!placed && goes_before(iface, &new, own)) {
            VECTOR_PUSH(&addresses, new);
            placed = true;
        }
        if (own != same)
            VECTOR_PUSH(&addresses, *own);
    }
    if (!placed)
        VECTOR_PUSH(&addresses, new);
    return set_addresses(iface, addresses, &call->error);
}

bool ifconfig_run_addr_del(struct call *call)
{
    struct iface *iface = call_iface(call, "IF");
    struct iface_address old = address_of(call_value(call, "IP/LEN"), call_prefix(call, "IP/LEN"));
    const struct iface_address *found =
        address_list_find(iface->config.addresses, old.prefix.address);
    if (!found)
        return fail(&call->error, "%s does not have the address %s; see `ifconfig show`",
                    iface->name, ADDRESS_TEXT(old.prefix.address));
    if (iface_address_is_automatic(found))
        return fail(&call->error, "%s made %s itself, and would make it again; see `help ipv6`",
                    iface->name, ADDRESS_TEXT(old.prefix.address));
    if (old.has_subnet && old.prefix.length != found->prefix.length)
        return fail(&call->error, "%s has %s, not %s", iface->name, iface_address_word(found).text,
                    PREFIX_TEXT(old.prefix));

    address_vector_t addresses = {0};
    ADDRESS_LIST_FOREACH (own, &iface->config.addresses)
        if (own != found)
            VECTOR_PUSH(&addresses, *own);
    return set_addresses(iface, addresses, &call->error);
}

static const struct iface_address *first_configured(const struct iface *iface, enum family family)
{
    IFACE_FOREACH_ADDRESS (own, iface, family)
        if (!own->learned)
            return own;
    return NULL;
}

static void list_address(const struct iface *iface, const struct iface_address *own,
                         struct config *out)
{
    enum family family = own->prefix.address.family;
    config_add(out, "ifconfig addr add %s %s", iface->name, iface_address_word(own).text);
    config_undo(out, "ifconfig addr del %s %s", iface->name, iface_address_word(own).text);
    /* The first address to be added becomes the primary one, so the others must follow it. */
    if (own == first_configured(iface, family))
        config_key(out, "primary %d of %s", family, iface->name);
    else
        config_needs(out, "primary %d of %s", family, iface->name);
}

void ifconfig_list_addresses(const struct iface *iface, struct config *out)
{
    const struct iface_address *primary = first_configured(iface, FAMILY_IP4);
    if (primary) {
        config_remark(out, "-addr %s", iface_address_word(primary).text);
        list_address(iface, primary, out);
        config_implied(out);
    }
    ADDRESS_LIST_FOREACH (own, &iface->config.addresses)
        if (own != primary && !own->learned)
            list_address(iface, own, out);
}
