/* Reads a node's `as` and `announce`. */
#include "topologies/formats/reader.h"

/* What no router forwards. Shorter prefixes may cover these, as the default route does. */
static bool is_reserved(struct prefix prefix)
{
    static const struct prefix reserved[] = {
        {{{IP4(0, 0, 0, 0)}, FAMILY_IP4}, 8},   {{{IP4(127, 0, 0, 0)}, FAMILY_IP4}, 8},
        {{{IP4(224, 0, 0, 0)}, FAMILY_IP4}, 3}, {{{0}, FAMILY_IP6}, 127},
        {{{0xfe800000}, FAMILY_IP6}, 10},       {{{0xff000000}, FAMILY_IP6}, 8}};
    for (size_t i = 0; i < ARRAY_SIZE(reserved); i++)
        if (prefix_covers(reserved[i], prefix))
            return true;
    return false;
}

static void read_announced(struct reader *reader, const struct yaml_value *value,
                           struct topo_node *node)
{
    const char *text = value_text(value, "announce", reader->problems);
    struct prefix prefix;
    struct error error;
    if (!text ||
        !read_parsed(reader, value, "announce", prefix_parse(text, &prefix, &error), &error))
        return;
    if (!prefix_equal(prefix, prefix_network(prefix)))
        problem(reader->problems, value->line, "announce: '%s' has host bits; did you mean %s?",
                text, PREFIX_TEXT(prefix_network(prefix)));
    else if (is_reserved(prefix))
        problem(reader->problems, value->line,
                "announce: %s is reserved, and no router forwards it", text);
    else
        VECTOR_PUSH(&node->announce, prefix);
}

void read_system(struct reader *reader, const struct yaml_value *as,
                 const struct yaml_value *announce, struct topo_node *node)
{
    int64_t number = 0;
    if (read_number(reader, as, "as", 1, UINT32_MAX, &number) && number == AS_TRANS)
        problem(reader->problems, as->line, "as: %d is reserved as a stand-in for larger numbers",
                AS_TRANS);
    node->as = (uint32_t)number;

    node->has_announce = !value_is_null(announce);
    if (node->has_announce && announce->type == VALUE_SCALAR)
        read_announced(reader, announce, node);
    else if (value_is_list(announce, "announce", reader->problems))
        VECTOR_FOREACH (item, &announce->items)
            read_announced(reader, *item, node);
}
