/*
 * Lets a virtual lab's time pass at the speed that the page has chosen. It has a thread of its own,
 * since the watcher must go on reading what the nodes report meanwhile.
 */
#pragma once

#include "topologies/lab/lab.h"
#include "topologies/view/board.h"

struct pace;

struct pace *pace_start(const struct lab *lab, struct board *board, struct error *error);
/* It may be NULL. */
void pace_stop(struct pace *pace);
