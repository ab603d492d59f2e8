/*
 * Keeps a board up to date. It never waits for a node: each has one connection that streams its
 * events, and one on which it is sampled when its turn comes and its last sample is in. The turns
 * share a fixed budget, so a large lab is sampled more slowly and costs no more; a node with news
 * goes first. While no page is open, nothing is sampled.
 *
 * A lab that is too large for so many connections is only sampled, with a connection for each
 * sample.
 */
#pragma once

#include "base/event/loop.h"
#include "topologies/lab/lab.h"
#include "topologies/view/board.h"

struct watcher;

/* It runs on `loop`, and refreshes `lab` there. */
struct watcher *watcher_start(struct loop *loop, struct lab *lab, struct board *board);
void watcher_stop(struct watcher *watcher);
