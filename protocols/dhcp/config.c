/* DHCP's lines of `config show`. Leases are not configuration. */
#include "base/command/config.h"
#include "base/text/words.h"
#include "protocols/dhcp/private.h"

static void list_pool(struct dhcp_pool *pool, struct config *out)
{
    struct text name = {0}, options = {0};
    text_printf(&name, "dhcp serve %s", pool->iface->name);
    if (pool->subnet.length)
        text_printf(&name, " -subnet %s", PREFIX4_TEXT(pool->subnet));
    if (pool->first)
        text_printf(&options, " -range %s %s", IP4_TEXT(pool->first), IP4_TEXT(pool->last));
    if (pool->router)
        text_printf(&options, " -router %s", IP4_TEXT(pool->router));
    if (pool->dns)
        text_printf(&options, " -dns %s", IP4_TEXT(pool->dns));
    if (pool->lease_time != LEASE_TIME_DEFAULT)
        text_printf(&options, " -lease %s", duration_word(pool->lease_time).text);

    config_add(out, "%s%s", name.bytes, text_string(&options));
    config_undo(out, "no %s", name.bytes);
    config_overwrites(out, "%s", name.bytes);
    config_spares_routing(out);
    if (!pool_scope(pool, &(struct scope){0}, NULL))
        config_remark(out, "-dormant");
    text_free(&name);
    text_free(&options);
}

static void list_client(const struct client *client, struct config *out)
{
    struct text kernel = {0};
    if (client->kernel) {
        text_append(&kernel, " -kernel ");
        words_append_quoted(&kernel, kernel_name(client->kernel));
    }
    config_add(out, "dhcp client %s%s", client->iface->name, text_string(&kernel));
    config_undo(out, "no dhcp client %s", client->iface->name);
    if (!client->kernel && !dhcp_runs_on(client->iface))
        config_remark(out, "-dormant");
    text_free(&kernel);
}

void dhcp_list_config(void *state, struct config *out)
{
    struct dhcp *dhcp = state;
    VECTOR_FOREACH (each, &dhcp->reservations) {
        config_add(out, "dhcp reserve %s %s", MAC_TEXT(each->mac), IP4_TEXT(each->address));
        config_spares_routing(out);
    }
    VECTOR_FOREACH (pool, &dhcp->pools)
        list_pool(pool, out);
    VECTOR_FOREACH (relay, &dhcp->relays) {
        config_add(out, "dhcp relay %s %s", relay->iface->name, IP4_TEXT(relay->server));
        config_spares_routing(out);
        if (!dhcp_runs_on(relay->iface))
            config_remark(out, "-dormant");
    }
    VECTOR_FOREACH (client, &dhcp->clients)
        list_client(*client, out);
}
