/*
 * What is known of a lab just now: the watcher's thread writes it, and the server's threads read
 * it. Every change has a version, so a page fetches only what is new to it.
 */
#pragma once

#include <jansson.h>

#include "topologies/model/topology.h"

struct board;

struct board *board_new(const struct topology *topology);
void board_free(struct board *board);

/* Takes the reference to `ports`. The state is "running", "silent" or "dead". */
void board_post_node(struct board *board, const struct topo_node *node, const char *state,
                     json_t *ports);
/* `count` is how many changes the text stands for. */
void board_post_event(struct board *board, const struct topo_node *node, const char *topic,
                      int64_t count, const char *format, ...) PRINTF_LIKE(5);
/* The same for an event that a node has dated, as `monitor` does. */
void board_post_dated_event(struct board *board, double date, const struct topo_node *node,
                            const char *topic, const char *format, ...) PRINTF_LIKE(5);
void board_post_lab_down(struct board *board);

/* For a virtual lab alone: its time, and how fast the page wants that to pass, which starts at 0.
 */
void board_post_time(struct board *board, nanos_t now);
void board_set_speed(struct board *board, double speed);
double board_speed(struct board *board);
/* Both, as the page's Clock; null for a real lab. The caller releases it. */
json_t *board_read_clock(struct board *board);

/* Asks for a fresh sample of a node ahead of its turn. Taking the request clears it. */
void board_request_sample(struct board *board, const struct topo_node *node);
bool board_take_request(struct board *board, const struct topo_node *node);

/* The changes after a version, as the page's State. The caller releases it. */
json_t *board_read(struct board *board, int64_t since);
/* Whether a page has read it lately. */
bool board_has_readers(struct board *board);
