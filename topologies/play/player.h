/*
 * Plays a topology's events on a private lab that has converged, and fills in a record.
 *
 * An event that changes something is charged with what follows, until the next such event: its
 * convergence time runs to the last change that a node reports, and its losses are those of the
 * whole lab. An event that only looks, or sends traffic, has the losses while it runs.
 */
#pragma once

#include "topologies/lab/lab.h"
#include "topologies/play/record.h"

struct play_options {
    nanos_t interval; /* between samples; 0 for one that grows with the lab and the run */
    nanos_t timeout;  /* for events that still run after the last has started */
    progress_t *progress;
};

/* Interrupts must be held. False if one came, or if the lab has ended. */
bool play_events(const struct lab *lab, struct play_options options, struct record *record,
                 struct error *error);
