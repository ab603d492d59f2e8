#include "topologies/verbs/source.h"

#include <libgen.h>
#include <sys/stat.h>

#include "topologies/formats/file.h"

struct topology *source_load(const struct invocation *invocation, struct problems *problems)
{
    *problems = (struct problems){.file = invocation->words.items[0]};
    struct load_options options = {.geo_delay = verb_option(invocation, "--geo-delay"),
                                   .any_size = verb_option(invocation, "--virtual"),
                                   .large_internet_warns =
                                       strcmp(invocation->verb->name, "validate") == 0};
    return topology_load(problems->file, options, problems);
}

char *source_folder(const struct invocation *invocation)
{
    const char *path = invocation->words.items[0];
    struct stat status;
    if (strcmp(path, "-") == 0 || stat(path, &status) != 0 || !S_ISREG(status.st_mode) ||
        strncmp(path, "/dev/", 5) == 0)
        return NULL;
    char *copy = xstrdup(path), *folder = realpath(dirname(copy), NULL);
    free(copy);
    return folder;
}

static const char *plural(size_t count)
{
    return count == 1 ? "" : "s";
}

struct word source_size(const struct topology *topology)
{
    size_t nodes = topology->nodes.count, links = topology->links.count;
    return word_printf("%zu node%s, %zu link%s", nodes, plural(nodes), links, plural(links));
}
