#include "topologies/lab/slurm/plan.h"

#include <sys/random.h>

#include "base/system/files.h"
#include "base/text/json.h"
#include "topologies/lab/folder.h"
#include "topologies/lab/local/local.h"

bool plan_reload(struct plan *plan, const char *folder)
{
    char *path = path_join(folder, PLAN_FILE);
    struct stat file;
    bool changed = stat(path, &file) == 0 &&
                   (file.st_ino != plan->file.st_ino ||
                    memcmp(&file.st_mtim, &plan->file.st_mtim, sizeof file.st_mtim) != 0);
    json_t *stored = changed ? json_load_file(path, 0, NULL) : NULL, *machine;
    free(path);
    if (!stored)
        return false;

    plan_free(plan);
    plan->file = file;
    plan->places = json_incref(json_object_get(stored, "places"));
    plan->ends = json_incref(json_object_get(stored, "ends"));
    size_t i;
    json_array_foreach (json_object_get(stored, "machines"), i, machine)
        VECTOR_PUSH(&plan->machines, (struct machine){xstrdup(json_get_text(machine, "name", "")),
                                                      (unsigned)json_get_integer(machine, "cores"),
                                                      (ip4_t)json_get_integer(machine, "address")});
    json_decref(stored);
    return true;
}

bool plan_store(const struct plan *plan, const char *folder, struct error *error)
{
    json_t *machines = json_array();
    VECTOR_FOREACH (machine, &plan->machines)
        json_array_append_new(machines, json_pack("{so so so}", "name", json_text(machine->name),
                                                  "cores", json_count(machine->cores), "address",
                                                  json_count(machine->address)));
    json_t *whole =
        json_pack("{so sO sO}", "machines", machines, "places", plan->places, "ends", plan->ends);
    return lab_folder_store_json(folder, PLAN_FILE, whole, error);
}

void plan_free(struct plan *plan)
{
    VECTOR_FOREACH (machine, &plan->machines)
        free(machine->name);
    free(plan->machines.items);
    json_decref(plan->places);
    json_decref(plan->ends);
    *plan = (struct plan){0};
}

size_t plan_machine_of(const struct plan *plan, const struct topo_node *node)
{
    const json_t *place = json_object_get(plan->places, node->name);
    return place ? (size_t)json_integer_value(place) : UNPLACED;
}

void plan_place(struct plan *plan, const struct topo_node *node, size_t machine)
{
    json_object_set_new(plan->places, node->name, json_count(machine));
}

bool plan_crosses(const struct plan *plan, const struct topo_link *link)
{
    return plan_machine_of(plan, link->ends[0].node) != plan_machine_of(plan, link->ends[1].node);
}

static bool is_udp(const struct plan *plan, const struct topo_link *link)
{
    return link->wire == WIRE_UDP || plan_crosses(plan, link);
}

static char *end_name(const struct plan *plan, const struct topo_end *end)
{
    return xasprintf("%zu %s %zu", end->link->id, end->node->name,
                     plan_machine_of(plan, end->node));
}

static const json_t *find_end(const struct plan *plan, const struct topo_end *end)
{
    char *name = end_name(plan, end);
    const json_t *found = json_object_get(plan->ends, name);
    free(name);
    return found;
}

bool plan_lacks_port(const struct plan *plan, const struct topo_end *end)
{
    return is_udp(plan, end->link) && !find_end(plan, end);
}

bool plan_give_port(struct plan *plan, const struct topo_end *end, uint16_t port,
                    struct error *error)
{
    uint64_t key;
    if (getrandom(&key, sizeof key, 0) != sizeof key)
        return fail_errno(error, "cannot make a key for a wire");
    char *name = end_name(plan, end);
    json_object_set_new(plan->ends, name,
                        json_pack("{si sI}", "port", port, "key", (json_int_t)(key >> 1 | 1)));
    free(name);
    return true;
}

void plan_write_wire(const struct plan *plan, const struct lab *lab, const struct topo_end *end,
                     struct text *out)
{
    const struct topo_end *peer = topo_end_peer(end);
    size_t machine = plan_machine_of(plan, peer->node);
    const json_t *near = find_end(plan, end), *far = find_end(plan, peer);
    if (!is_udp(plan, end->link) || !near || !far || machine == UNPLACED) {
        local_write_wire(lab, end, out);
        return;
    }
    text_printf(out, " -dstip %s -dstport %jd -srcport %jd -keepalive -dstkey %jd -srckey %jd",
                IP4_TEXT(plan->machines.items[machine].address),
                (intmax_t)json_get_integer(far, "port"), (intmax_t)json_get_integer(near, "port"),
                (intmax_t)json_get_integer(far, "key"), (intmax_t)json_get_integer(near, "key"));
}
