/*
 * What a file claims about its lab, and what it does to it: checks and events. They hold names and
 * no pointers, since an instructor's checks are run on other people's labs.
 */
#pragma once

#include "base/event/clock.h"
#include "base/net/address.h"
#include "topologies/model/problems.h"

enum check_kind { CHECK_REACH, CHECK_BLOCKED, CHECK_PATH, CHECK_ROUTE, CHECK_KINDS };
enum check_protocol { CHECK_ICMP, CHECK_TCP, CHECK_UDP };

#define CHECK_NAMES "reach", "blocked", "path", "route"
#define CHECK_POINTS_DEFAULT 1.0

/* The words for these in a file, by value. Each list ends with NULL. */
extern const char *const check_names[], *const check_protocol_names[];

struct topo_check {
    enum check_kind kind;
    /* One for a route, two, or more for a path. Where packets end, an address may stand. */
    VECTOR(char *) nodes;
    double points;
    char *name, *hint; /* or NULL */
    unsigned line;

    enum check_protocol protocol;
    uint16_t port;
    bool ipv6;      /* a node's name stands for its IPv6 address */
    bool listening; /* the port must be open, too */

    struct prefix prefix;
    char *source, *via; /* NULL for any */
};

struct topo_event {
    nanos_t at; /* after convergence */
    char *command;
    unsigned line;
};

struct topology;

/* Notes each name that is no node of the topology, or one that cannot stand in its place. */
void topo_check_resolve(const struct topo_check *check, const struct topology *topology,
                        struct problems *problems);
/* Appends its name, or else what it claims: "blocked pc web tcp 80". */
void topo_check_describe(const struct topo_check *check, struct text *out);
void topo_check_free(struct topo_check *check);
