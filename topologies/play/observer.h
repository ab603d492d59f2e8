/*
 * Watches a lab for its record, with the commands that a user could type, and sends no packet.
 * Counters are sampled. Changes of routes come from `monitor`, with the node's own exact time.
 */
#pragma once

#include "topologies/lab/ask.h"
#include "topologies/play/record.h"

struct observed_node {
    struct client *monitor; /* NULL while the node is not running */
    json_t *drops, *stats;  /* as at the last count of losses, and at the last sample */
};

struct observer {
    const struct lab *lab;
    struct record *record;
    nanos_t zero;                /* on the lab's clock */
    double now, last_sample;     /* on the record's */
    struct observed_node *nodes; /* by index */
    json_t *lost;                /* the packets lost so far in the whole lab, by reason */
};

void observer_open(struct observer *observer, const struct lab *lab, struct record *record);
void observer_close(struct observer *observer);

/* sampler.c */
void observer_sample(struct observer *observer);
/* Brings `lost` up to date. */
void observer_count_losses(struct observer *observer);

/* Starts to monitor the nodes that run and are not monitored. */
void observer_attach(struct observer *observer);
/* Adds the changes that have come to the record. */
void observer_listen(struct observer *observer);
