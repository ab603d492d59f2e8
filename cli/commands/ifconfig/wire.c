#include <strings.h>

#include "base/system/files.h"
#include "cli/commands/ifconfig/ifconfig.h"

enum { VXLAN_PORT = 4789 };

/* Options that mean something on some wires only. */
static const struct {
    const char *option;
    enum vpl_kind kind, other_kind;
    const char *wires;
} belongings[] = {
    {"-dstip", VPL_UDP, VPL_VXLAN, "UDP and -vxlan"},
    {"-dstport", VPL_UDP, VPL_VXLAN, "UDP and -vxlan"},
    {"-srcport", VPL_UDP, VPL_VXLAN, "UDP and -vxlan"},
    {"-keepalive", VPL_UDP, VPL_UDP, "UDP"},
    {"-dstkey", VPL_UDP, VPL_UDP, "UDP"},
    {"-srckey", VPL_UDP, VPL_UDP, "UDP"},
    {"-hostloopback", VPL_SLIRP, VPL_SLIRP, "-slirp"},
    {"-forward", VPL_SLIRP, VPL_SLIRP, "-slirp"},
};

/* Whether `name` is `stem` with or without a number, as lo and tap0 are. */
static bool is_named(const char *name, const char *stem)
{
    size_t length = strlen(stem);
    return strncasecmp(name, stem, length) == 0 &&
           name[length + strspn(name + length, "0123456789")] == '\0';
}

static enum vpl_kind kind_of(const struct call *call, const char *name)
{
    static const struct {
        const char *option;
        enum vpl_kind kind;
    } marks[] = {{"-ring", VPL_RING},   {"-socket", VPL_SOCKET}, {"-tap", VPL_TAP},
                 {"-slirp", VPL_SLIRP}, {"-vxlan", VPL_VXLAN},   {"-dstip", VPL_UDP},
                 {"-dstport", VPL_UDP}, {"-srcport", VPL_UDP}};
    for (size_t i = 0; i < ARRAY_SIZE(marks); i++)
        if (call_has(call, marks[i].option))
            return marks[i].kind;
    /* In GINI's configurations the name alone says so. */
    return is_named(name, "tap") ? VPL_TAP : VPL_NONE;
}

static bool check_options_belong(struct call *call, enum vpl_kind kind)
{
    for (size_t i = 0; i < ARRAY_SIZE(belongings); i++)
        if (call_has(call, belongings[i].option) && kind != belongings[i].kind &&
            kind != belongings[i].other_kind)
            return fail(&call->error, "%s is only for %s wires", belongings[i].option,
                        belongings[i].wires);
    return true;
}

static bool read_udp(struct call *call, struct vpl_config *config)
{
    bool vxlan = config->kind == VPL_VXLAN;
    config->vni = (uint32_t)call_number(call, "VNI", 0);
    config->remote_address = call_ip(call, "PEER", 0);
    config->remote_port = (uint16_t)call_number(call, "DSTPORT", vxlan ? VXLAN_PORT : 0);
    config->local_port = (uint16_t)call_number(call, "SRCPORT", vxlan ? VXLAN_PORT : 0);
    config->keepalive = call_has(call, "-keepalive");
    config->remote_key = (uint64_t)call_number(call, "DSTKEY", 0);
    config->local_key = (uint64_t)call_number(call, "SRCKEY", 0);
    if ((config->remote_key || config->local_key) && !config->keepalive)
        return fail(&call->error, "keys are sent in keepalives; add -keepalive");

    const char *missing = !call_has(call, "PEER") ? "-dstip"
                          : !config->remote_port  ? "-dstport"
                          : !config->local_port   ? "-srcport"
                                                  : NULL;
    return !missing || fail(&call->error, "%s is missing: this wire takes %s", missing,
                            vxlan ? "-vxlan VNI -dstip IP" : "-dstip IP -dstport P -srcport P");
}

static bool read_slirp(struct call *call, struct wire_request *wire)
{
    struct vpl_config *config = &wire->config;
    const struct value *gateway = call_value(call, "GATEWAY");
    if (gateway) {
        config->gateway = gateway->prefix;
        if (!strchr(gateway->text, '/'))
            config->gateway.length = 24;
    }
    config->host_loopback = call_has(call, "-hostloopback");
    config->forwards = wire->forwards;
    VECTOR_FOREACH (value, &call->values) {
        if (strcmp(value->name, "FORWARD") != 0)
            continue;
        if (config->forward_count == VPL_FORWARDS_MAX)
            return fail(&call->error, "too many -forward; the limit is %d", VPL_FORWARDS_MAX);
        if (!vpl_forward_parse(value->text, &wire->forwards[config->forward_count++], &call->error))
            return false;
    }
    return true;
}

/* PARENT.VLAN */
static bool read_subinterface(struct call *call, const char *name, struct wire_request *wire)
{
    const char *number = strrchr(name, '.') + 1;
    struct word parent = word_printf("%.*s", (int)(number - 1 - name), name);
    int64_t vlan;
    if (!number_parse(number, 1, VLAN_MAX, &vlan, &call->error)) {
        error_prefix(&call->error, "a subinterface is named after its VLAN, as in eth0.10");
        return false;
    }
    if (strcmp(number, word_printf("%d", (int)vlan).text) != 0)
        return fail(&call->error, "write this subinterface as %s.%d", parent.text, (int)vlan);
    wire->vlan = (uint16_t)vlan;
    wire->parent = gnet_find(call->node, parent.text);
    return wire->parent ||
           fail(&call->error, "%s would be a subinterface of %s, which does not exist", name,
                parent.text);
}

static bool read_details(struct call *call, const char *name, struct wire_request *wire)
{
    switch (wire->config.kind) {
    case VPL_RING:
    case VPL_SOCKET:
        /* The lab's folder is the only one where a confined file may have wires. */
        wire->config.path = wire->path =
            path_join(call->confinement ? call->confinement->lab_folder : call->folder,
                      call_text(call, "PATH", ""));
        return true;
    case VPL_TAP:
        wire->config.path = call_text(call, "DEVICE", name);
        return true;
    case VPL_UDP:
    case VPL_VXLAN:
        return read_udp(call, &wire->config);
    case VPL_SLIRP:
        return read_slirp(call, wire);
    default:
        if (strchr(name, '.'))
            return read_subinterface(call, name, wire);
        return is_named(name, "lo") ||
               fail(&call->error,
                    "'%s' needs a wire: -ring, -socket, -dstip, -vxlan, -tap or -slirp; only a "
                    "loopback, named lo, has none",
                    name);
    }
}

bool ifconfig_read_wire(struct call *call, const char *name, struct wire_request *wire)
{
    *wire = (struct wire_request){.config.kind = kind_of(call, name)};
    return check_options_belong(call, wire->config.kind) && read_details(call, name, wire) &&
           vpl_confinement_allows(call->confinement, &wire->config, &call->error);
}
