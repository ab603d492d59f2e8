/*
 * What a command may touch. A topology file may come from anyone, so its configuration lines run
 * confined; commands that the user types have no confinement, and a NULL confinement allows
 * everything. A command gets its files through call_path, which asks here.
 *
 * A stopped node's configuration mixes both sorts of line. So each path that a confined command is
 * given goes into a ledger in the lab's folder. While the node is restored, those paths are checked
 * again, since they may lead elsewhere by then. All else was typed by the user, and is allowed.
 */
#pragma once

#include "base/command/file_use.h"

struct confinement {
    char *lab_folder;      /* files and wires may be here */
    char *topology_folder; /* files may be here; NULL for none */
    char *closed_folder;   /* but not here, where labs keep their own state; may be NULL */
    bool restoring;        /* only the paths in the ledger are confined */
};

/* Both follow symbolic links, and accept a path whose last part does not exist yet. */
bool confinement_allows_file(const struct confinement *confinement, const char *path,
                             enum file_use use, struct error *error);
bool confinement_allows_socket(const struct confinement *confinement, const char *path,
                               struct error *error);

/* For what a confined command may never do. `action` completes "... may not ". */
bool confinement_allows_outside(const struct confinement *confinement, const char *action,
                                struct error *error);
