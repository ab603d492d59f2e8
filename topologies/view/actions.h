/* All that the page can ask for. Nothing in a request is passed to a node as a command. */
#pragma once

#include "topologies/lab/lab.h"
#include "topologies/view/board.h"
#include "topologies/view/drawing/layout.h"

/* What the server's threads share. Only the board changes. */
struct view {
    const struct topology *topology;
    int64_t started;   /* tells the lab from a later one of the same name */
    unsigned revision; /* of that topology */
    const struct point *points;
    struct board *board;
};

struct request {
    const struct view *view;
    /* A value of the query string, or NULL. */
    const char *(*value)(const struct request *request, const char *key);
    struct lab *lab; /* the request's own, if its action needs one */
    struct error error;
};

struct action {
    const char *method, *path;
    /* The reply, which the caller releases; or NULL with the request's error set. */
    json_t *(*run)(struct request *request);
    bool needs_lab;
};

/* NULL if there is none at this path. */
const struct action *action_find(const char *path);
