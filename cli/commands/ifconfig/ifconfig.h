/* The parts of `ifconfig`: ifconfig.c has the commands, and these files the details. */
#pragma once

#include "base/command/call.h"
#include "base/command/config.h"
#include "packetcore/gnet/gnet.h"

/* wire.c: the wire that the options of `ifconfig add` describe. */
struct wire_request {
    struct vpl_config config;
    struct vpl_forward forwards[VPL_FORWARDS_MAX];
    char *path;           /* the caller frees it, whatever the result */
    struct iface *parent; /* in place of a wire, for a subinterface */
    uint16_t vlan;
};

bool ifconfig_read_wire(struct call *call, const char *name, struct wire_request *wire);

/* options.c: the options that `add` and `mod` share, in both directions. */
bool ifconfig_read_options(struct call *call, struct iface_config *config);
/* Gives the last item its options. Those that a `fresh` interface has anyway are not shown. */
void ifconfig_list_options(const struct iface_config *fresh, const struct iface_config *config,
                           struct config *out);

/* address.c */
typedef VECTOR(struct iface_address) address_vector_t;

/* Applies -addr. The config's new list lies in `storage`, which starts empty; the caller frees it.
 */
void ifconfig_read_primary(const struct call *call, struct iface_config *config,
                           address_vector_t *storage);
bool ifconfig_run_addr_add(struct call *call);
bool ifconfig_run_addr_del(struct call *call);
/* To follow the interface's own item, to which it adds -addr. */
void ifconfig_list_addresses(const struct iface *iface, struct config *out);

/* show.c */
bool ifconfig_run_show(struct call *call);
void ifconfig_render_brief(const json_t *reply, struct text *out);
void ifconfig_render_verbose(const json_t *reply, struct text *out);
