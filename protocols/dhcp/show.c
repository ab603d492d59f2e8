/* What DHCP tells `dhcp show`, `settled` and `explain node`. */
#include "base/command/call.h"
#include "base/command/settling.h"
#include "base/text/json.h"
#include "packetcore/diagnosis.h"
#include "protocols/dhcp/private.h"

static json_t *seconds_until(const struct dhcp *dhcp, nanos_t end)
{
    nanos_t left = MAX(end - node_now(dhcp->node), 0);
    return end == NEVER ? json_null() : json_integer((left + SECOND - 1) / SECOND);
}

static json_t *describe_pool(struct dhcp *dhcp, struct dhcp_pool *pool)
{
    struct scope scope;
    struct error error;
    if (!pool_scope(pool, &scope, &error))
        return json_pack("{ssso}", "interface", pool->iface->name, "dormant",
                         json_text(error.text));
    return json_pack("{ss so so so so so so so}", "interface", pool->iface->name, "subnet",
                     json_prefix4(scope.subnet), "first", json_ip4(scope.first), "last",
                     json_ip4(scope.last), "free", json_count(pool_count_free(dhcp, &scope)),
                     "router", json_optional_ip4(pool->router), "dns", json_optional_ip4(pool->dns),
                     "lease_seconds", json_integer(pool->lease_time / SECOND));
}

static int compare_leases(const struct lease *a, const struct lease *b)
{
    return (a->address > b->address) - (a->address < b->address);
}

static void list_leases(struct dhcp *dhcp, json_t *rows)
{
    static const char *const states[] = {"probing", "offered", "bound", "conflict"};
    HASH_SRT(by_address, dhcp->by_address, compare_leases);
    for (const struct lease *lease = dhcp->by_address; lease; lease = lease->by_address.next)
        if (lease->expires > node_now(dhcp->node))
            json_array_append_new(
                rows, json_pack("{so so so ss so}", "address", json_ip4(lease->address), "mac",
                                json_mac(lease->mac), "name",
                                json_text(lease->name.text[0] ? lease->name.text : NULL), "state",
                                states[lease->state], "seconds_left",
                                seconds_until(dhcp, lease->expires)));
}

/* The interface as its user knows it. */
static const char *name_of(const struct client *client)
{
    return client->kernel ? kernel_name(client->kernel) : client->iface->name;
}

static json_t *describe_client(const struct client *client)
{
    static const char *const states[] = {"init",     "selecting", "requesting", "rebooting",
                                         "checking", "bound",     "renewing",   "rebinding"};
    const struct grant *grant = &client->grant;
    return json_pack("{so ss so so so so so}", "interface", json_text(name_of(client)), "state",
                     states[client->state], "address",
                     grant->address.address ? json_prefix4(grant->address) : json_null(), "router",
                     json_optional_ip4(grant->router), "dns", json_optional_ip4(grant->dns),
                     "server", json_optional_ip4(grant->server), "seconds_left",
                     seconds_until(client->dhcp, client->expiry.deadline));
}

bool dhcp_run_show(struct call *call)
{
    struct dhcp *dhcp = call->context;
    reply_set(call, "sent", json_count(dhcp->sent));
    reply_set(call, "received", json_count(dhcp->received));
    reply_set(call, "malformed", json_count(dhcp->malformed));
    json_t *rows = reply_array(call, "pools");
    VECTOR_FOREACH (pool, &dhcp->pools)
        json_array_append_new(rows, describe_pool(dhcp, pool));
    rows = reply_array(call, "reservations");
    VECTOR_FOREACH (each, &dhcp->reservations)
        json_array_append_new(rows, json_pack("{soso}", "mac", json_mac(each->mac), "address",
                                              json_ip4(each->address)));
    list_leases(dhcp, reply_array(call, "leases"));
    rows = reply_array(call, "relays");
    VECTOR_FOREACH (relay, &dhcp->relays)
        json_array_append_new(rows, json_pack("{ssso}", "interface", relay->iface->name, "server",
                                              json_ip4(relay->server)));
    rows = reply_array(call, "clients");
    VECTOR_FOREACH (client, &dhcp->clients)
        json_array_append_new(rows, describe_client(*client));
    return true;
}

void dhcp_report_settling(void *state, struct settling *out)
{
    const struct dhcp *dhcp = state;
    if (dhcp->clients.count)
        settling_begin(out, "dhcp", dhcp->changes);
    VECTOR_FOREACH (client, &dhcp->clients)
        if ((*client)->iface->running && (*client)->state < BOUND)
            settling_wait(out, "a lease on %s", name_of(*client));
}

void dhcp_diagnose(void *state, struct diagnosis *diagnosis)
{
    struct dhcp *dhcp = state;
    VECTOR_FOREACH (each, &dhcp->clients) {
        const struct client *client = *each;
        if (client->grant.address.address)
            continue;
        const char *reason = !client->iface->running   ? "it has no carrier"
                             : client->trouble.text[0] ? client->trouble.text
                                                       : "no server has made an offer";
        diagnosis_add(diagnosis, "no_lease", NULL, "%s has no DHCP lease: %s", name_of(client),
                      reason);
    }
    struct scope scope;
    VECTOR_FOREACH (pool, &dhcp->pools)
        if (pool->was_full && pool_scope(pool, &scope, NULL) && !pool_count_free(dhcp, &scope))
            diagnosis_add(diagnosis, "pool_full", pool->iface, "the DHCP pool of %s is full",
                          PREFIX4_TEXT(scope.subnet));
}
