/*
 * CAIDA's AS relationships, serial-1 and serial-2. Each line that is no comment is a link:
 *
 *     PROVIDER|CUSTOMER|-1
 *     PEER|PEER|0
 *
 * Serial-2 adds a field that names the source of the inference. Each AS becomes one router.
 */

#include "base/text/textfile.h"
#include "topologies/formats/document.h"
#include "topologies/formats/file.h"
#include "topologies/model/internet.h"
#include "topologies/model/progress.h"

enum { FIELDS_MIN = 3, FIELDS_MAX = 4, PROBLEMS_MAX = 20 };

static const char *skip_comments(const char *text)
{
    for (text += strspn(text, " \t\n"); *text == '#'; text += strspn(text, " \t\n"))
        text += strcspn(text, "\n");
    return text;
}

bool caida_recognises(const char *text)
{
    text = skip_comments(text);
    size_t digits = strspn(text, "0123456789");
    return digits > 0 && text[digits + strspn(text + digits, " \t")] == '|';
}

static struct topo_node *router_of(struct topology *topology, const char *field, unsigned line,
                                   struct problems *problems)
{
    int64_t as;
    if (field[strspn(field, "0123456789")] || !number_parse(field, 1, UINT32_MAX, &as, NULL) ||
        as == AS_TRANS) {
        problem(problems, line, "'%.70s' is no AS number; those are 1 to %u, without %d", field,
                UINT32_MAX, AS_TRANS);
        return NULL;
    }
    struct word name = word_printf("as%u", (unsigned)as);
    struct topo_node *router = topology_find(topology, name.text, NULL);
    if (!router && (router = topology_add_node(topology, name.text, KIND_ROUTER, line, problems)))
        router->as = (uint32_t)as;
    return router;
}

/* Files that were joined may give a link twice, but must agree on it. */
static void add_link(struct topology *topology, struct topo_node *first, struct topo_node *second,
                     enum link_relation relation, unsigned line, struct problems *problems)
{
    struct topo_link *link = internet_link_between(first, second);
    if (link && (link->relation != relation ||
                 (relation == RELATION_TRANSIT && link->ends[0].node != first)))
        problem(problems, line, "%s and %s have another relation on line %u", first->name,
                second->name, link->line);
    else if (!link && (link = topology_add_link(topology, first, second, line, problems)))
        link->relation = relation;
}

static void read_line(struct topology *topology, char *text, unsigned line,
                      struct problems *problems)
{
    const char *fields[FIELDS_MAX];
    size_t count = 0;
    while (text && count < FIELDS_MAX)
        fields[count++] = textfile_trim(strsep(&text, "|"));
    if (text || count < FIELDS_MIN ||
        (strcmp(fields[2], "-1") != 0 && strcmp(fields[2], "0") != 0)) {
        problem(problems, line, "an AS relationship is PROVIDER|CUSTOMER|-1 or PEER|PEER|0");
        return;
    }
    struct topo_node *first = router_of(topology, fields[0], line, problems);
    struct topo_node *second = router_of(topology, fields[1], line, problems);
    if (first && second)
        add_link(topology, first, second, fields[2][0] == '0' ? RELATION_PEER : RELATION_TRANSIT,
                 line, problems);
}

void topology_read_caida(struct topology *topology, char *text, struct problems *problems)
{
    size_t lines = document_count_lines(text);
    for (unsigned line = 1; text && problems->errors < PROBLEMS_MAX; line++) {
        char *content = strsep(&text, "\n");
        content[strcspn(content, "#")] = '\0';
        if (*textfile_trim(content))
            read_line(topology, content, line, problems);
        progress_count("lines read", line, lines);
    }
    progress_end(lines);
    if (topology->nodes.count <= FULL_INTERNET_MAX)
        return;
    internet_place_prefixes(topology, SPARSE_PREFIXES, &(struct random){0});
    problem_warn(problems, 0,
                 "above %d ASes only %d announce a prefix; to choose others, edit the YAML that "
                 "'gtopo validate --print' gives",
                 FULL_INTERNET_MAX, SPARSE_PREFIXES);
}
