/* From an allocation to a plan: its machines, their parts, and the ports for the wires. */
#include "topologies/lab/slurm/cluster.h"
#include "topologies/lab/slurm/divide.h"
#include "topologies/lab/slurm/slurm.h"
#include "topologies/model/size.h"

bool slurm_can_run(bool is_virtual, struct error *error)
{
    if (is_virtual)
        return fail(error, "a virtual lab is one process; give --virtual or --slurm, not both");
    return (getenv("SLURM_JOB_ID") && getenv("SLURM_JOB_NODELIST")) ||
           fail(error, "--slurm needs a Slurm allocation, and this is outside one; run it inside "
                       "'salloc' or 'sbatch'");
}

/* Slurm writes the cores of three machines as "8(x2),4". */
static void read_cores(struct plan *plan)
{
    char *rest = getenv("SLURM_JOB_CPUS_PER_NODE");
    for (size_t next = 0; rest && *rest && next < plan->machines.count;) {
        unsigned cores = (unsigned)strtoul(rest, &rest, 10);
        size_t repeats = starts_with(rest, "(x") ? strtoul(rest + 2, &rest, 10) : 1;
        for (; repeats > 0 && next < plan->machines.count; repeats--)
            plan->machines.items[next++].cores = MAX(cores, 1);
        rest += strcspn(rest, ",");
        rest += *rest == ',';
    }
}

static bool list_machines(struct plan *plan, struct error *error)
{
    struct text names = {0};
    char *command[] = {"scontrol", "show", "hostnames", getenv("SLURM_JOB_NODELIST"), NULL};
    bool listed = program_output(command, &names, error);
    for (char *rest = names.bytes, *name; listed && (name = strsep(&rest, "\n"));)
        if (*name)
            VECTOR_PUSH(&plan->machines, (struct machine){xstrdup(name), 1});
    text_free(&names);
    read_cores(plan);
    if (!listed)
        error_prefix(error, "cannot list the machines of the Slurm allocation");
    return listed && (plan->machines.count || fail(error, "the Slurm allocation has no machine"));
}

static bool explain_silence(const struct lab *lab, size_t place, struct error *error)
{
    const struct machine *machine = cluster_machine(lab, place);
    struct error cause;
    gateway_explain_loss(lab->folder, machine, &cause);
    if (process_interrupted())
        cluster_explain(lab, place, error);
    else if (strstr(cause.text, PART_WORD))
        error_set(error,
                  "the machine %s has another version of gtopo than " GROUTER_VERSION
                  ", one without --slurm; install the same everywhere",
                  machine->name);
    else
        error_set(error, "srun cannot start gtopo on %s: %s", machine->name, cause.text);
    return false;
}

/* Checks a part's version, and learns the address from which its machine reaches `other`. */
static bool greet(const struct lab *lab, size_t place, ip4_t other, struct error *error)
{
    struct machine *machine = &cluster_of(lab)->plan.machines.items[place];
    struct text answer = {0};
    bool greeted =
        cluster_inquire(lab, place, word_printf("greet %s\n", IP4_TEXT(other)).text, &answer) ||
        explain_silence(lab, place, error);
    char *rest = answer.bytes, *version = strsep(&rest, "\n");
    if (greeted && strcmp(version, PART_VERSION) != 0)
        greeted = fail(error,
                       "the machine %s has version %s, and this one has " PART_VERSION
                       "; install the same everywhere",
                       machine->name, version);
    if (greeted && !(rest && ip4_parse(rest, &machine->address, NULL)))
        greeted = fail(error, "the machine %s has no IPv4 address for the wires", machine->name);
    text_free(&answer);
    return greeted;
}

/* The machine that runs srun may reach it on loopback, which is of no use to the others. */
static bool greet_all(const struct lab *lab, struct error *error)
{
    ip4_t outer = 0;
    for (size_t i = 0; i < cluster_size(lab); i++) {
        if (!greet(lab, i, 0, error))
            return false;
        if (!ip4_is_loopback(cluster_machine(lab, i)->address))
            outer = cluster_machine(lab, i)->address;
    }
    for (size_t i = 0; outer && i < cluster_size(lab); i++)
        if (ip4_is_loopback(cluster_machine(lab, i)->address) && !greet(lab, i, outer, error))
            return false;
    return true;
}

bool slurm_create(struct lab *lab, struct error *error)
{
    struct plan plan = {.places = json_object(), .ends = json_object()};
    bool created = slurm_can_run(false, error) && list_machines(&plan, error) &&
                   plan_store(&plan, lab->folder, error);
    VECTOR_FOREACH (machine, &plan.machines)
        created = created && gateway_spawn(lab->folder, machine, error);
    plan_free(&plan);
    cluster_refresh(lab);
    return created && greet_all(lab, error);
}

/* The limits of a real lab hold for each machine. */
static bool fits(const struct lab *lab, struct error *error)
{
    size_t *counts = xcalloc(cluster_size(lab), sizeof *counts);
    bool fitting = true;
    VECTOR_FOREACH (node, &lab->topology->nodes) {
        size_t place = cluster_place(lab, *node);
        if ((*node)->ends.count > REAL_PORTS_MAX)
            fitting = fail(error, "too many links at '%s': the limit is %d", (*node)->name,
                           REAL_PORTS_MAX);
        if (++counts[place] > REAL_NODES_MAX)
            fitting = fail(error,
                           "too many nodes for %s: the limit is %d a machine; ask for more "
                           "machines",
                           cluster_machine(lab, place)->name, REAL_NODES_MAX);
    }
    free(counts);
    return fitting;
}

static bool fetch_ports(const struct lab *lab, size_t place, struct topo_end *const *ends,
                        size_t count, struct error *error)
{
    const struct machine *machine = cluster_machine(lab, place);
    struct word line = word_printf("ports %s %zu\n", IP4_TEXT(machine->address), count);
    struct text answer = {0};
    bool fetched = cluster_inquire(lab, place, line.text, &answer);
    if (!fetched)
        cluster_explain(lab, place, error);
    char *rest = answer.bytes;
    for (size_t i = 0; fetched && i < count; i++) {
        uint16_t port = (uint16_t)strtoul(rest, &rest, 10);
        fetched = port ? plan_give_port(&cluster_of(lab)->plan, ends[i], port, error)
                       : fail(error, "cannot get a UDP port on %s:%s", machine->name, rest);
    }
    text_free(&answer);
    return fetched;
}

static bool reserve_ports(const struct lab *lab, size_t place, struct error *error)
{
    VECTOR(struct topo_end *) lacking = {0};
    VECTOR_FOREACH (node, &lab->topology->nodes) {
        if (cluster_place(lab, *node) != place)
            continue;
        VECTOR_FOREACH (end, &(*node)->ends)
            if (plan_lacks_port(&cluster_of(lab)->plan, *end))
                VECTOR_PUSH(&lacking, *end);
    }
    bool reserved = true;
    for (size_t done = 0; reserved && done < lacking.count; done += PORTS_AT_ONCE)
        reserved = fetch_ports(lab, place, lacking.items + done,
                               MIN(lacking.count - done, PORTS_AT_ONCE), error);
    free(lacking.items);
    return reserved;
}

bool slurm_make_wires(struct lab *lab, struct error *error)
{
    struct plan *plan = &cluster_of(lab)->plan;
    bool *usable = xcalloc(cluster_size(lab), sizeof *usable);
    for (size_t i = 0; i < cluster_size(lab); i++)
        usable[i] = gateway_is_serving(lab->folder, cluster_machine(lab, i));
    bool made = divide_lab(lab->topology, plan, usable, error) && fits(lab, error);
    free(usable);
    for (size_t i = 0; made && i < cluster_size(lab); i++)
        made = reserve_ports(lab, i, error);
    return made && plan_store(plan, lab->folder, error);
}
