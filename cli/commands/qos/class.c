/* The class commands. */
#include <ctype.h>
#include <netinet/in.h>
#include <strings.h>
#include <uthash.h>

#include "base/net/ip4_header.h"
#include "base/text/json.h"
#include "base/text/suggest.h"
#include "cli/commands/qos/qos.h"
#include "packetcore/classify/filter.h"
#include "packetcore/queueing/scheduler.h"

enum { CLASSES_MAX = 20000, DSCP_SHIFT = 2, DSCP_MAX = 63 };

struct class_entry {
    struct traffic_class class;
    UT_hash_handle hh;
};

static struct class_entry *find_class(const struct qos *qos, const char *name)
{
    struct class_entry *entry;
    HASH_FIND_STR(qos->classes, name, entry);
    return entry;
}

const struct traffic_class *qos_named_class(struct call *call)
{
    const struct qos *qos = call->context;
    const char *name = call_text(call, "CLASS", "");
    const struct class_entry *entry = find_class(qos, name);
    if (entry)
        return &entry->class;

    struct suggestion nearest = {.typed = name};
    for (entry = qos->classes; entry; entry = entry->hh.next)
        suggestion_offer(&nearest, entry->class.name);
    error_set(&call->error, "there is no class '%s'%s", name,
              nearest.best ? suggestion_hint(&nearest).text : "; make it with class add");
    return NULL;
}

void qos_complete_class(void *qos, struct completions *completions)
{
    for (struct class_entry *entry = ((struct qos *)qos)->classes; entry; entry = entry->hh.next)
        completions->offer(completions, entry->class.name);
}

static bool is_stateful(const struct traffic_class *class)
{
    return !range_is_any(class->ranges[FIELD_ESTABLISHED]);
}

/* Connections are followed only while some class asks about them. */
static void count_stateful(struct core *core, const struct traffic_class *class, int change)
{
    if (!is_stateful(class))
        return;
    core_lock(core);
    core->filter->stateful_classes += (unsigned)change;
    core_unlock(core);
}

/* `net` has no family if there is none to name. */
static void describe_side(const char *side, struct prefix net, struct range ports, const char *more,
                          struct text *out)
{
    if (!net.address.family && range_is_any(ports) && !*more)
        return;
    text_printf(out, " %s (", side);
    if (net.address.family)
        text_printf(out, " -net %s", PREFIX_TEXT(net));
    if (!range_is_any(ports))
        text_printf(out, " -port %u", ports.low);
    if (!range_is_any(ports) && ports.high != ports.low)
        text_printf(out, "-%u", ports.high);
    text_printf(out, "%s )", more);
}

/* Each option with a space before it. */
static void describe(const struct traffic_class *class, struct text *out)
{
    const struct range *ranges = class->ranges;
    struct text either = {0};
    if (!range_is_any(ranges[FIELD_PROTOCOL]))
        text_printf(&either, " -prot %u", ranges[FIELD_PROTOCOL].low);
    if (!range_is_any(ranges[FIELD_TOS]))
        text_printf(&either, " -tos %u", ranges[FIELD_TOS].low);
    /* A network of length 0 is named only if nothing else keeps the class to its family. */
    struct prefix source = class_network(class, FIELD_SOURCE), none = {0};
    struct prefix destination = class_network(class, FIELD_DESTINATION);
    describe_side("-src", source.length ? source : none, ranges[FIELD_SOURCE_PORT], "", out);
    describe_side("-dst", destination.length || !source.length ? destination : none,
                  ranges[FIELD_DESTINATION_PORT], text_string(&either), out);
    if (is_stateful(class))
        text_append(out, " -established");
    text_free(&either);
}

json_t *qos_class_match(const struct traffic_class *class)
{
    struct text options = {0};
    describe(class, &options);
    json_t *match = json_text(options.length ? options.bytes + 1 : "any");
    text_free(&options);
    return match;
}

void qos_list_classes(const struct qos *qos, struct config *out)
{
    for (const struct class_entry *entry = qos->classes; entry; entry = entry->hh.next) {
        struct text options = {0};
        describe(&entry->class, &options);
        config_add(out, "class add %s%s", entry->class.name, text_string(&options));
        config_undo(out, "class del %s", entry->class.name);
        config_key(out, "class %s", entry->class.name);
        config_spares_routing(out);
        text_free(&options);
    }
}

static bool parse_ports(const char *text, struct range *range, struct error *error)
{
    struct word first = word_printf("%s", text);
    char *dash = strchr(first.text, '-');
    if (dash)
        *dash = '\0';
    int64_t low, high;
    if (strlen(text) >= sizeof first.text || !number_parse(first.text, 0, UINT16_MAX, &low, NULL) ||
        !number_parse(dash ? dash + 1 : first.text, 0, UINT16_MAX, &high, NULL))
        return fail(error, "'%s' is not a port from 0 to 65535, or a range such as 5000-5010",
                    text);
    if (low > high)
        return fail(error, "the port range %s is empty; put the lower port first, as in %d-%d",
                    text, (int)high, (int)low);
    *range = (struct range){(uint32_t)low, (uint32_t)high};
    return true;
}

static bool parse_protocol(const char *text, struct range *range, struct error *error)
{
    int64_t number;
    if (strcasecmp(text, "icmp") == 0)
        number = IPPROTO_ICMP;
    else if (strcasecmp(text, "icmp6") == 0 || strcasecmp(text, "icmpv6") == 0)
        number = IPPROTO_ICMPV6;
    else if (strcasecmp(text, "tcp") == 0)
        number = IPPROTO_TCP;
    else if (strcasecmp(text, "udp") == 0)
        number = IPPROTO_UDP;
    else if (!number_parse(text, 0, UINT8_MAX, &number, NULL))
        return fail(error, "'%s' is not a protocol; use icmp, icmp6, tcp, udp or 0 to 255", text);
    *range = (struct range){(uint32_t)number, (uint32_t)number};
    return true;
}

/* The ECN bits change on the way, so they count only for a value that sets them. */
static struct range tos_range(int64_t tos)
{
    return (struct range){(uint32_t)tos, (uint32_t)(tos & IP_ECN_MASK ? tos : tos | IP_ECN_MASK)};
}

/* The protocol and the TOS belong to neither side, so both may give them, if they agree. */
static bool restrict_field(struct traffic_class *class, enum field field, struct range range,
                           struct error *error)
{
    struct range *old = &class->ranges[field];
    if (!range_is_any(*old) && (old->low != range.low || old->high != range.high))
        return fail(error, "no packet has both %s %u and %u; give one of them",
                    field == FIELD_TOS ? "TOS" : "protocol", old->low, range.low);
    *old = range;
    return true;
}

static bool restrict_network(struct traffic_class *class, enum field side, struct prefix network,
                             struct error *error)
{
    struct range family = class->ranges[FIELD_FAMILY];
    if (!range_is_any(family) && family.low != network.address.family)
        return fail(error, "no packet has both an IPv4 and an IPv6 address; make a class for each");
    class_set_network(class, side, network);
    return true;
}

static bool apply_value(struct traffic_class *class, bool source, const struct value *value,
                        struct error *error)
{
    struct range range;
    if (strcmp(value->name, "NET") == 0)
        return restrict_network(class, source ? FIELD_SOURCE : FIELD_DESTINATION, value->any_prefix,
                                error);
    if (strcmp(value->name, "PORTS") == 0)
        return parse_ports(value->text,
                           &class->ranges[source ? FIELD_SOURCE_PORT : FIELD_DESTINATION_PORT],
                           error);
    if (strcmp(value->name, "PROTOCOL") == 0)
        return parse_protocol(value->text, &range, error) &&
               restrict_field(class, FIELD_PROTOCOL, range, error);
    if (strcmp(value->name, "TOS") == 0)
        return restrict_field(class, FIELD_TOS, tos_range(value->number), error);
    if (strcmp(value->name, "DSCP") == 0)
        return restrict_field(class, FIELD_TOS, tos_range(value->number << DSCP_SHIFT), error);
    return true;
}

static bool read_class(struct call *call, struct traffic_class *class)
{
    struct range *ranges = class->ranges;
    for (enum field field = 0; field < FIELD_COUNT; field++)
        ranges[field] = RANGE_ANY;

    if (call_has(call, "-established") && !call->node->core->filter->tracker.follow)
        return fail(&call->error, "this node does not follow connections");
    if (call_has(call, "-established"))
        ranges[FIELD_ESTABLISHED] = (struct range){true, true};

    bool source = false;
    VECTOR_FOREACH (value, &call->values) {
        if (strcmp(value->name, "-src") == 0 || strcmp(value->name, "-dst") == 0)
            source = strcmp(value->name, "-src") == 0;
        if (!apply_value(class, source, value, &call->error))
            return false;
    }

    bool has_ports =
        !range_is_any(ranges[FIELD_SOURCE_PORT]) || !range_is_any(ranges[FIELD_DESTINATION_PORT]);
    struct range protocol = ranges[FIELD_PROTOCOL];
    if (has_ports && !range_is_any(protocol) && !flow_protocol_has_ports((uint8_t)protocol.low))
        return fail(&call->error, "protocol %u has no ports; leave out -port, or use tcp or udp",
                    protocol.low);
    return true;
}

static bool check_name(const struct qos *qos, const char *name, struct error *error)
{
    size_t length = 0;
    while (isalnum((unsigned char)name[length]) || (name[length] && strchr("-_.", name[length])))
        length++;
    if (!isalnum((unsigned char)name[0]) || name[length] || length > CLASS_NAME_MAX)
        return fail(error,
                    "'%s' cannot name a class; use up to %d letters, digits or -_. characters",
                    name, CLASS_NAME_MAX);
    if (find_class(qos, name))
        return fail(error, "class %s exists already; class del removes it", name);
    if (strcmp(name, "work") == 0 || scheduler_find(qos->core->scheduler, name))
        return fail(error, "'%s' is a built-in queue; choose another name", name);
    if (HASH_COUNT(qos->classes) == CLASSES_MAX)
        return fail(error, "a node has at most %d classes", CLASSES_MAX);
    return true;
}

static bool run_add(struct call *call)
{
    struct qos *qos = call->context;
    const char *name = call_text(call, "NAME", "");
    struct traffic_class class = {0};
    if (!check_name(qos, name, &call->error) || !read_class(call, &class))
        return false;

    struct class_entry *entry = NEW(struct class_entry);
    entry->class = class;
    string_copy(entry->class.name, sizeof entry->class.name, name);
    HASH_ADD_STR(qos->classes, class.name, entry);
    count_stateful(qos->core, &class, 1);
    return true;
}

static bool run_del(struct call *call)
{
    struct qos *qos = call->context;
    const struct traffic_class *class = qos_named_class(call);
    if (!class)
        return false;
    const char *name = class->name;
    const struct rules *rules = &qos->core->filter->rules;
    for (size_t i = 0; i < rules->list.count; i++)
        if (strcmp(rules->list.items[i].class.name, name) == 0)
            return fail(&call->error,
                        "class %s is used by filter rule %zu; run filter del %zu first", name, i,
                        i);
    if (scheduler_find(qos->core->scheduler, name))
        return fail(&call->error, "class %s is used by queue %s; run queue del %s first", name,
                    name, name);

    struct class_entry *entry = find_class(qos, name);
    count_stateful(qos->core, class, -1);
    HASH_DEL(qos->classes, entry);
    free(entry);
    return true;
}

static bool run_show(struct call *call)
{
    const struct qos *qos = call->context;
    json_t *rows = reply_array(call, "classes");
    for (const struct class_entry *entry = qos->classes; entry; entry = entry->hh.next)
        json_array_append_new(rows, json_pack("{ss so}", "name", entry->class.name, "match",
                                              qos_class_match(&entry->class)));
    return true;
}

void qos_free_classes(struct qos *qos)
{
    struct class_entry *entry = qos->classes;
    HASH_CLEAR(hh, qos->classes);
    for (struct class_entry *next; entry; entry = next) {
        next = entry->hh.next;
        free(entry);
    }
}

#define SPEC "['('] [-net NET] [-port PORTS] [-prot PROTOCOL] [-tos TOS | -dscp DSCP] [')']"

const struct command class_commands[] = {
    {"class add NAME [-src " SPEC "] [-dst " SPEC "] [-established]",
     "Name a kind of IP packet, for a filter rule or a queue. A packet must meet every condition. "
     "Fragments after the first show no ports, so no class with -port matches them. "
     "-established asks for a packet of a connection that has been answered, or for the answer.",
     run_add,
     ARGUMENTS(
         {"NAME", ARG_WORD, "the new class"},
         {"NET", ARG_ANY_PREFIX,
          "a network, or one address; without any, a class holds for both families"},
         {"PORTS", ARG_WORD, "a port, or a range such as 5000-5010"},
         {"PROTOCOL", ARG_WORD, "icmp, which takes in icmp6; tcp, udp or an IP protocol number"},
         {"TOS", ARG_NUMBER, "the TOS byte, whatever ECN does to it", 0, UINT8_MAX},
         {"DSCP", ARG_NUMBER, "the upper six bits of that byte", 0, DSCP_MAX})},
    {"class del CLASS", "Delete a class that no filter rule or queue uses.", run_del,
     ARGUMENTS({"CLASS", ARG_WORD, "the class", .complete = qos_complete_class})},
    {"class show", "List the classes.", run_show},
    {0},
};
