/*
 * Several files of the lab's folder must change as one. They are gathered in a folder of their own,
 * and one rename commits them. All that follows can be repeated, so it may be cut off anywhere.
 */
#include <dirent.h>
#include <errno.h>
#include <stdio.h>
#include <sys/stat.h>
#include <unistd.h>

#include "base/system/files.h"
#include "base/text/json.h"
#include "topologies/lab/apply/private.h"
#include "topologies/lab/backend.h"
#include "topologies/lab/config/config.h"
#include "topologies/lab/folder.h"
#include "topologies/lab/names.h"

#define GATHERED_FOLDER "apply.gathered"
#define ENDING_FILE "apply.ending"         /* {"stop": [NAME], "remove": [FILE]} */
#define UNFINISHED_FILE "apply.unfinished" /* {NAME: node_work} */

/* Moves each entry but the revision into `to`, or for NULL removes all. */
static bool empty_folder(const char *folder, const char *to)
{
    DIR *listing = opendir(folder);
    bool done = listing != NULL;
    for (const struct dirent *entry; done && (entry = readdir(listing));) {
        const char *name = entry->d_name;
        if (name[0] == '.' || (to && strcmp(name, LAB_REVISION) == 0))
            continue;
        char *from = path_join(folder, name), *target = to ? path_join(to, name) : NULL;
        done = (target ? rename(from, target) : remove(from)) == 0 || errno == ENOENT;
        free(target);
        free(from);
    }
    if (listing)
        closedir(listing);
    return done;
}

void journal_abandon(const struct lab *lab)
{
    char *folder = path_join(lab->folder, GATHERED_FOLDER);
    if (empty_folder(folder, NULL))
        rmdir(folder);
    free(folder);
}

char *journal_begin(const struct lab *next, struct error *error)
{
    journal_abandon(next);
    struct lab gathered = *next;
    gathered.folder = path_join(next->folder, GATHERED_FOLDER);
    char *leases = path_join(gathered.folder, LEASES_FOLDER);
    bool begun = folder_make_private(gathered.folder, error) && lab_publish_names(&gathered, error);
    rmdir(leases);
    free(leases);
    if (begun)
        return gathered.folder;
    free(gathered.folder);
    return NULL;
}

static void forget_kept_files(const struct topo_node *node, json_t *removed)
{
    json_array_append_new(removed, json_sprintf("%s" ROUTING_SUFFIX, node->name));
    json_array_append_new(removed, json_sprintf("%s" USER_SUFFIX, node->name));
}

static json_t *list_endings(const struct plan *plan)
{
    json_t *stopped = json_array(), *removed = json_array();
    VECTOR_FOREACH (old, &plan->lab->topology->nodes) {
        const struct topo_node *node = topology_find(plan->next.topology, (*old)->name, NULL);
        enum node_work work = node ? plan->nodes[node->index].work : WORK_START;
        if (work == WORK_START)
            json_array_append_new(stopped, json_string((*old)->name));
        if (work != WORK_NONE)
            forget_kept_files(*old, removed);
    }
    return json_pack("{so so}", "stop", stopped, "remove", removed);
}

static json_t *list_unfinished(const struct plan *plan)
{
    json_t *unfinished = json_object();
    VECTOR_FOREACH (node, &plan->next.topology->nodes) {
        const struct node_plan *own = &plan->nodes[(*node)->index];
        if (own->work > WORK_STEPS || own->steps.length)
            json_object_set_new(unfinished, (*node)->name, json_integer(own->work));
    }
    return unfinished;
}

bool journal_commit(const struct plan *plan, struct error *error)
{
    struct lab gathered = plan->next;
    gathered.folder = path_join(plan->lab->folder, GATHERED_FOLDER);
    char *revision = path_join(gathered.folder, LAB_REVISION);
    char *committed = path_join(plan->lab->folder, LAB_COMMITTED);
    bool done =
        lab_store(&gathered, error) &&
        lab_folder_store_json(gathered.folder, ENDING_FILE, list_endings(plan), error) &&
        lab_folder_store_json(gathered.folder, UNFINISHED_FILE, list_unfinished(plan), error);
    VECTOR_FOREACH (node, &gathered.topology->nodes) {
        struct node_plan *own = &plan->nodes[(*node)->index];
        if (done && own->kept_user.length)
            done = config_write(&gathered, *node, ROUTING_SUFFIX, &own->kept_routing, error) &&
                   config_write(&gathered, *node, USER_SUFFIX, &own->kept_user, error);
    }
    done = done && ((symlink(word_printf("%u", plan->lab->revision + 1).text, revision) == 0 &&
                     rename(gathered.folder, committed) == 0) ||
                    fail_errno(error, "cannot create %s", committed));
    free(committed);
    free(revision);
    free(gathered.folder);
    return done;
}

static void remove_file(const char *folder, const char *name)
{
    char *path = path_join(folder, name);
    unlink(path);
    free(path);
}

/* No file has been moved while this list exists, so the lab still has its old topology. */
static void carry_out_endings(struct lab *lab, const char *committed)
{
    json_t *endings = lab_folder_load_json(committed, ENDING_FILE), *name;
    size_t i;
    json_array_foreach (json_object_get(endings, "stop"), i, name) {
        const struct topo_node *node = topology_find(lab->topology, json_string_value(name), NULL);
        if (node)
            lab->backend->stop(lab, node);
    }
    json_array_foreach (json_object_get(endings, "remove"), i, name)
        remove_file(lab->folder, json_string_value(name));
    json_decref(endings);
    /* A virtual lab takes no request after an interrupt, so some nodes may still run. */
    if (!process_interrupted())
        remove_file(committed, ENDING_FILE);
}

bool journal_replay(struct lab *lab, struct error *error)
{
    if (!lab_is_between_topologies(lab))
        return true;
    char *committed = path_join(lab->folder, LAB_COMMITTED);
    char *from = path_join(committed, LAB_REVISION), *to = path_join(lab->folder, LAB_REVISION);
    char *endings = path_join(committed, ENDING_FILE);
    carry_out_endings(lab, committed);
    /* The revision comes last, since it tells other runs of gtopo to read the rest again. */
    bool done = access(endings, F_OK) != 0 && empty_folder(committed, lab->folder) &&
                (rename(from, to) == 0 || errno == ENOENT) && rmdir(committed) == 0;
    if (!done)
        error_set_errno(error, "cannot move the files of %s", committed);
    free(endings);
    free(from);
    free(to);
    free(committed);
    return done && lab_reload(lab, error);
}

json_t *journal_unfinished(const struct lab *lab)
{
    return lab_folder_load_json(lab->folder, UNFINISHED_FILE);
}

void journal_close(const struct lab *lab)
{
    remove_file(lab->folder, UNFINISHED_FILE);
}
