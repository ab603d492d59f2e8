/*
 * The command forms of TCP/IP stack courses, such as `conf node r1 proto isis`. Each stands for a
 * command of a node. A keyword may be shortened to any prefix that is unique in its place.
 */
#pragma once

#include "base/command/command.h"
#include "base/text/words.h"
#include "topologies/model/topology.h"

enum form_target { FORM_TOPOLOGY, FORM_NODE, FORM_ROUTERS };

struct form_match {
    enum form_target target;
    const struct topo_node *node; /* NULL if none was named */
    struct text command;
};

/* Whether these first words can begin a form. */
bool forms_begin_with(const struct topology *topology, char *const *words, size_t count);

/* Start with a zeroed match, and free its command. */
bool forms_match(const struct topology *topology, const struct words *words,
                 struct form_match *match, struct error *error);

/* Offers what could follow these words. */
void forms_complete(const struct topology *topology, char *const *words, size_t count,
                    struct completions *completions);

/* Lists the forms that begin with these words, each with the command it stands for. */
void forms_describe(const struct topology *topology, char *const *words, size_t count,
                    struct text *out);

void offer_node_names(const struct topology *topology, struct completions *completions);
