/* The keys by which a node brings files, programs or a configuration of its own. */
#include "topologies/formats/reader.h"

char *read_path(struct reader *reader, const struct yaml_value *value, const char *what)
{
    const char *text = value_is_null(value) ? NULL : value_text(value, what, reader->problems);
    return text ? xstrdup(text) : NULL;
}

/* A list of pieces of shell, or one piece. */
static void read_shell(struct reader *reader, const struct yaml_value *value, const char *what,
                       config_lines_t *lines)
{
    if (value_is_null(value))
        return;
    if (value->type == VALUE_SCALAR)
        VECTOR_PUSH(lines, (struct config_line){xstrdup(value->text), value->line});
    else if (value_is_list(value, what, reader->problems))
        VECTOR_FOREACH (item, &value->items)
            if (value_text(*item, word_printf("a %s line", what).text, reader->problems))
                VECTOR_PUSH(lines, (struct config_line){xstrdup((*item)->text), (*item)->line});
}

void read_host_keys(struct reader *reader, const struct yaml_value *const *fields,
                    struct topo_node *node)
{
    enum { FILES, START, NETWORK, FRR, ROUTING };
    static const char *const keys[] = {HOST_KEYS}, *const none[] = {"none", NULL};
    for (unsigned key = 0; key < HOST_KEY_COUNT; key++)
        if (fields[key] && (key < FRR ? node->kind != KIND_LINUX : !topo_node_is_router(node)))
            problem(reader->problems, fields[key]->line, "'%s' is a %s node; '%s' needs 'kind: %s'",
                    node->name, kind_names[node->kind], keys[key], key < FRR ? "linux" : "router");
    node->files = read_path(reader, fields[FILES], "files");
    read_shell(reader, fields[START], "start", &node->start);
    read_shell(reader, fields[NETWORK], "network", &node->network);
    node->frr = read_path(reader, fields[FRR], "frr");
    node->own_routing =
        read_choice(reader, fields[ROUTING], "routing of one node", none) == 0 || node->frr;
}
