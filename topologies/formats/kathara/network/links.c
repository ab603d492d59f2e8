/* Devices and bridges: ip-link(8), bridge(8), brctl(8) and vconfig(8). */
#include <string.h>

#include "topologies/formats/kathara/network/private.h"

static bool take_switch(struct reading *reading, bool *on)
{
    *on = take_one_of(reading, "1 on yes ");
    return *on || take_one_of(reading, "0 off no ") || refuse_word(reading, "on off ");
}

/* Our spanning tree finds its own timing, so these change how soon a bridge settles, but not how.
 */
static bool skip_bridge_timer(struct reading *reading)
{
    const char *value;
    problem_warn(reading->problems, reading->place.line,
                 "this setting of a bridge is not implemented, and is skipped");
    return take_word(reading, "a value", &value);
}

static bool read_bridge_options(struct reading *reading, struct device *bridge)
{
    bool good = true;
    while (good && *reading->next)
        if (take(reading, "stp_state"))
            good = take_switch(reading, &bridge->stp);
        else if (take(reading, "vlan_filtering"))
            good = take_switch(reading, &bridge->filters_vlans);
        else if (take(reading, "ageing_time"))
            good = take_number(reading, "a time", UINT32_MAX, &bridge->ageing);
        else if (take(reading, "priority"))
            good = take_number(reading, "a priority", UINT16_MAX, &bridge->priority);
        else
            good = (reading->next++, skip_bridge_timer(reading));
    return good;
}

static bool add_of_type(struct reading *reading, const char *name, struct device *parent)
{
    int64_t id;
    if (take(reading, "vlan")) {
        if (take(reading, "protocol") && !take_one_of(reading, "802.1Q 802.1q "))
            return leave_unread(reading);
        if (!parent || !take(reading, "id"))
            return refuse(reading, "a VLAN needs 'link' with an interface, and an 'id'");
        return take_number(reading, "a VLAN", VLAN_MAX, &id) &&
               kernel_add_vlan(reading, name, parent, id);
    }
    enum device_kind kind = take(reading, "bridge")  ? DEVICE_BRIDGE
                            : take(reading, "dummy") ? DEVICE_DUMMY
                                                     : DEVICE_FOREIGN;
    if (kind == DEVICE_FOREIGN &&
        !take_one_of(reading,
                     "vxlan bond veth macvlan macvtap ipvlan gre gretap ip6gre ip6tnl ipip "
                     "sit vrf wireguard geneve ifb vti xfrm macsec erspan "))
        return refuse_word(reading, "bridge dummy vlan vxlan bond veth ");
    struct device *device = kernel_add_device(reading, name, kind);
    if (device && kind == DEVICE_FOREIGN)
        return leave_unread(reading);
    return device && (kind != DEVICE_BRIDGE || read_bridge_options(reading, device));
}

static bool add_link(struct reading *reading)
{
    const char *name = NULL;
    struct device *parent = NULL;
    for (bool good = true; !good || !take(reading, "type");) {
        if (!good)
            return false;
        if (take(reading, "link"))
            good = take_device(reading, &parent);
        else if (take_one_of(reading, "name dev ") || !name)
            good = take_word(reading, "a name and a type", &name);
        else if (take_one_of(reading, "up mtu address master txqueuelen "))
            good = leave_unread(reading);
        else
            good = refuse_word(reading, "type link name ");
    }
    return name ? add_of_type(reading, name, parent) : leave_unread(reading);
}

static bool take_property(struct reading *reading, struct device *device)
{
    struct device *master;
    const char *value;
    if (take_one_of(reading, "up down ")) {
        kernel_set_up(reading, device, reading->next[-1][0] == 'u');
        return true;
    }
    if (take(reading, "mtu"))
        return kernel_set_mtu(reading, device);
    if (take_short(reading, "address"))
        return kernel_set_mac(reading, device);
    if (take(reading, "master"))
        return take_device(reading, &master) && kernel_set_master(reading, device, master);
    if (take(reading, "nomaster"))
        return kernel_set_master(reading, device, NULL);
    if (take(reading, "type"))
        return device->kind == DEVICE_BRIDGE && take(reading, "bridge")
                   ? read_bridge_options(reading, device)
                   : leave_unread(reading);
    if (take_one_of(reading, "promisc multicast allmulticast txqueuelen txqlen qlen alias "))
        return take_word(reading, "a value", &value);
    if (take_one_of(reading, "arp name netns addrgenmode broadcast brd group xdp dynamic "))
        return leave_unread(reading);
    return refuse_word(reading, "up down address mtu master nomaster ");
}

/* The device may stand anywhere among the properties, so it is found first. */
static bool set_link(struct reading *reading)
{
    char **first = reading->next, **name = first;
    while (is_one_of(*name, "up down "))
        name++;
    for (char **word = first; *word; word++)
        if (strcmp(*word, "dev") == 0)
            name = word + 1;
    struct device *device;
    reading->next = name;
    if (!take_device(reading, &device))
        return false;
    for (reading->next = first; *reading->next;)
        if (reading->next == name || (reading->next + 1 == name && !strcmp(name[-1], "dev")))
            reading->next++;
        else if (!take_property(reading, device))
            return false;
    return true;
}

bool read_ip_link(struct reading *reading)
{
    struct device *device;
    if (take_short(reading, "add"))
        return add_link(reading);
    if (take_short(reading, "set") || take_short(reading, "change"))
        return set_link(reading);
    if (take_short(reading, "delete")) {
        take(reading, "dev");
        return take_device(reading, &device) && kernel_delete_device(reading, device);
    }
    if (!*reading->next || take_short(reading, "show") || take_short(reading, "list"))
        return true;
    if (is_one_of(*reading->next, "dev up down ") ||
        kernel_network_find(reading->network, *reading->next))
        return refuse_without(reading, "set");
    return refuse_word(reading, "set add delete show ");
}

static void change_vlan(struct device *port, struct port_vlan vlan, bool adds, bool is_pvid)
{
    for (size_t i = port->vlans.count; i-- > 0;)
        if (port->vlans.items[i].id == vlan.id)
            VECTOR_REMOVE(&port->vlans, i);
    if (adds)
        VECTOR_PUSH(&port->vlans, vlan);
    if (is_pvid || port->vlan == vlan.id)
        port->vlan = adds && is_pvid ? vlan.id : 0;
}

bool read_bridge(struct reading *reading)
{
    bool of_vlans = take_short(reading, "vlan"), adds = of_vlans && take_short(reading, "add");
    if (!adds && !(of_vlans && take_short(reading, "delete")))
        return leave_unread(reading);
    struct device *port = NULL;
    const char *range = "";
    bool is_pvid = false, untagged = false, good = true;
    while (good && *reading->next)
        if (take(reading, "dev"))
            good = take_device(reading, &port);
        else if (take(reading, "vid"))
            good = take_word(reading, "a VLAN", &range);
        else if (take(reading, "pvid"))
            is_pvid = true;
        else if (take(reading, "untagged"))
            untagged = true;
        else if (!take(reading, "master"))
            good = take(reading, "self") ? leave_unread(reading)
                                         : refuse_word(reading, "dev vid pvid untagged ");
    if (!good)
        return false;
    if (!port || !port->master || port->kind != DEVICE_WIRE)
        return refuse(reading, "this needs 'dev' with a port of a bridge");
    int64_t first, last;
    struct word low = word_printf("%.*s", (int)MIN(strcspn(range, "-"), 20), range);
    if (!number_parse(low.text, 1, VLAN_MAX, &first, &reading->error) ||
        !number_parse(strchr(range, '-') ? strchr(range, '-') + 1 : range, first, VLAN_MAX, &last,
                      &reading->error))
        return false;
    for (; first <= last; first++)
        change_vlan(port, (struct port_vlan){(uint16_t)first, untagged}, adds, is_pvid);
    return true;
}

static bool read_brctl_setting(struct reading *reading, const char *verb, struct device *bridge)
{
    struct device *port;
    if (strcmp(verb, "delbr") == 0)
        return kernel_delete_device(reading, bridge);
    if (strcmp(verb, "stp") == 0)
        return take_switch(reading, &bridge->stp);
    if (strcmp(verb, "setbridgeprio") == 0)
        return take_number(reading, "a priority", UINT16_MAX, &bridge->priority);
    if (strcmp(verb, "setageing") == 0) {
        int64_t seconds;
        bool taken = take_number(reading, "a time", UINT32_MAX / 100, &seconds);
        bridge->ageing = taken ? seconds * 100 : bridge->ageing;
        return taken;
    }
    if (!is_one_of(verb, "addif delif "))
        return skip_bridge_timer(reading);
    do
        if (!take_device(reading, &port) ||
            !kernel_set_master(reading, port, *verb == 'a' ? bridge : NULL))
            return false;
    while (*reading->next);
    return true;
}

bool read_brctl(struct reading *reading)
{
    static const char verbs[] = "addbr delbr addif delif stp setageing setbridgeprio setfd "
                                "sethello setmaxage setpathcost setportprio ";
    const char *name, *verb = *reading->next;
    struct device *bridge;
    if (take_one_of(reading, "show showmacs showstp "))
        return true;
    if (take(reading, "addbr"))
        return take_word(reading, "a name", &name) &&
               kernel_add_device(reading, name, DEVICE_BRIDGE);
    if (!take_one_of(reading, verbs))
        return refuse_word(reading, verbs);
    if (!take_device(reading, &bridge))
        return false;
    return bridge->kind == DEVICE_BRIDGE ? read_brctl_setting(reading, verb, bridge)
                                         : refuse(reading, "%s is no bridge", bridge->name);
}

bool read_vconfig(struct reading *reading)
{
    struct device *parent;
    int64_t id;
    if (!take(reading, "add"))
        return leave_unread(reading);
    return take_device(reading, &parent) && take_number(reading, "a VLAN", VLAN_MAX, &id) &&
           kernel_add_vlan(reading, word_printf("%s.%d", parent->name, (int)id).text, parent, id);
}
