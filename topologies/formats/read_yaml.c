/* Reads a topology file, but for its links. It carries on after a problem, to find the others. */
#include <math.h>

#include "topologies/formats/file.h"
#include "topologies/formats/reader.h"
#include "topologies/model/settings.h"

/* A "did you mean" looks at every node, so a file full of mistakes gets only a few. */
enum { SUGGESTIONS_MAX = 50 };

bool read_parsed(struct reader *reader, const struct yaml_value *value, const char *what,
                 bool parsed, const struct error *error)
{
    if (!parsed)
        problem(reader->problems, value->line, "%s: %s", what, error->text);
    return parsed;
}

int read_choice(struct reader *reader, const struct yaml_value *value, const char *what,
                const char *const *choices)
{
    const char *text = value_text(value, what, reader->problems);
    if (!text)
        return -1;
    struct error error;
    int index = choice_find(choices, text, what, &error);
    if (index < 0)
        problem(reader->problems, value->line, "%s", error.text);
    return index;
}

bool read_flag(struct reader *reader, const struct yaml_value *value, const char *what)
{
    static const char *const answers[] = {"false", "true", "no", "yes", NULL};
    return value &&
           read_choice(reader, value, word_printf("value of %s", what).text, answers) % 2 == 1;
}

bool read_number(struct reader *reader, const struct yaml_value *value, const char *what,
                 int64_t min, int64_t max, int64_t *number)
{
    const char *text = value_text(value, what, reader->problems);
    struct error error;
    return text &&
           read_parsed(reader, value, what, number_parse(text, min, max, number, &error), &error);
}

struct topo_node *read_node_name(struct reader *reader, const struct yaml_value *value)
{
    const char *name = value_text(value, "a node's name", reader->problems);
    if (!name)
        return NULL;
    struct error error = {"there is no such node"};
    struct topo_node *node = topology_find(
        reader->topology, name, reader->problems->errors < SUGGESTIONS_MAX ? &error : NULL);
    if (!node)
        problem(reader->problems, value->line, "%s", error.text);
    return node;
}

static void read_address(struct reader *reader, const struct yaml_value *value, const char *what,
                         ip4_t *address, struct address *address6)
{
    struct prefix ip6 = {0};
    value = read_ip6_part(reader, value, what, IP6_SINGLE, &ip6);
    *address6 = ip6.address;
    const char *text = value ? value_text(value, what, reader->problems) : NULL;
    struct prefix4 prefix;
    struct error error;
    if (!text || !read_parsed(reader, value, what, prefix4_parse(text, &prefix, &error), &error))
        return;
    if (prefix.length != 32 || !prefix.address)
        problem(reader->problems, value->line, "%s: '%s' is not a single address", what, text);
    else
        *address = prefix.address;
}

char *read_free_text(struct reader *reader, const struct yaml_value *value, const char *what)
{
    const char *text = value ? value_text(value, what, reader->problems) : NULL;
    if (text && strlen(text) > DOCUMENT_SCALAR_MAX)
        problem(reader->problems, value->line, "too many characters in %s: the limit is %d", what,
                DOCUMENT_SCALAR_MAX);
    return text ? xstrdup(text) : NULL;
}

static void read_degrees(struct reader *reader, const struct yaml_value *value, const char *what,
                         int limit, double *degrees)
{
    const char *text = value ? value_text(value, what, reader->problems) : NULL;
    if (!text)
        return;
    char *end;
    *degrees = strtod(text, &end);
    if (end == text || *end || !(fabs(*degrees) <= limit))
        problem(reader->problems, value->line, "%s: '%s' is not a number from -%d to %d", what,
                text, limit, limit);
}

bool check_is_one_line(struct reader *reader, const char *what, const char *text, size_t length,
                       unsigned line)
{
    for (size_t i = 0; i < length; i++) {
        if ((unsigned char)text[i] < ' ' && text[i] != '\t') {
            problem(reader->problems, line,
                    "%s cannot hold a line break or another control character", what);
            return false;
        }
    }
    return true;
}

static void add_command(struct reader *reader, struct topo_node *node, const char *command,
                        size_t length, unsigned line)
{
    if (!check_is_one_line(reader, "a config line", command, length, line))
        return;
    if (length > DOCUMENT_SCALAR_MAX)
        problem(reader->problems, line, "too many characters in a config line: the limit is %d",
                DOCUMENT_SCALAR_MAX);
    else if (length > 0)
        VECTOR_PUSH(&node->config,
                    (struct config_line){xasprintf("%.*s", (int)length, command), line});
}

/* A list of commands, or a block of text with one on each line. */
static void read_config(struct reader *reader, const struct yaml_value *config,
                        struct topo_node *node)
{
    if (!value_is_null(config) && config->type == VALUE_SCALAR) {
        unsigned line = config->line;
        for (const char *text = config->text; *text; line++) {
            size_t length = strcspn(text, "\n");
            add_command(reader, node, text, length, line);
            text += length + (text[length] == '\n');
        }
    } else if (value_is_list(config, "config", reader->problems)) {
        VECTOR_FOREACH (item, &config->items)
            if (value_text(*item, "a config line", reader->problems))
                add_command(reader, node, (*item)->text, strlen((*item)->text), (*item)->line);
    }
}

static void read_node(struct reader *reader, const struct yaml_value *name,
                      const struct yaml_value *body)
{
    enum {
        KIND,
        LOOPBACK,
        GATEWAY,
        CONFIG,
        LABEL,
        SOURCE_ID,
        LATITUDE,
        LONGITUDE,
        AS,
        ANNOUNCE,
        HOST,
        KEYS = HOST + HOST_KEY_COUNT
    };
    static const char *const keys[] = {"kind",  "loopback",  "gateway",  "config",
                                       "label", "source_id", "latitude", "longitude",
                                       "as",    "announce",  HOST_KEYS,  NULL};
    const struct yaml_value *fields[KEYS] = {0};
    if (!value_is_null(body) && body->type == VALUE_SCALAR)
        fields[KIND] = body;
    else
        value_fields(body, "a node", keys, fields, reader->problems);

    int kind = read_choice(reader, fields[KIND], "kind", kind_names);
    if (!value_text(name, "a node's name", reader->problems))
        return;
    struct topo_node *node =
        topology_add_node(reader->topology, name->text, (enum node_kind)MAX(kind, KIND_ROUTER),
                          name->line, reader->problems);
    if (!node)
        return;

    read_address(reader, fields[LOOPBACK], "loopback", &node->loopback, &node->loopback6);
    if (fields[LOOPBACK])
        node->loopback_line = fields[LOOPBACK]->line;
    read_address(reader, fields[GATEWAY], "gateway", &node->gateway, &node->gateway6);
    read_system(reader, fields[AS], fields[ANNOUNCE], node);
    read_config(reader, fields[CONFIG], node);
    read_host_keys(reader, fields + HOST, node);
    node->label = read_free_text(reader, fields[LABEL], "label");
    node->source_id = read_free_text(reader, fields[SOURCE_ID], "source_id");
    read_degrees(reader, fields[LATITUDE], "latitude", 90, &node->latitude);
    read_degrees(reader, fields[LONGITUDE], "longitude", 180, &node->longitude);
    node->placed = fields[LATITUDE] && fields[LONGITUDE];
    if (!node->placed && (fields[LATITUDE] || fields[LONGITUDE]))
        problem(reader->problems, name->line, "'%s' needs both a latitude and a longitude",
                node->name);
}

static void read_nodes(struct reader *reader, const struct yaml_value *nodes)
{
    struct yaml_value **items = nodes->items.items;
    if (nodes->type == VALUE_MAP) {
        for (size_t i = 0; i + 1 < nodes->items.count; i += 2)
            read_node(reader, items[i], items[i + 1]);
    } else if (nodes->type == VALUE_LIST) {
        for (size_t i = 0; i < nodes->items.count; i++)
            read_node(reader, items[i], NULL);
    } else {
        problem(reader->problems, nodes->line,
                "nodes must be a map of names, such as 'h1: {kind: host}'");
    }
}

static void read_timers(struct reader *reader, const struct yaml_value *timers)
{
    struct topology *topology = reader->topology;
    const struct yaml_value *fields[TIMERS] = {0};
    value_fields(timers, "timers", timer_names, fields, reader->problems);
    for (enum timer_kind i = 0; i < TIMERS; i++) {
        const char *name = timer_names[i], *text = value_text(fields[i], name, reader->problems);
        struct error error;
        if (!text || !read_parsed(reader, fields[i], name,
                                  duration_parse(text, &topology->timers[i], &error), &error))
            continue;
        bool is_ospfs = i == TIMER_DEAD || (i == TIMER_HELLO && topology->routing == ROUTING_OSPF);
        enum routing owner = is_ospfs ? ROUTING_OSPF : i <= TIMER_HOLD ? ROUTING_ISIS : ROUTING_RIP;
        if (topology->routing != owner)
            problem(reader->problems, fields[i]->line, "the %s timer needs 'routing: %s'", name,
                    routing_names[owner]);
        else if (is_ospfs && topology->timers[i] % SECOND)
            problem(reader->problems, fields[i]->line, "OSPF's %s timer is in whole seconds", name);
        else if (topology->timers[i] == 0)
            problem(reader->problems, fields[i]->line, "the %s timer cannot be 0", name);
    }
}

static void read_name(struct reader *reader, const struct yaml_value *value)
{
    const char *name = value_text(value, "name", reader->problems);
    if (name && *name)
        topology_rename(reader->topology, name);
}

static void read_addressing(struct reader *reader, const struct yaml_value *value,
                            bool routing_is_open)
{
    static const char *const ways[] = {"automatic", "manual", NULL};
    struct topology *topology = reader->topology;
    topology->manual_addresses = read_choice(reader, value, "addresses", ways) == 1;
    if (topology->manual_addresses && routing_is_open)
        topology->routing = ROUTING_NONE;
    else if (topology->manual_addresses && topology->routing != ROUTING_NONE)
        problem(
            reader->problems, value->line,
            "'addresses: manual' needs 'routing: none'; config lines or 'frr' then give routing");
}

static void read_root(struct reader *reader, const struct yaml_value *root)
{
    enum {
        LINKS,
        NODES,
        NAME,
        ROUTING,
        TIMING,
        CHECKS,
        EVENTS,
        PARTIAL,
        VERSION,
        ADDRESSES,
        HOSTLAB,
        IPV6,
        KEYS
    };
    static const char *const keys[] = {"links",   "nodes",  "name",    "routing", "timers",
                                       "checks",  "events", "partial", "version", "addresses",
                                       "hostlab", "ipv6",   NULL};
    const struct yaml_value *fields[KEYS] = {0};
    if (!value_is_null(root) && !value_fields(root, "a topology", keys, fields, reader->problems))
        return;

    int64_t version;
    if (read_number(reader, fields[VERSION], "version", 1, INT32_MAX, &version) &&
        version > TOPOLOGY_VERSION) {
        problem(reader->problems, fields[VERSION]->line,
                "this file needs a newer gtopo; this one reads version %d", TOPOLOGY_VERSION);
        return;
    }
    read_name(reader, fields[NAME]);
    int routing = read_choice(reader, fields[ROUTING], "routing", routing_names);
    reader->topology->routing = (enum routing)MAX(routing, ROUTING_ISIS);
    read_addressing(reader, fields[ADDRESSES], routing < 0);
    reader->topology->hostlab = read_path(reader, fields[HOSTLAB], "hostlab");
    read_timers(reader, fields[TIMING]);
    reader->topology->partial = read_flag(reader, fields[PARTIAL], "partial");

    bool declared = !value_is_null(fields[NODES]);
    if (declared)
        read_nodes(reader, fields[NODES]);
    reader->topology->checks_alone = fields[CHECKS] && !fields[LINKS] && !fields[NODES];
    if (!fields[LINKS] && !reader->topology->checks_alone)
        problem(reader->problems, root ? root->line : 1,
                "there is no 'links' section; the smallest topology is 'links: [[r1, r2]]'");
    if (value_is_list(fields[LINKS], "links", reader->problems))
        read_links(reader, fields[LINKS], !declared);
    read_ip6_flag(reader, fields[IPV6]);
    read_checks(reader, fields[CHECKS]);
    read_events(reader, fields[EVENTS]);
}

void topology_read_yaml(struct topology *topology, const char *text, struct problems *problems)
{
    struct document document;
    if (document_parse(text, &document, problems))
        read_root(&(struct reader){topology, problems}, document.root);
    document_free(&document);
}
