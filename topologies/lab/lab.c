#include "topologies/lab/lab.h"

#include <errno.h>
#include <sys/stat.h>
#include <unistd.h>

#include "base/random.h"
#include "base/system/files.h"
#include "base/text/json.h"
#include "topologies/formats/file.h"
#include "topologies/lab/backend.h"
#include "topologies/lab/folder.h"

#define TOPOLOGY_FILE "topology.yaml"
#define FACTS_FILE "lab.json"

struct lab *lab_new(char *folder, struct topology *topology, const struct backend *backend)
{
    struct lab *lab = NEW(struct lab);
    lab->folder = folder;
    lab->topology = topology;
    lab->backend = backend;
    lab->started = clock_now(NULL) + clock_epoch_offset();
    return lab;
}

void lab_close(struct lab *lab)
{
    if (!lab)
        return;
    lab->backend->close(lab);
    topology_free(lab->topology);
    free(lab->topology_folder);
    free(lab->folder);
    free(lab);
}

static bool store_topology(const struct lab *lab, struct error *error)
{
    struct text text = {0};
    topology_write_yaml(lab->topology, &text);
    char *path = path_join(lab->folder, TOPOLOGY_FILE);
    bool stored = file_replace(path, text_string(&text), text.length, error);
    free(path);
    text_free(&text);
    return stored;
}

/* A path is bytes and need not be UTF-8, so JSON cannot hold it, but a symbolic link can. */
static char *origin_link(const char *folder)
{
    return path_join(folder, "origin");
}

static bool store_origin(const struct lab *lab, struct error *error)
{
    char *path = origin_link(lab->folder);
    bool stored = !lab->topology_folder || symlink(lab->topology_folder, path) == 0 ||
                  errno == EEXIST || fail_errno(error, "cannot create %s", path);
    free(path);
    return stored;
}

/* What a topology file cannot say about the links, in their order. */
static void store_links(const struct topology *topology, json_t *facts)
{
    json_t *ids = json_array(), *digests = json_array(), *ports = json_array();
    VECTOR_FOREACH (link, &topology->links) {
        json_array_append_new(ids, json_count((*link)->id));
        json_array_append_new(digests, json_integer((json_int_t)(*link)->digest));
        for (size_t side = 0; side < 2; side++)
            json_array_append_new(ports, json_integer((*link)->ends[side].udp_port));
    }
    json_object_set_new(facts, "link_ids", ids);
    json_object_set_new(facts, "link_digests", digests);
    json_object_set_new(facts, "ports", ports);
}

static uint64_t stored_number(const json_t *facts, const char *list, size_t index,
                              uint64_t fallback)
{
    const json_t *number = json_array_get(json_object_get(facts, list), index);
    return number ? (uint64_t)json_integer_value(number) : fallback;
}

static void recall_links(struct topology *topology, const json_t *facts)
{
    VECTOR_FOREACH (each, &topology->links) {
        struct topo_link *link = *each;
        link->id = stored_number(facts, "link_ids", link->index, link->id);
        link->digest = stored_number(facts, "link_digests", link->index, link->digest);
        for (size_t side = 0; side < 2; side++)
            link->ends[side].udp_port =
                (uint16_t)stored_number(facts, "ports", 2 * link->index + side, 0);
    }
}

bool lab_store(const struct lab *lab, struct error *error)
{
    if (!store_topology(lab, error) || !store_origin(lab, error))
        return false;

    json_t *facts =
        json_pack("{sI sb}", "started", (json_int_t)lab->started, "trusted", lab->trusted);
    if (lab->topology->uplink.length)
        json_object_set_new(facts, "uplink", json_prefix4(lab->topology->uplink));
    store_links(lab->topology, facts);
    return lab_folder_store_json(lab->folder, FACTS_FILE, facts, error);
}

/*
 * Differs after each lab_store, and is 0 for no file. The files of a large lab take long to read,
 * so they are read again only when it has changed. Take it before reading.
 */
static uint64_t version_of(const char *folder, const char *name)
{
    struct stat file;
    char *path = path_join(folder, name);
    bool exists = stat(path, &file) == 0;
    free(path);
    if (!exists)
        return 0;
    uint64_t place = hash_mix(file.st_ino) + (uint64_t)file.st_size;
    uint64_t time = (uint64_t)(file.st_mtim.tv_sec * SECOND + file.st_mtim.tv_nsec);
    return (hash_mix(place) + hash_mix(time)) | 1;
}

static struct topology *load_topology(const char *folder, bool nodes_only)
{
    char *path = path_join(folder, TOPOLOGY_FILE);
    struct problems problems = {.file = path};
    struct topology *topology = topology_load(
        path, (struct load_options){.any_size = true, .stored = true, .nodes_only = nodes_only},
        &problems);
    problems_free(&problems);
    free(path);
    return topology;
}

bool lab_is_whole(const char *folder)
{
    json_t *facts = lab_folder_load_json(folder, FACTS_FILE);
    json_decref(facts);
    return facts != NULL;
}

static unsigned read_revision(const char *folder)
{
    struct word number = {0};
    char *path = path_join(folder, LAB_REVISION);
    (void)!readlink(path, number.text, sizeof number.text - 1);
    free(path);
    return (unsigned)strtoul(number.text, NULL, 10);
}

bool lab_is_outdated(const struct lab *lab)
{
    return read_revision(lab->folder) != lab->revision;
}

bool lab_is_between_topologies(const struct lab *lab)
{
    return folder_has(lab->folder, LAB_COMMITTED);
}

static struct lab *open_folder(const char *name, bool needs_links, struct error *error)
{
    char *folder = lab_folder_find(name, error);
    const struct backend *backend = folder ? backend_of(folder, error) : NULL;
    if (!backend) {
        free(folder);
        return NULL;
    }
    unsigned revision = read_revision(folder);
    uint64_t facts_seen = version_of(folder, FACTS_FILE);
    uint64_t topology_seen = version_of(folder, TOPOLOGY_FILE);
    json_t *facts = lab_folder_load_json(folder, FACTS_FILE);
    bool nodes_only = !needs_links && strcmp(backend->clock, "virtual") == 0;
    struct topology *topology = facts ? load_topology(folder, nodes_only) : NULL;
    if (!topology) {
        error_set(error,
                  "the lab '%s' has not finished starting; if its 'up' was killed, "
                  "'gtopo down' clears what is left",
                  strrchr(folder, '/') + 1);
        json_decref(facts);
        free(folder);
        return NULL;
    }

    struct lab *lab = lab_new(folder, topology, backend);
    lab->started = json_get_integer(facts, "started");
    lab->revision = revision;
    lab->facts_seen = facts_seen;
    lab->topology_seen = topology_seen;
    lab->trusted = json_get_flag(facts, "trusted");
    if (json_object_get(facts, "uplink"))
        prefix4_parse(json_get_text(facts, "uplink", ""), &topology->uplink, NULL);
    recall_links(topology, facts);
    char *origin = origin_link(folder);
    lab->topology_folder = realpath(origin, NULL);
    free(origin);
    json_decref(facts);
    backend->refresh(lab);
    return lab;
}

struct lab *lab_open(const char *name, struct error *error)
{
    return open_folder(name, true, error);
}

struct lab *lab_open_nodes(const char *name, struct error *error)
{
    return open_folder(name, false, error);
}

bool lab_reload(struct lab *lab, struct error *error)
{
    struct lab *fresh = lab_open(strrchr(lab->folder, '/') + 1, error), old = *lab;
    bool same = fresh && (fresh->started == lab->started || fail(error, "the lab has gone down"));
    if (same) {
        lab->topology = fresh->topology;
        lab->topology_folder = fresh->topology_folder;
        lab->trusted = fresh->trusted;
        lab->revision = fresh->revision;
        lab->topology_seen = fresh->topology_seen;
        fresh->topology = old.topology;
        fresh->topology_folder = old.topology_folder;
        lab->backend->refresh(lab);
    }
    lab_close(fresh);
    return same;
}

/* Another lab of the same name may have taken the folder. */
static bool still_has_folder(struct lab *lab)
{
    uint64_t version = version_of(lab->folder, FACTS_FILE);
    if (version && version == lab->facts_seen)
        return true;
    json_t *facts = lab_folder_load_json(lab->folder, FACTS_FILE);
    bool same = facts && json_get_integer(facts, "started") == lab->started;
    json_decref(facts);
    if (same)
        lab->facts_seen = version;
    return same;
}

bool lab_refresh(struct lab *lab)
{
    bool same = still_has_folder(lab);
    if (same)
        lab->backend->refresh(lab);
    return same;
}

static bool reload_links(struct lab *lab)
{
    /* Only once, since whoever asks goes on to change the links, and may fail to store them. */
    uint64_t seen = lab->topology_seen;
    lab->topology_seen = 0;
    if (seen && seen == version_of(lab->folder, TOPOLOGY_FILE))
        return true;
    struct topology *stored = load_topology(lab->folder, false);
    bool same = stored && stored->links.count == lab->topology->links.count;
    for (size_t i = 0; same && i < stored->links.count; i++) {
        struct topo_link *link = lab->topology->links.items[i];
        link->down = stored->links.items[i]->down;
        for (size_t side = 0; side < 2; side++)
            link->ends[side].settings = stored->links.items[i]->ends[side].settings;
    }
    topology_free(stored);
    return same;
}

bool lab_learn_changes(struct lab *lab, struct error *error)
{
    return (lab_refresh(lab) && reload_links(lab)) || fail(error, "the lab has gone down");
}

int lab_lock(struct lab *lab, struct error *error)
{
    int lock = lab_folder_lock(lab->folder, error);
    if (lock < 0)
        return lock;
    if (lab_is_between_topologies(lab))
        error_set(error, LAB_BETWEEN_TOPOLOGIES);
    else if (lab_is_outdated(lab) && lab_is_whole(lab->folder))
        error_set(error, LAB_OUTDATED);
    else if (lab_learn_changes(lab, error))
        return lock;
    close(lock);
    return -1;
}

char *lab_node_path(const struct lab *lab, const struct topo_node *node, const char *suffix)
{
    return xasprintf("%s/%s%s", lab->folder, node->name, suffix);
}

void lab_not_running(const struct topo_node *node, struct error *error)
{
    error_set(error, "%s is not running; 'gtopo start %s' starts it", node->name, node->name);
}
