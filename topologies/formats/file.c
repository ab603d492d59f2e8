/* From a file in any format to a resolved topology. */
#include "topologies/formats/file.h"

#include <libgen.h>
#include <math.h>
#include <sys/stat.h>

#include "base/text/textfile.h"
#include "topologies/model/progress.h"
#include "topologies/model/size.h"

#define EARTH_RADIUS_KM 6371.0
#define FIBRE_DELAY_PER_KM (5 * MICROSECOND)

/* Along the great circle, by the haversine formula. */
static double kilometres_between(const struct topo_node *a, const struct topo_node *b)
{
    double radian = M_PI / 180;
    double north = sin((b->latitude - a->latitude) * radian / 2);
    double east = sin((b->longitude - a->longitude) * radian / 2);
    double haversine =
        north * north + cos(a->latitude * radian) * cos(b->latitude * radian) * east * east;
    return 2 * EARTH_RADIUS_KM * asin(sqrt(fmin(haversine, 1)));
}

static void delay_by_distance(struct topo_link *link)
{
    const struct topo_node *a = link->ends[0].node, *b = link->ends[1].node;
    if (!a->placed || !b->placed)
        return;
    for (size_t i = 0; i < 2; i++)
        if (!link->ends[i].settings.delay)
            link->ends[i].settings.delay = llround(kilometres_between(a, b)) * FIBRE_DELAY_PER_KM;
}

/* The file's name, without its folder and its extension. */
static struct topology *topology_named_after(const char *path)
{
    const char *slash = strrchr(path, '/');
    char *name = xstrdup(slash ? slash + 1 : path), *dot = strrchr(name, '.');
    if (dot)
        *dot = '\0';
    struct topology *topology = topology_new(name);
    free(name);
    return topology;
}

static void read_either_format(struct topology *topology, const struct text *saved,
                               struct problems *problems)
{
    struct text decoded = {0};
    struct error error;
    /* CAIDA publishes its files this way. The last six bytes open bzip2's first block. */
    if (saved->length > 10 && !memcmp(saved->bytes, "BZh", 3) &&
        !memcmp(saved->bytes + 4, "1AY&SY", 6)) {
        problem(problems, 0,
                "this file is compressed; unpack it, or give '-' and pipe it through bzcat");
        return;
    }
    if (!textfile_decode(text_string(saved), saved->length, &decoded, &error)) {
        problem(problems, 0, "%s", error.text);
        text_free(&decoded);
        return;
    }
    char *text = text_take(&decoded);
    textfile_plain_punctuation(text);
    const char *start = text + strspn(text, " \t\n");
    bool xml = start[0] == '<' && start[1] != '<';
    unsigned doubtful = xml ? 0 : textfile_doubtful_line(saved->bytes, saved->length);
    if (doubtful)
        problem_warn(problems, doubtful, TEXTFILE_DOUBT);
    if (xml)
        topology_read_graphml(topology, saved->bytes, saved->length, problems);
    else if (caida_recognises(text))
        topology_read_caida(topology, text, problems);
    else
        topology_read_yaml(topology, text, problems);
    free(text);
}

/* What replaces a running topology that is too large for a real lab is for a virtual one. */
static void check_size(const struct topology *topology, struct load_options options,
                       struct problems *problems)
{
    struct error error;
    unsigned line;
    if (options.any_size ||
        (options.running && !topology_fits_real_lab(options.running, NULL, &line)))
        return;
    if (!topology_fits_real_lab(topology, &error, &line))
        (options.large_internet_warns && topology->nodes.items[0]->as ? problem_warn : problem)(
            problems, line, "%s", error.text);
}

bool topology_is_folder(const char *path)
{
    struct stat status;
    return strcmp(path, "-") != 0 && stat(path, &status) == 0 && S_ISDIR(status.st_mode);
}

char *topology_folder_of(const char *path)
{
    struct stat status;
    if (topology_is_folder(path))
        return xstrdup(path);
    if (strcmp(path, "-") == 0 || stat(path, &status) != 0 || !S_ISREG(status.st_mode) ||
        starts_with(path, "/dev/"))
        return NULL;
    char *copy = xstrdup(path), *folder = xstrdup(dirname(copy));
    free(copy);
    return folder;
}

static void read_folder(struct topology *topology, const struct lab_files *files,
                        enum kathara_hosts hosts, struct problems *problems)
{
    char *real = realpath(files->folder, NULL);
    if (real)
        topology_rename(topology, strrchr(real, '/') + 1);
    free(real);
    topology_read_kathara(topology, files, hosts, problems);
}

/* topology_write_yaml puts the nodes before the links, and no line break into a value. */
static void cut_off_links(struct text *saved)
{
    const char *links = strstr(text_string(saved), "\nlinks:");
    if (!links)
        return;
    saved->length = (size_t)(links - saved->bytes);
    text_append(saved, "\nlinks: []\n");
}

static void read_file(struct topology *topology, const char *path, struct load_options options,
                      struct problems *problems)
{
    struct text saved = {0};
    struct error error;
    /* A lab's copy spells out every address, so it may be far longer than the user's file. */
    if (!file_read(path, options.stored ? INT32_MAX : TOPOLOGY_FILE_MAX, &saved, &error)) {
        problem(problems, 0, "%s", error.text);
    } else {
        if (options.nodes_only)
            cut_off_links(&saved);
        read_either_format(topology, &saved, problems);
    }
    text_free(&saved);
}

struct topology *topology_load(const char *path, struct load_options options,
                               struct problems *problems)
{
    struct topology *topology = topology_named_after(path);
    char *folder = topology_folder_of(path);
    bool is_kathara = topology_is_folder(path);
    struct lab_files files = {options.shares_folder && !is_kathara ? NULL : folder,
                              options.trusted};
    if (is_kathara)
        read_folder(topology, &files, options.hosts, problems);
    else
        read_file(topology, path, options, problems);
    check_size(topology, options, problems);

    if (options.geo_delay)
        VECTOR_FOREACH (link, &topology->links)
            delay_by_distance(*link);
    if (topology->checks_alone && !options.may_be_checks)
        problem(problems, 0,
                "there is no 'links' section; a file of checks alone is for 'gtopo check' and "
                "'gtopo grade'");
    progress_begin("assigning addresses", topology->links.count);
    if (!topology->checks_alone && !options.nodes_only &&
        topology_resolve_against(topology, options.running, problems) && !is_kathara &&
        !options.stored)
        topology_follow_files(topology, &files, problems);
    progress_end(topology->links.count);
    free(folder);
    if (problems->errors == 0)
        return topology;
    topology_free(topology);
    return NULL;
}
