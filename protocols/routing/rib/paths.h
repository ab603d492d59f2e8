/*
 * Sets of next hops. A router has many routes and few ways out, so each distinct set exists once
 * and is counted by those who refer to it.
 */
#pragma once

#include <uthash.h>

#include "protocols/routing/rib/rib.h"

/* A next hop as one number, to sort and hash it by. 0 stands for none. */
typedef uint64_t hop_key_t;

struct path_set {
    UT_hash_handle hh;
    struct fib_paths *forwarding; /* all the hops: forwarding itself skips those without carrier */
    size_t references;
    uint32_t running; /* a bit for each of `hops` whose interface runs */
    unsigned count;
    hop_key_t hops[]; /* the backup, then the next hops in order */
};

/* The set that has a route's next hops and backup, with a new reference. */
struct path_set *paths_intern(struct path_set **sets, const struct node *node,
                              const struct route *route);
void paths_release(struct path_set **sets, struct path_set *set);

/* Whether paths_intern would return `set`. */
bool paths_match(const struct path_set *set, const struct route *route);
bool paths_use(const struct path_set *set, uint16_t iface);

/* What `running` should be now. */
uint32_t paths_find_running(const struct path_set *set, const struct node *node);

#define PATHS_ALL UINT32_MAX

/* Gives a route those next hops, and the backup, whose bits are in `chosen`. */
void paths_expand(const struct path_set *set, uint32_t chosen, struct route *route);
