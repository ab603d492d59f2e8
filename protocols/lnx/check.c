/* Whether the lines of a .lnx file make sense together. They may come in any order. */
#include "base/text/suggest.h"
#include "protocols/lnx/file.h"

void lnx_file_complain(struct lnx_file *file, unsigned line, const char *format, ...)
{
    if (file->problems.count == LNX_PROBLEMS_MAX)
        return;
    struct text raw = {0}, safe = {0};
    va_list arguments;
    va_start(arguments, format);
    text_vprintf(&raw, format, arguments);
    va_end(arguments);
    text_append_escaped(&safe, text_string(&raw), raw.length);
    text_free(&raw);

    struct lnx_problem problem = {line, text_take(&safe)};
    VECTOR_PUSH(&file->problems, problem);
    struct lnx_problem *place = &file->problems.items[file->problems.count - 1];
    for (; place > file->problems.items && place[-1].line > line; place--)
        *place = place[-1];
    *place = problem;
}

const struct lnx_interface *lnx_interface_named(const struct lnx_file *file, const char *name)
{
    VECTOR_FOREACH (interface, &file->interfaces)
        if (strcmp(interface->name, name) == 0)
            return interface;
    return NULL;
}

const struct lnx_interface *lnx_interface_towards(const struct lnx_file *file, ip4_t address)
{
    VECTOR_FOREACH (interface, &file->interfaces)
        if (prefix4_contains(interface->address, address))
            return interface;
    return NULL;
}

const struct lnx_neighbour *lnx_find_neighbour(const struct lnx_file *file, ip4_t address)
{
    VECTOR_FOREACH (neighbour, &file->neighbours)
        if (neighbour->address == address)
            return neighbour;
    return NULL;
}

static bool check_interface(const struct lnx_file *file, const struct lnx_interface *interface,
                            struct error *error)
{
    /* A node would take it for an interface without an address, and checks the others itself. */
    if (!interface->address.address)
        return fail(error, "0.0.0.0 is no address for an interface; try one such as 10.0.0.1");
    for (const struct lnx_interface *other = file->interfaces.items; other < interface; other++) {
        if (strcmp(other->name, interface->name) == 0)
            return fail(error, "interface %s is on line %u already", other->name, other->line);
        if (prefix4_overlaps(other->address, interface->address))
            return fail(error, "%s overlaps %s on line %u; give each interface its own network",
                        PREFIX4_TEXT(interface->address), PREFIX4_TEXT(other->address),
                        other->line);
        if (other->udp.address == interface->udp.address && other->udp.port == interface->udp.port)
            return fail(error, "%s is used on line %u already; give each interface its own port",
                        endpoint_word(other->udp).text, other->line);
    }
    return true;
}

/* Whether another node on the interface's network may have the address. */
static bool check_other_node(const struct lnx_interface *via, ip4_t address, struct error *error)
{
    struct prefix4 network = prefix4_network(via->address);
    if (address == via->address.address)
        return fail(error, "%s is this node's own address on %s", IP4_TEXT(address), via->name);
    if (prefix4_broadcast_is(network, address))
        return fail(error, "%s is the broadcast address of %s", IP4_TEXT(address),
                    PREFIX4_TEXT(network));
    return prefix4_contains(network, address) ||
           fail(error, "%s is outside %s, the network of %s", IP4_TEXT(address),
                PREFIX4_TEXT(network), via->name);
}

static bool check_neighbour(const struct lnx_file *file, const struct lnx_neighbour *neighbour,
                            struct error *error)
{
    const struct lnx_neighbour *first = lnx_find_neighbour(file, neighbour->address);
    struct word address = ip4_word(neighbour->address);
    if (first != neighbour)
        return fail(error, "neighbor %s is on line %u already", address.text, first->line);

    const struct lnx_interface *via = lnx_interface_named(file, neighbour->via);
    if (!via) {
        struct suggestion suggestion = {.typed = neighbour->via};
        VECTOR_FOREACH (interface, &file->interfaces)
            suggestion_offer(&suggestion, interface->name);
        return fail(error, "there is no interface '%s'%s", neighbour->via,
                    suggestion_hint(&suggestion).text);
    }
    return check_other_node(via, neighbour->address, error);
}

static bool check_is_neighbour(const struct lnx_file *file, ip4_t address, struct error *error)
{
    return lnx_find_neighbour(file, address) ||
           fail(error, "%s is no neighbor; add a neighbor line for it", IP4_TEXT(address));
}

static bool check_route(const struct lnx_file *file, const struct lnx_route *route,
                        struct error *error)
{
    for (const struct lnx_route *other = file->routes.items; other < route; other++)
        if (prefix4_equal(other->prefix, route->prefix))
            return fail(error, "%s has a route on line %u already", PREFIX4_TEXT(route->prefix),
                        other->line);
    const struct lnx_interface *via = lnx_interface_towards(file, route->gateway);
    if (!via)
        return fail(error, "%s is on none of this node's networks; a route goes via a neighbor",
                    IP4_TEXT(route->gateway));
    return check_other_node(via, route->gateway, error);
}

static bool check_recipient(const struct lnx_file *file, const struct lnx_recipient *recipient,
                            struct error *error)
{
    for (const struct lnx_recipient *other = file->recipients.items; other < recipient; other++)
        if (other->address == recipient->address)
            return fail(error, "%s is advertised to on line %u already", IP4_TEXT(other->address),
                        other->line);
    return check_is_neighbour(file, recipient->address, error);
}

void lnx_file_check(struct lnx_file *file)
{
    struct error error;
    if (file->interfaces.count == 0 && file->problems.count == 0)
        lnx_file_complain(file, 0, "there is no interface line; is this a .lnx file?");
    VECTOR_FOREACH (interface, &file->interfaces)
        if (!check_interface(file, interface, &error))
            lnx_file_complain(file, interface->line, "%s", error.text);
    VECTOR_FOREACH (neighbour, &file->neighbours)
        if (!check_neighbour(file, neighbour, &error))
            lnx_file_complain(file, neighbour->line, "%s", error.text);
    VECTOR_FOREACH (route, &file->routes)
        if (!check_route(file, route, &error))
            lnx_file_complain(file, route->line, "%s", error.text);
    VECTOR_FOREACH (recipient, &file->recipients)
        if (!check_recipient(file, recipient, &error))
            lnx_file_complain(file, recipient->line, "%s", error.text);
}
