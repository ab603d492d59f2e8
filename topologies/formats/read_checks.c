/* Reads the `checks` and `events` of a topology file. */
#include <math.h>
#include <strings.h>

#include "topologies/formats/reader.h"

enum { EVENTS_MAX = 10000 };

#define POINTS_MAX 1000000
#define POINTS_PARTS 1000.0
#define EVENT_TIME_MAX (SECOND * 3600 * 24 * 365)

/* These may stand beside a check's kind, or in its map. */
#define GRADING_KEYS "points", "hint", "name"
enum { GRADING_POINTS, GRADING_HINT, GRADING_NAME, GRADING_KEY_COUNT };

static void read_grading(struct reader *reader, const struct yaml_value *const *fields,
                         struct topo_check *check)
{
    const struct yaml_value *points = fields[GRADING_POINTS];
    const char *text = value_text(points, "points", reader->problems);
    if (text && (!real_parse(text, &check->points, NULL) || check->points > POINTS_MAX))
        problem(reader->problems, points->line, "points: '%.70s' is not a number from 0 to %d",
                text, POINTS_MAX);
    check->points = round(check->points * POINTS_PARTS) / POINTS_PARTS;
    if (!check->hint)
        check->hint = read_free_text(reader, fields[GRADING_HINT], "hint");
    if (!check->name && !value_is_null(fields[GRADING_NAME]))
        check->name = read_free_text(reader, fields[GRADING_NAME], "name");
}

/* A node's name or an address, to be freed; else NULL. */
static char *read_place(struct reader *reader, const struct yaml_value *value)
{
    const char *text = value_text(value, "a node's name", reader->problems);
    struct error error;
    if (!value || !text)
        return NULL;
    if (address_parse(text, &(struct address){0}, NULL) || topology_check_name(text, &error))
        return xstrdup(text);
    problem(reader->problems, value->line, "%s", error.text);
    return NULL;
}

static void add_place(struct reader *reader, const struct yaml_value *value,
                      struct topo_check *check)
{
    char *place = read_place(reader, value);
    if (place)
        VECTOR_PUSH(&check->nodes, place);
}

static void read_list(struct reader *reader, const struct yaml_value *names,
                      struct topo_check *check)
{
    size_t count = names && names->type == VALUE_LIST ? names->items.count : 0;
    if (count < 2 || (count > 2 && check->kind != CHECK_PATH)) {
        problem(reader->problems, check->line, "%s needs a list of two%s nodes, such as [h1, h2]",
                check_names[check->kind], check->kind == CHECK_PATH ? " or more" : "");
        return;
    }
    VECTOR_FOREACH (name, &names->items)
        add_place(reader, *name, check);
}

static void read_family(struct reader *reader, const struct yaml_value *value,
                        struct topo_check *check)
{
    static const char *const families[] = {"ipv4", "ipv6", NULL};
    int family = read_choice(reader, value, "family", families);
    struct address address;
    check->ipv6 = family == 1;
    if (family >= 0 && check->nodes.count &&
        address_parse(check->nodes.items[check->nodes.count - 1], &address, NULL) &&
        (address.family == FAMILY_IP6) != check->ipv6)
        problem(reader->problems, value->line, "%s is no %s address", ADDRESS_TEXT(address),
                families[family]);
}

static void read_packet(struct reader *reader, const struct yaml_value *map,
                        struct topo_check *check)
{
    enum { FROM, TO, PROTOCOL, PORT, FAMILY, LISTENING, GRADING };
    static const char *const keys[] = {"from",   "to",        "protocol",   "port",
                                       "family", "listening", GRADING_KEYS, NULL};
    const struct yaml_value *fields[GRADING + GRADING_KEY_COUNT] = {0};
    const char *kind = check_names[check->kind];
    value_fields(map, "a check", keys, fields, reader->problems);
    if (!fields[FROM] || !fields[TO])
        problem(reader->problems, map->line, "%s needs 'from' and 'to'", kind);
    add_place(reader, fields[FROM], check);
    add_place(reader, fields[TO], check);
    read_family(reader, fields[FAMILY], check);
    read_grading(reader, fields + GRADING, check);

    int protocol = read_choice(reader, fields[PROTOCOL], "protocol", check_protocol_names);
    int64_t port;
    check->protocol = (enum check_protocol)MAX(protocol, CHECK_ICMP);
    if (read_number(reader, fields[PORT], "port", 1, UINT16_MAX, &port))
        check->port = (uint16_t)port;
    check->listening = read_flag(reader, fields[LISTENING], "listening");
    if (fields[PROTOCOL] && protocol < 0)
        return;
    if (check->protocol == CHECK_ICMP && (fields[PORT] || check->listening))
        problem(reader->problems, map->line, "a port needs 'protocol: tcp' or 'protocol: udp'");
    else if (check->protocol != CHECK_ICMP && !fields[PORT])
        problem(reader->problems, map->line, "%s needs a port", check_protocol_names[protocol]);
    else if (check->listening && check->kind != CHECK_REACH)
        problem(reader->problems, map->line, "only reach can ask for 'listening'");
}

static void read_path_map(struct reader *reader, const struct yaml_value *map,
                          struct topo_check *check)
{
    enum { NODES, FAMILY, GRADING };
    static const char *const keys[] = {"nodes", "family", GRADING_KEYS, NULL};
    const struct yaml_value *fields[GRADING + GRADING_KEY_COUNT] = {0};
    value_fields(map, "a path", keys, fields, reader->problems);
    read_list(reader, fields[NODES], check);
    read_family(reader, fields[FAMILY], check);
    read_grading(reader, fields + GRADING, check);
}

static void read_prefix(struct reader *reader, const struct yaml_value *value,
                        struct prefix *prefix)
{
    const char *text = value_text(value, "prefix", reader->problems);
    struct error error;
    if (text && strcasecmp(text, "default") == 0)
        text = "0.0.0.0/0";
    if (text && read_parsed(reader, value, "prefix", prefix_parse(text, prefix, &error), &error) &&
        !prefix_equal(*prefix, prefix_network(*prefix)))
        problem(reader->problems, value->line, "prefix: %s has host bits; its network is %s", text,
                PREFIX_TEXT(prefix_network(*prefix)));
}

static void read_route(struct reader *reader, const struct yaml_value *map,
                       struct topo_check *check)
{
    enum { NODE, PREFIX, SOURCE, VIA, GRADING };
    static const char *const keys[] = {"node", "prefix", "source", "via", GRADING_KEYS, NULL};
    static const char *const sources[] = {"connected", "static", "kernel", "rip", "isis", "ospf",
                                          "bgp",       "plugin", "dhcp",   "ra",  NULL};
    const struct yaml_value *fields[GRADING + GRADING_KEY_COUNT] = {0};
    if (map->type == VALUE_MAP)
        value_fields(map, "a route", keys, fields, reader->problems);
    if (!fields[NODE] || !fields[PREFIX])
        problem(reader->problems, map->line,
                "route needs a node and a prefix, such as {node: r1, prefix: 10.0.0.0/24}");
    add_place(reader, fields[NODE], check);
    read_prefix(reader, fields[PREFIX], &check->prefix);
    int source = read_choice(reader, fields[SOURCE], "source", sources);
    check->source = source < 0 ? NULL : xstrdup(sources[source]);
    check->via = read_place(reader, fields[VIA]);
    read_grading(reader, fields + GRADING, check);
}

static void read_check(struct reader *reader, enum check_kind kind, const struct yaml_value *body,
                       const struct yaml_value *const *grading)
{
    struct topo_check check = {.kind = kind, .points = CHECK_POINTS_DEFAULT, .line = body->line};
    read_grading(reader, grading, &check);
    if (kind == CHECK_ROUTE)
        read_route(reader, body, &check);
    else if (body->type != VALUE_MAP)
        read_list(reader, body, &check);
    else if (kind == CHECK_PATH)
        read_path_map(reader, body, &check);
    else
        read_packet(reader, body, &check);
    VECTOR_PUSH(&reader->topology->checks, check);
}

void read_checks(struct reader *reader, const struct yaml_value *checks)
{
    static const char *const keys[] = {CHECK_NAMES, GRADING_KEYS, NULL};
    if (!value_is_list(checks, "checks", reader->problems))
        return;
    VECTOR_FOREACH (item, &checks->items) {
        const struct yaml_value *fields[CHECK_KINDS + GRADING_KEY_COUNT] = {0};
        const struct yaml_value *const *grading = fields + CHECK_KINDS;
        size_t before = reader->topology->checks.count;
        value_fields(*item, "a check", keys, fields, reader->problems);
        for (enum check_kind kind = 0; kind < CHECK_KINDS; kind++)
            if (fields[kind])
                read_check(reader, kind, fields[kind], grading);
        if (reader->topology->checks.count == before &&
            (grading[GRADING_POINTS] || grading[GRADING_HINT] || grading[GRADING_NAME]))
            problem(reader->problems, (*item)->line, "a check needs reach, blocked, path or route");
    }
}

static void read_event(struct reader *reader, const struct yaml_value *map)
{
    enum { AT, DO, KEYS };
    static const char *const keys[] = {"at", "do", NULL};
    const struct yaml_value *fields[KEYS] = {0};
    if (!value_fields(map, "an event", keys, fields, reader->problems))
        return;
    if (value_is_null(fields[AT]) || value_is_null(fields[DO])) {
        problem(reader->problems, map->line,
                "an event needs a time and a line, such as {at: 5s, do: link r1 r2 down}");
        return;
    }
    struct topo_event event = {.line = map->line};
    struct error error;
    const char *at = value_text(fields[AT], "at", reader->problems);
    if (at &&
        read_parsed(reader, fields[AT], "at", duration_parse(at, &event.at, &error), &error) &&
        event.at > EVENT_TIME_MAX)
        problem(reader->problems, map->line, "at: an event cannot be more than a year away");
    event.command = read_free_text(reader, fields[DO], "do");
    if (!event.command)
        return;
    /* A block of text ends with a line break. */
    size_t length = strlen(event.command);
    if (length && event.command[length - 1] == '\n')
        event.command[length - 1] = '\0';
    check_is_one_line(reader, "an event", event.command, strlen(event.command), map->line);
    VECTOR_PUSH(&reader->topology->events, event);
}

void read_events(struct reader *reader, const struct yaml_value *events)
{
    if (!value_is_list(events, "events", reader->problems))
        return;
    if (events->items.count > EVENTS_MAX) {
        problem(reader->problems, events->line, "too many events: the limit is %d", EVENTS_MAX);
        return;
    }
    VECTOR_FOREACH (item, &events->items)
        read_event(reader, *item);
}
