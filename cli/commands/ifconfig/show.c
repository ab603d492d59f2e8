#include "base/text/json.h"
#include "cli/commands/ifconfig/ifconfig.h"
#include "cli/console/render.h"

static const char *const kind_names[] = {
    [IFACE_WIRE] = "wire", [IFACE_LOOPBACK] = "loopback", [IFACE_VLAN] = "vlan"};

static void describe_addresses(const struct iface *iface, json_t *row)
{
    const struct iface_address *primary = iface_primary(iface, FAMILY_IP4);
    json_object_set_new(row, "address",
                        primary ? json_text(iface_address_word(primary).text) : json_null());
    json_t *all = json_array();
    ADDRESS_LIST_FOREACH (own, &iface->config.addresses)
        json_array_append_new(all, json_text(iface_address_word(own).text));
    json_object_set_new(row, "addresses", all);

    json_t *unusable = json_array();
    IFACE_FOREACH_ADDRESS (own, iface, FAMILY_IP6)
        if (!iface_address_is_usable(own))
            json_array_append_new(unusable, json_text(iface_address_describe(own).text));
    if (json_array_size(unusable))
        json_object_set(row, "not_in_use", unusable);
    json_decref(unusable);
}

static void describe_port(const struct switchport *port, json_t *row)
{
    json_t *trunk = port->mode == PORT_TRUNK ? json_array() : json_null();
    for (unsigned vlan = 1; port->mode == PORT_TRUNK && vlan <= VLAN_MAX; vlan++)
        if (switchport_carries(port, vlan))
            json_array_append_new(trunk, json_integer(vlan));
    json_object_set_new(row, "access",
                        port->mode == PORT_ACCESS ? json_integer(port->access_vlan) : json_null());
    json_object_set_new(row, "trunk", trunk);
    json_object_set_new(row, "native",
                        port->native_vlan ? json_integer(port->native_vlan) : json_null());
}

static void describe_impairment(const struct impairment *link, json_t *row)
{
    struct word rate = rate_word(link->rate);
    json_object_set_new(row, "rate", json_text(link->rate.per_second ? rate.text : NULL));
    json_object_set_new(row, "delay_ms", json_milliseconds(link->delay));
    json_object_set_new(row, "jitter_ms", json_milliseconds(link->jitter));
    json_object_set_new(row, "loss", json_real(link->loss));
    json_object_set_new(row, "corrupt", json_real(link->corrupt));
    json_object_set_new(row, "limit", json_count(link->limit));
    json_object_set_new(row, "qdisc", json_text(discipline_names[link->discipline]));
    json_object_set_new(row, "seed", json_count(link->seed));
}

/* What sets this interface apart from a plain one, in the words of `ifconfig mod`. */
static json_t *describe_options(const struct iface_config *config)
{
    struct config list = {0};
    struct text words = {0};
    config_add(&list, "%s", "");
    ifconfig_list_options(config, config, &list);
    config_item_write(list.items.items, &words);
    json_t *options = json_text(words.length ? words.bytes + 1 : NULL);
    text_free(&words);
    config_free(&list);
    return options;
}

static json_t *describe(const struct iface *iface)
{
    const struct iface_config *config = &iface->config;
    json_t *row = json_object();
    json_object_set_new(row, "name", json_text(iface->name));
    json_object_set_new(row, "kind", json_text(kind_names[iface->kind]));
    if (iface->parent) {
        json_object_set_new(row, "parent", json_text(iface->parent->name));
        json_object_set_new(row, "vlan", json_integer(iface->vlan));
    }
    json_object_set_new(row, "up", json_boolean(config->up));
    json_object_set_new(row, "carrier", json_boolean(iface->running));
    json_object_set_new(row, "cable", json_text(config->unplugged ? "out" : "in"));
    describe_addresses(iface, row);
    json_object_set_new(row, "mac", json_mac(config->mac));
    json_object_set_new(row, "mtu", json_count(config->mtu));
    json_object_set_new(row, "metric", json_count(config->metric));
    json_object_set_new(row, "wire", json_text(iface->wire ? vpl_kind_name(iface->wire) : NULL));
    json_object_set_new(row, "wire_options",
                        json_text(iface->wire ? vpl_options(iface->wire) : NULL));
    describe_port(&config->port, row);
    describe_impairment(&config->impairment, row);
    json_object_set_new(row, "options", describe_options(config));
    return row;
}

bool ifconfig_run_show(struct call *call)
{
    const struct iface *only = call_iface(call, "IF");
    json_t *rows = reply_array(call, "interfaces");
    GNET_FOREACH (iface, call->node)
        if (!only || iface == only)
            json_array_append_new(rows, describe(iface));
    return true;
}

static const char *state_of(const json_t *row)
{
    if (!json_get_flag(row, "up"))
        return "down";
    return json_get_flag(row, "carrier") ? "up" : "no-carrier";
}

void ifconfig_render_brief(const json_t *reply, struct text *out)
{
    const char *columns[] = {"name",   "state", "address", "mac", "mtu",
                             "metric", "wire",  NULL,      NULL,  NULL};
    json_t *rows = json_deep_copy(json_object_get(reply, "interfaces")), *row;
    size_t i;
    bool has_options = false, has_unusable = false;
    json_array_foreach (rows, i, row) {
        json_object_set_new(row, "state", json_text(state_of(row)));
        json_t *addresses = json_object_get(row, "addresses");
        if (json_array_size(addresses))
            json_object_set(row, "address", addresses);
        has_options |= json_get_text(row, "options", NULL) != NULL;
        has_unusable |= json_object_get(row, "not_in_use") != NULL;
    }
    const char **spare = columns + ARRAY_SIZE(columns) - 3;
    if (has_options)
        *spare++ = "options";
    if (has_unusable)
        *spare = "not_in_use";
    render_table(rows, columns, out);
    json_decref(rows);
}

void ifconfig_render_verbose(const json_t *reply, struct text *out)
{
    const json_t *row;
    size_t i;
    json_array_foreach (json_object_get(reply, "interfaces"), i, row) {
        text_append(out, i ? "\n" : "");
        render_reply(row, out);
    }
}
