/*
 * Reading an UPDATE. RFC 7606 has three answers to a mistake. If the prefixes cannot be found, the
 * session ends. If an attribute that bears on the choice of a path is bad, the prefixes count as
 * withdrawn. Any other bad attribute is left out.
 */
#include "protocols/bgp/wire/update.h"
#include "protocols/routing/policy/community.h"

enum { WELL_KNOWN = FLAG_TRANSITIVE };

static const struct rule {
    const char *malformed; /* NULL if a bad one is only left out */
    uint8_t flags;
    uint8_t size, unit; /* its exact size, or what the size is a multiple of; 0 for any */
    bool internal;      /* it means nothing between ASes */
} rules[] = {
    [TYPE_ORIGIN] = {"a malformed ORIGIN", WELL_KNOWN, 1},
    [TYPE_AS_PATH] = {"a malformed AS_PATH", WELL_KNOWN},
    [TYPE_NEXT_HOP] = {"a malformed NEXT_HOP", WELL_KNOWN, 4},
    [TYPE_MED] = {"a malformed MULTI_EXIT_DISC", FLAG_OPTIONAL, 4},
    [TYPE_LOCAL_PREF] = {"a malformed LOCAL_PREF", WELL_KNOWN, 4, .internal = true},
    [TYPE_ATOMIC_AGGREGATE] = {NULL, WELL_KNOWN},
    [TYPE_AGGREGATOR] = {NULL, OPTIONAL_TRANSITIVE},
    [TYPE_COMMUNITIES] = {"malformed communities", OPTIONAL_TRANSITIVE, .unit = 4},
    [TYPE_ORIGINATOR_ID] = {"a malformed ORIGINATOR_ID", FLAG_OPTIONAL, 4, .internal = true},
    [TYPE_CLUSTER_LIST] = {"a malformed CLUSTER_LIST", FLAG_OPTIONAL, .unit = 4, .internal = true},
    [TYPE_MP_REACH_NLRI] = {"a malformed MP_REACH_NLRI", FLAG_OPTIONAL},
    [TYPE_MP_UNREACH_NLRI] = {"a malformed MP_UNREACH_NLRI", FLAG_OPTIONAL},
    [TYPE_EXTENDED_COMMUNITIES] = {"malformed extended communities", OPTIONAL_TRANSITIVE,
                                   .unit = 8},
    [TYPE_AS4_PATH] = {NULL, OPTIONAL_TRANSITIVE},
    [TYPE_AS4_AGGREGATOR] = {NULL, OPTIONAL_TRANSITIVE, 8},
    [TYPE_LARGE_COMMUNITIES] = {"malformed large communities", OPTIONAL_TRANSITIVE, .unit = 12},
};

struct wire_attribute {
    uint8_t flags, type;
    struct reader whole, value;
};

struct parser {
    struct update *update;
    struct update_format format;
    struct notification *problem;
    bool seen[UINT8_MAX + 1];
    struct reader as4_path, as4_aggregator;
};

struct attribute next_hop_attribute(const struct next_hop *next_hop)
{
    size_t size = next_hop->link_local.family ? sizeof *next_hop : sizeof next_hop->global;
    return (struct attribute){ATTRIBUTE_BGP_NEXT_HOP, size,
                              next_hop->global.family ? next_hop : NULL};
}

struct next_hop next_hop_of(const struct attributes *set)
{
    struct next_hop next_hop = {0};
    struct attribute found = attributes_get(set, ATTRIBUTE_BGP_NEXT_HOP);
    if (found.value)
        memcpy(&next_hop, found.value, found.size);
    return next_hop;
}

bool nlri_next(struct nlri *nlri, struct prefix *prefix)
{
    if (nlri->bytes.left == 0)
        return false;
    unsigned length = read_u8(&nlri->bytes);
    *prefix = (struct prefix){{.family = nlri->family}, length};
    for (unsigned bit = 0; bit < length; bit += 8) {
        uint32_t byte = (uint32_t)read_u8(&nlri->bytes) << 24;
        prefix->address.words[bit / 32] |= (byte & netmask(MIN(length - bit, 8))) >> bit % 32;
    }
    return true;
}

/* RFC 7606, 5.3. */
static bool nlri_is_valid(struct nlri nlri)
{
    while (nlri.bytes.left) {
        unsigned length = read_u8(&nlri.bytes);
        if (length > family_bits(nlri.family) || !read_bytes(&nlri.bytes, (length + 7) / 8))
            return false;
    }
    return true;
}

static bool read_next_hop(struct reader field, bool may_be_ip6, struct nlri *nlri)
{
    if (field.left == 4 && nlri->family == FAMILY_IP4) {
        nlri->next_hop.global = address_load(FAMILY_IP4, field.next);
        return true;
    }
    if (!may_be_ip6 || (field.left != 16 && field.left != 32))
        return false;
    struct address first = address_load(FAMILY_IP6, field.next);
    struct address last = address_load(FAMILY_IP6, field.next + field.left - 16);
    /* Some routers send zeros for the one of the two that they lack. */
    nlri->next_hop.global = address_is_unspecified(first) ? last : first;
    if (field.left == 32 && !address_is_unspecified(last))
        nlri->next_hop.link_local = last;
    return true;
}

static bool read_multiprotocol(struct parser *parser, struct wire_attribute attribute)
{
    struct reader value = attribute.value;
    bool reach = attribute.type == TYPE_MP_REACH_NLRI, valid = true;
    unsigned afi = read_u16(&value), safi = read_u8(&value);
    struct nlri nlri = {bgp_family_of(afi, safi)};
    if (!nlri.family && !value.failed)
        return true;
    if (reach) {
        valid = read_next_hop(read_part(&value, read_u8(&value)),
                              nlri.family == FAMILY_IP6 || parser->format.extended_next_hop, &nlri);
        read_u8(&value);
    }
    nlri.bytes = value;
    if (!valid || value.failed || !nlri_is_valid(nlri)) {
        bgp_fail(parser->problem, BGP_OPTIONAL_ATTRIBUTE_ERROR, "%s",
                 rules[attribute.type].malformed);
        parser->problem->data = attribute.whole;
        return false;
    }
    (reach ? parser->update->announced : parser->update->withdrawn)[NLRI_MULTIPROTOCOL] = nlri;
    return true;
}

static bool keep(struct update *update, enum attribute_id id, const void *value, size_t size)
{
    update->attributes[id] = (struct attribute){id, size, value};
    return true;
}

static bool keep_number(struct update *update, enum attribute_id id, uint32_t number)
{
    update->numbers[id] = number;
    return keep(update, id, &update->numbers[id], sizeof number);
}

static size_t read_numbers(struct reader value, uint32_t *numbers)
{
    size_t count = 0;
    while (value.left)
        numbers[count++] = read_u32(&value);
    return count;
}

static bool read_aggregator(struct update *update, struct reader value, bool four_byte_as)
{
    struct aggregator aggregator = {four_byte_as ? read_u32(&value) : read_u16(&value)};
    aggregator.identifier = read_u32(&value);
    if (value.failed || value.left || aggregator.as == 0)
        return false;
    update->aggregator = aggregator;
    return keep(update, ATTRIBUTE_BGP_AGGREGATOR, &update->aggregator, sizeof aggregator);
}

/* A transitive attribute that means nothing to us is passed on as it came (RFC 4271, 5). */
static bool keep_unknown(struct update *update, struct wire_attribute attribute, uint8_t more_flags)
{
    size_t size = update->attributes[ATTRIBUTE_BGP_UNKNOWN].size;
    memcpy(update->unknown + size, attribute.whole.next, attribute.whole.left);
    update->unknown[size] = (attribute.flags | more_flags) & 0xf0;
    return keep(update, ATTRIBUTE_BGP_UNKNOWN, update->unknown, size + attribute.whole.left);
}

/* Its flags and size have been checked. False if it is malformed all the same. */
static bool read_known(struct parser *parser, struct wire_attribute attribute)
{
    struct update *update = parser->update;
    struct reader value = attribute.value;
    size_t count;
    switch (attribute.type) {
    case TYPE_ORIGIN:
        return *value.next <= ORIGIN_INCOMPLETE &&
               keep_number(update, ATTRIBUTE_BGP_ORIGIN, *value.next);
    case TYPE_AS_PATH:
        return as_path_decode(value, parser->format.four_byte_as, update->as_path, &count) &&
               keep(update, ATTRIBUTE_BGP_AS_PATH, update->as_path, count * sizeof(uint32_t));
    case TYPE_NEXT_HOP:
        return read_next_hop(value, false, &update->announced[NLRI_PLAIN]);
    case TYPE_MED:
        return keep_number(update, ATTRIBUTE_BGP_MED, read_u32(&value));
    case TYPE_LOCAL_PREF:
        return keep_number(update, ATTRIBUTE_BGP_LOCAL_PREF, read_u32(&value));
    case TYPE_ATOMIC_AGGREGATE:
        return value.left == 0 && keep(update, ATTRIBUTE_BGP_ATOMIC_AGGREGATE, "", 0);
    case TYPE_AGGREGATOR:
        return read_aggregator(update, value, parser->format.four_byte_as);
    case TYPE_COMMUNITIES:
        count = read_numbers(value, update->communities);
        return keep(update, ATTRIBUTE_BGP_COMMUNITIES, update->communities,
                    communities_normalise(update->communities, count) * sizeof(uint32_t));
    case TYPE_ORIGINATOR_ID:
        return keep_number(update, ATTRIBUTE_BGP_ORIGINATOR_ID, read_u32(&value));
    case TYPE_CLUSTER_LIST:
        return keep(update, ATTRIBUTE_BGP_CLUSTER_LIST, update->cluster_list,
                    read_numbers(value, update->cluster_list) * sizeof(uint32_t));
    case TYPE_AS4_PATH:
        parser->as4_path = value;
        return true;
    case TYPE_AS4_AGGREGATOR:
        parser->as4_aggregator = value;
        return true;
    case TYPE_EXTENDED_COMMUNITIES:
    case TYPE_LARGE_COMMUNITIES:
        return keep_unknown(update, attribute, 0);
    default:
        return true;
    }
}

static bool obeys(const struct rule *rule, struct wire_attribute attribute)
{
    size_t size = attribute.value.left;
    return (attribute.flags & OPTIONAL_TRANSITIVE) == rule->flags &&
           (!rule->size || size == rule->size) && (!rule->unit || (size && size % rule->unit == 0));
}

static bool read_unknown(struct parser *parser, struct wire_attribute attribute)
{
    if (attribute.flags & FLAG_OPTIONAL)
        return !(attribute.flags & FLAG_TRANSITIVE) ||
               keep_unknown(parser->update, attribute, FLAG_PARTIAL);
    bgp_fail(parser->problem, BGP_UNRECOGNIZED_ATTRIBUTE, "type %u", attribute.type);
    parser->problem->data = attribute.whole;
    return false;
}

static bool read_attribute(struct parser *parser, struct wire_attribute attribute)
{
    uint8_t type = attribute.type;
    bool has_prefixes = type == TYPE_MP_REACH_NLRI || type == TYPE_MP_UNREACH_NLRI;
    if (parser->seen[type]) /* RFC 7606, 3 g */
        return !has_prefixes || bgp_fail(parser->problem, BGP_MALFORMED_ATTRIBUTE_LIST,
                                         "attribute %u comes twice", type);
    parser->seen[type] = true;
    if (type >= ARRAY_SIZE(rules) || !rules[type].flags)
        return read_unknown(parser, attribute);

    const struct rule *rule = &rules[type];
    if (rule->internal && !parser->format.internal)
        return true;
    if ((!obeys(rule, attribute) || !read_known(parser, attribute)) && rule->malformed)
        parser->update->malformed = rule->malformed;
    return !has_prefixes || read_multiprotocol(parser, attribute);
}

static bool read_attributes(struct parser *parser, struct reader list)
{
    while (list.left) {
        struct wire_attribute attribute = {.whole = list};
        attribute.flags = read_u8(&list);
        attribute.type = read_u8(&list);
        attribute.value =
            read_part(&list, attribute.flags & FLAG_LONG ? read_u16(&list) : read_u8(&list));
        attribute.whole.left -= list.left;
        if (list.failed) /* RFC 7606, 4 */
            parser->update->malformed = "an attribute that overruns the list";
        else if (!read_attribute(parser, attribute))
            return false;
    }
    return true;
}

/* RFC 6793, 4.2.3. An old router that has aggregated the path has outdated both attributes. */
static void restore_four_byte_numbers(struct parser *parser)
{
    struct update *update = parser->update;
    struct attribute *path = &update->attributes[ATTRIBUTE_BGP_AS_PATH];
    if (update->attributes[ATTRIBUTE_BGP_AGGREGATOR].value && parser->as4_aggregator.left) {
        if (update->aggregator.as != AS_TRANS)
            return;
        read_aggregator(update, parser->as4_aggregator, true);
    }
    if (path->value && parser->as4_path.left)
        path->size =
            sizeof(uint32_t) *
            as_path_restore(update->as_path, path->size / sizeof(uint32_t), parser->as4_path);
}

static const char *missing_attribute(const struct parser *parser)
{
    if (!parser->seen[TYPE_ORIGIN])
        return "no ORIGIN";
    if (!parser->seen[TYPE_AS_PATH])
        return "no AS_PATH";
    if (!parser->seen[TYPE_NEXT_HOP] && parser->update->announced[NLRI_PLAIN].bytes.left)
        return "no NEXT_HOP";
    return parser->format.internal && !parser->seen[TYPE_LOCAL_PREF] ? "no LOCAL_PREF" : NULL;
}

bool update_read(struct reader body, struct update_format format, struct update *update,
                 struct notification *problem)
{
    update->withdrawn[NLRI_MULTIPROTOCOL] = (struct nlri){0};
    update->announced[NLRI_MULTIPROTOCOL] = (struct nlri){0};
    update->malformed = NULL;
    for (unsigned id = 0; id < ATTRIBUTE_COUNT; id++)
        update->attributes[id] = (struct attribute){id};

    update->withdrawn[NLRI_PLAIN] = (struct nlri){FAMILY_IP4, read_part(&body, read_u16(&body))};
    struct reader list = read_part(&body, read_u16(&body));
    update->announced[NLRI_PLAIN] = (struct nlri){FAMILY_IP4, body};
    if (body.failed)
        return bgp_fail(problem, BGP_MALFORMED_ATTRIBUTE_LIST, "its parts overrun the message");
    if (!nlri_is_valid(update->withdrawn[NLRI_PLAIN]) ||
        !nlri_is_valid(update->announced[NLRI_PLAIN]))
        return bgp_fail(problem, BGP_INVALID_NETWORK_FIELD, "a prefix is too long or cut short");

    struct parser parser = {update, format, problem};
    if (!read_attributes(&parser, list))
        return false;
    if (!format.four_byte_as)
        restore_four_byte_numbers(&parser);

    bool announces = body.left || parser.seen[TYPE_MP_REACH_NLRI];
    if (update->malformed && !announces) /* RFC 7606, 5.2: the prefixes may have been lost */
        return bgp_fail(problem, BGP_MALFORMED_ATTRIBUTE_LIST, "%s", update->malformed);
    if (announces && !update->malformed)
        update->malformed = missing_attribute(&parser);
    return true;
}
