/*
 * A linux node's own view of the files. Its root is a new folder in memory, which holds each of the
 * machine's top folders. /etc and /var are overlays, /run is empty, and the node's `files` are
 * copied on top. So what a node writes there is its own, and vanishes with it.
 *
 * The view is built when the first program needs it, at a place in the node's mount namespace.
 * Only programs move into it. The node's grouter never does, so no file of a lab can change it.
 *
 *     view.c     the root, /shared and /hostlab
 *     own.c      making a folder the node's own, as an ordinary user
 *     lay.c      the node's `files`, and which of them need --trust
 *     system.c   name resolution, and the stand-in for systemd (services.sh)
 */
#pragma once

#include "topologies/lab/lab.h"

/* It has systemctl and service, and comes first in PATH. */
#define SERVICES_FOLDER "/run/gtopo-services"

/* After linux_enter. `search` has the machine's search domains, as lines of resolv.conf. */
bool view_enter(const struct lab *lab, const struct topo_node *node, const struct text *search,
                struct error *error);
/* After linux_enter: whether it has been built. */
bool view_exists(const struct lab *lab);
