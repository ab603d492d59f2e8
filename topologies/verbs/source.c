#include "topologies/verbs/source.h"

#include "topologies/formats/file.h"
#include "topologies/lab/linux/linux.h"
#include "topologies/lab/virtual/virtual.h"

/* `apply` has a lab already, which says these. */
static bool is_virtual(const struct invocation *invocation)
{
    return invocation->lab ? lab_is_virtual(invocation->lab)
                           : verb_option(invocation, "--virtual") != NULL;
}

static bool is_trusted(const struct invocation *invocation)
{
    return verb_option(invocation, "--trust") || (invocation->lab && invocation->lab->trusted);
}

/* A lab that was not asked to run programs starts even where linux nodes are not to be had. */
static enum kathara_hosts choose_hosts(const struct invocation *invocation, const char *path)
{
    if (verb_option(invocation, "--linux"))
        return HOSTS_ALL_LINUX;
    if (is_virtual(invocation) ||
        (strcmp(invocation->verb->name, "validate") != 0 && !is_trusted(invocation) &&
         topology_is_folder(path) && !linux_is_possible()))
        return HOSTS_NEVER_LINUX;
    return HOSTS_AS_NEEDED;
}

struct topology *source_load(const struct invocation *invocation, struct problems *problems)
{
    *problems = (struct problems){.file = invocation->words.items[0]};
    struct load_options options = {
        .geo_delay = verb_option(invocation, "--geo-delay"),
        .trusted = is_trusted(invocation),
        .hosts = choose_hosts(invocation, problems->file),
        .any_size = is_virtual(invocation) || verb_option(invocation, "--slurm"),
        .running = invocation->lab ? invocation->lab->topology : NULL,
        .may_be_checks = strcmp(invocation->verb->name, "validate") == 0,
        .large_internet_warns = strcmp(invocation->verb->name, "validate") == 0};
    return topology_load(problems->file, options, problems);
}

char *source_folder(const struct invocation *invocation)
{
    char *named = topology_folder_of(invocation->words.items[0]);
    char *folder = named ? realpath(named, NULL) : NULL;
    free(named);
    return folder;
}

bool source_seed(const struct invocation *invocation, uint64_t *seed, struct error *error)
{
    int64_t number = SEED_DEFAULT;
    if (!verb_number(invocation, "--seed", 0, INT64_MAX, &number, error))
        return false;
    *seed = (uint64_t)number;
    return !verb_option(invocation, "--seed") || is_virtual(invocation) ||
           fail(error, "--seed needs --virtual, since a real lab never repeats itself");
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
