/*
 * What a command may touch. A topology file may come from anyone, so its configuration lines run
 * confined; commands that the user types have no confinement, and a NULL confinement allows
 * everything.
 */
#pragma once

#include "base/error.h"

struct confinement {
    char *lab_folder;      /* files and wires may be here */
    char *topology_folder; /* files may be here; NULL for none */
    char *closed_folder;   /* but not here, where labs keep their own state; may be NULL */
};

/* Both follow symbolic links, and accept a path whose last part does not exist yet. */
bool confinement_allows_file(const struct confinement *confinement, const char *path,
                             struct error *error);
bool confinement_allows_socket(const struct confinement *confinement, const char *path,
                               struct error *error);

/* For what a confined command may never do. `action` completes "... may not ". */
bool confinement_allows_outside(const struct confinement *confinement, const char *action,
                                struct error *error);

/* Whether `path`, with symbolic links followed, lies below `folder`. */
bool path_is_within(const char *path, const char *folder);
