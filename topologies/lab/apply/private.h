/* What the files of this folder share. */
#pragma once

#include "base/command/config.h"
#include "base/command/grammar.h"
#include "topologies/lab/apply/apply.h"

/* draft.c */

enum { SCRIPT_INTERFACES, SCRIPT_ROUTING, SCRIPT_USER, SCRIPTS };

struct drafting {
    const char *node;
    const char *names_folder; /* has the list of names */
    const char *folder;       /* where relative paths start; may be NULL */
    struct grammars *grammars;
    bool lenient; /* lines may come in any order, and those that are refused are left out */

    /* Unless it is lenient, the first refusal: */
    size_t script, line;
    struct error error;
};

/* What the scripts would make of a fresh node. Free the result either way. */
bool draft_config(struct drafting *drafting, const struct text *scripts, size_t count,
                  struct config *out);

/* merge.c */

/* Appends lines that make `edited`, with what `live` has changed since `base`. The edit wins. */
void merge_configs(const struct config *base, const struct config *edited,
                   const struct config *live, struct text *out);

/* plan.c */

/* In rising order: each covers those before it. */
enum node_work {
    WORK_NONE,
    WORK_STEPS,
    WORK_KERNEL, /* the devices of a linux node change as well */
    WORK_START,  /* it is started afresh */
};

struct node_plan {
    enum node_work work;
    bool running;
    struct text steps;
    /* For `start`, as in config.h. Both are empty if the topology says it all. */
    struct text kept_routing, kept_user;
};

struct plan {
    const struct lab *lab;
    struct lab next;         /* it has the new topology, and borrows the rest */
    struct node_plan *nodes; /* by index in that topology */
    bool renames;            /* the list of names changes */
};

/* `unfinished` maps names to the node_work that an earlier apply left undone. */
bool apply_plan_make(struct plan *plan, const json_t *unfinished, bool reset,
                     struct problems *problems, struct error *error);
void apply_plan_describe(const struct plan *plan, json_t *steps);
void apply_plan_free(struct plan *plan);

/* journal.c. All of these need the lab's lock. */

/* Makes an empty folder in which the new files are gathered, with the new list of names. */
char *journal_begin(const struct lab *next, struct error *error);
void journal_abandon(const struct lab *lab);
/* The point of no return: from here, journal_replay gives the lab its new topology. */
bool journal_commit(const struct plan *plan, struct error *error);
/* Stops the nodes that go, and moves the files in. It does nothing if nothing was committed. */
bool journal_replay(struct lab *lab, struct error *error);
/* For apply_plan_make. The caller releases it. */
json_t *journal_unfinished(const struct lab *lab);
void journal_close(const struct lab *lab);

/* edit.c */

/* A `load` for lab_edit. Its context is the text of a topology that a lab has stored. */
struct topology *load_stored_text(void *yaml, const struct lab *lab, struct problems *problems);
