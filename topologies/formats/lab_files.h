/*
 * The further files that a lab consists of. Unless the lab is trusted, only those within its folder
 * are read, so that a link or a path in a stranger's lab cannot show the user's own files.
 */
#pragma once

#include "topologies/model/topology.h"

enum { LAB_FILE_MAX = 4 << 20 };

struct lab_files {
    const char *folder; /* as the user named it; NULL for a topology on standard input */
    bool trusted;
};

/* The file's name for messages, to be freed. */
char *lab_files_path(const struct lab_files *files, const char *name);
bool lab_files_exist(const struct lab_files *files, const char *name);
bool lab_files_allow(const struct lab_files *files, const char *path, struct error *error);

/* The file as it was saved. */
bool lab_files_read(const struct lab_files *files, const char *name, struct text *out,
                    struct error *error);
/*
 * The file as clean text, to be freed, with `problems` now within it. NULL if it does not exist,
 * and with an error if it cannot be read.
 */
char *lab_files_text(const struct lab_files *files, const char *name, struct problems *problems);

/* For a resolved topology from YAML: follows `frr`, `files` and `hostlab`, and checks `network`. */
void topology_follow_files(struct topology *topology, const struct lab_files *files,
                           struct problems *problems);
