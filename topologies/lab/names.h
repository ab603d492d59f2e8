/* gtopo's side of the list of names that nodes read; see base/command/names.h. */
#pragma once

#include "base/command/names.h"
#include "topologies/lab/lab.h"

void lab_list_names(const struct topology *topology, struct text *out);
/* Puts the list into the lab's folder. */
bool lab_publish_names(const struct lab *lab, struct error *error);

static inline struct name_source lab_names(const struct lab *lab)
{
    return (struct name_source){lab->folder};
}

/*
 * A linux node's kernel has no console to read habits and names. So its command is put in our own
 * spelling, with addresses; that of another node stays as it is. The caller frees it.
 */
char *lab_plain_command(const struct lab *lab, const struct topo_node *node, const char *command,
                        struct error *error);

/* Appends the text, with the node's name after each address of the lab that is no prefix. */
void lab_annotate(const struct lab *lab, const char *text, struct text *out);
