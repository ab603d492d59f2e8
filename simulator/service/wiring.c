/* In a virtual lab, the interfaces that name one ring or one socket are joined by a cable. */
#include <unistd.h>

#include "simulator/cable.h"
#include "simulator/service/private.h"

struct named_cable {
    struct sim_cable cable;
    struct virtual_lab *lab;
    UT_hash_handle hh;
    char path[];
};

static void forget(struct sim_cable *cable)
{
    struct named_cable *named = CONTAINER_OF(cable, struct named_cable, cable);
    HASH_DEL(named->lab->cables, named);
    free(named);
}

static struct sim_cable *cable_at(struct virtual_lab *lab, const char *path)
{
    static const struct cable_hooks hooks = {.abandoned = forget};
    struct named_cable *named;
    HASH_FIND_STR(lab->cables, path, named);
    if (!named) {
        size_t length = strlen(path);
        named = xcalloc(1, sizeof *named + length + 1);
        named->cable.hooks = &hooks;
        named->lab = lab;
        memcpy(named->path, path, length + 1);
        HASH_ADD_KEYPTR(hh, lab->cables, named->path, length, named);
    }
    return &named->cable;
}

/* A cable leaves nothing at its path. So if something is there, it is another program's wire. */
static bool leads_outside(const struct vpl_config *wire)
{
    return (wire->kind != VPL_RING && wire->kind != VPL_SOCKET) || access(wire->path, F_OK) == 0;
}

struct iface *wiring_add_iface(struct node *node, const char *name, const struct vpl_config *wire,
                               const struct iface_config *config, struct error *error)
{
    if (wire->kind == VPL_NONE)
        return gnet_add(node, name, wire, config, error);
    if (leads_outside(wire)) {
        error_set(error, "%s would be a wire to the outside, which a virtual lab cannot have",
                  name);
        return NULL;
    }
    struct guest *guest = CONTAINER_OF(node->host, struct guest, host);
    struct sim_cable *cable = cable_at(guest->lab, wire->path);
    if (cable->end_count == 2) {
        error_set(error, "the wire %s has both its ends already", wire->path);
        return NULL;
    }
    struct cable_plug plug = {.cable = cable, .owner = &guest->place, .replaces = wire};
    struct vpl_config plugged = cable_wire(&plug);
    struct iface *iface = gnet_add(node, name, &plugged, config, error);
    if (cable->end_count == 0)
        forget(cable);
    return iface;
}
