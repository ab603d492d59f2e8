/*
 * Changing a running lab into an edited version of its topology.
 *
 *     plan.c      what each node must do, worked out on drafts; a bad file ends here
 *     merge.c     keeps what was typed by hand, where the edit does not touch it
 *     describe.c  the plan as a list of steps for the user
 *     journal.c   makes the new topology the lab's, with a list of the nodes that lag behind
 *     apply.c     brings those nodes up to date, and then drops the list
 *
 * Steps always lead from what a node really has. So after an interruption the next apply needs only
 * that list to finish the job, whichever file it is given.
 */
#pragma once

#include "topologies/lab/launch.h"

struct lab_edit {
    /* Returns the new topology, resolved against the lab's; or NULL with problems. */
    struct topology *(*load)(void *context, const struct lab *lab, struct problems *problems);
    void *context;
    const char *topology_folder; /* NULL to keep the lab's */
    bool trust;                  /* the lab is trusted from now on */
    bool reset;                  /* changes by hand are undone too */
    bool dry_run;
};

/*
 * Takes the lab's lock, and replaces `lab->topology`. Each step is added to `steps`, as {"action",
 * "subject", "command"}. After a failure, either `problems` has errors or `error` is set. If a node
 * refuses a step that its draft took, the lab is changed back.
 */
bool lab_apply(struct lab *lab, const struct lab_edit *edit, json_t *steps,
               struct problems *problems, struct error *error);

/* One link to add or several to remove, as the context of lab_edit_links. */
struct link_edit {
    const char *nodes[2], *interfaces[2]; /* an interface may be NULL for any */
    bool adds;
    const char *const *settings; /* KEY=VALUE */
    size_t setting_count;
};

struct topology *lab_edit_links(void *link_edit, const struct lab *lab, struct problems *problems);
