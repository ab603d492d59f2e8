/* What a plug-in can learn about its node, and its timers and events. */
#include <stdio.h>

#include "plugins/loader/plugin.h"

void *gr_state(struct gr_plugin *plugin)
{
    return plugin->state;
}

const char *gr_node_name(struct gr_plugin *plugin)
{
    return plugin->node->name;
}

uint32_t gr_router_id(struct gr_plugin *plugin)
{
    return gnet_router_id(plugin->node);
}

int64_t gr_now(struct gr_plugin *plugin)
{
    return node_now(plugin->node);
}

bool gr_fail(struct gr_plugin *plugin, const char *format, ...)
{
    struct error error; /* apart, since gr_error may be among the arguments */
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(error.text, sizeof error.text, format, arguments);
    va_end(arguments);
    plugin->error = error;
    return false;
}

const char *gr_error(struct gr_plugin *plugin)
{
    return plugin->error.text;
}

struct iface *plugin_iface(struct gr_plugin *plugin, const char *name)
{
    struct iface *iface = name ? gnet_find(plugin->node, name) : NULL;
    if (!iface)
        error_set(&plugin->error, "there is no interface '%s'", name ? name : "");
    return iface;
}

static bool describe(const struct iface *iface, struct gr_interface *interface)
{
    if (!iface)
        return false;
    *interface = (struct gr_interface){
        .index = iface->index,
        .address = iface_ip4(iface),
        .prefix_length = iface_prefix4(iface).length,
        .mtu = iface->config.mtu,
        .metric = iface->config.metric,
        .running = iface->running,
        .loopback = iface_is_loopback(iface),
        .switch_port = iface->config.port.mode != PORT_ROUTED,
    };
    string_copy(interface->name, sizeof interface->name, iface->name);
    mac_store(interface->mac, iface->config.mac);
    return true;
}

bool gr_interface_next(struct gr_plugin *plugin, struct gr_interface *interface)
{
    const struct core *core = plugin->node->core;
    for (unsigned index = interface->index + 1; index < core->iface_slots; index++)
        if (describe(core_iface(core, (uint16_t)index), interface))
            return true;
    return false;
}

bool gr_interface_find(struct gr_plugin *plugin, const char *name, struct gr_interface *interface)
{
    return describe(plugin_iface(plugin, name), interface);
}

static struct gr_word shorten(struct word word)
{
    struct gr_word shorter;
    string_copy(shorter.text, sizeof shorter.text, word.text);
    return shorter;
}

struct gr_word gr_ip_word(uint32_t address)
{
    return shorten(ip4_word(address));
}

struct gr_word gr_mac_word(const uint8_t mac[6])
{
    return shorten(mac_word(mac_load(mac)));
}

struct gr_timer {
    struct resource resource;
    struct gr_plugin *plugin;
    struct timer timer;
    gr_timer_fn *fire;
    void *context;
};

static void timer_fired(void *context)
{
    struct gr_timer *timer = context;
    CALL_PLUGIN(timer->plugin, "timer callback", timer->fire(timer->plugin, timer->context));
}

static void release_timer(struct resource *resource)
{
    struct gr_timer *timer = CONTAINER_OF(resource, struct gr_timer, resource);
    timer_cancel(&timer->timer);
    free(timer);
}

struct gr_timer *gr_timer_new(struct gr_plugin *plugin, gr_timer_fn *fire, void *context)
{
    struct gr_timer *timer = NEW(struct gr_timer);
    *timer = (struct gr_timer){.plugin = plugin, .fire = fire, .context = context};
    timer_init(&timer->timer, plugin->node->timers, timer_fired, timer);
    resource_add(plugin, &timer->resource, release_timer);
    return timer;
}

void gr_timer_start(struct gr_timer *timer, int64_t delay, int64_t period)
{
    timer_start_periodic(&timer->timer, MAX(delay, 0), MAX(period, 0));
}

void gr_timer_cancel(struct gr_timer *timer)
{
    timer_cancel(&timer->timer);
}

int64_t gr_timer_left(const struct gr_timer *timer)
{
    return timer_left(&timer->timer);
}

void gr_timer_free(struct gr_timer *timer)
{
    if (timer)
        resource_release(&timer->resource);
}

struct gr_subscription {
    struct resource resource;
    struct gr_plugin *plugin;
    struct subscription subscription;
    char *key;
    gr_event_fn *notify;
};

static void event_happened(void *context, const struct event *event)
{
    struct gr_subscription *subscription = context;
    struct gr_event words = {event->key, event->what, event->old_value, event->new_value};
    CALL_PLUGIN(subscription->plugin, "event callback",
                subscription->notify(subscription->plugin, &words));
}

static void release_subscription(struct resource *resource)
{
    struct gr_subscription *subscription = CONTAINER_OF(resource, struct gr_subscription, resource);
    chain_unsubscribe(&subscription->subscription);
    free(subscription->key);
    free(subscription);
}

struct gr_subscription *gr_subscribe(struct gr_plugin *plugin, const char *topic, const char *key,
                                     gr_event_fn *notify)
{
    size_t index = 0;
    while (index < TOPIC_COUNT && strcmp(topic_names[index], topic) != 0)
        index++;
    if (index == TOPIC_COUNT) {
        error_set(&plugin->error, "no topic '%s'; choose interface, route, arp or adjacency",
                  topic);
        return NULL;
    }

    struct gr_subscription *subscription = NEW(struct gr_subscription);
    subscription->plugin = plugin;
    subscription->key = key ? xstrdup(key) : NULL;
    subscription->notify = notify;
    chain_subscribe(&plugin->node->events[index], &subscription->subscription, subscription->key,
                    event_happened, subscription);
    resource_add(plugin, &subscription->resource, release_subscription);
    return subscription;
}

void gr_unsubscribe(struct gr_subscription *subscription)
{
    if (subscription)
        resource_release(&subscription->resource);
}

void gr_publish_adjacency(struct gr_plugin *plugin, const struct gr_event *event)
{
    chain_publish(&plugin->node->events[TOPIC_ADJACENCY],
                  &(struct event){event->key, event->what, event->old_value, event->new_value});
}
