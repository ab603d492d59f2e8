#include "topologies/view/board.h"

#include <pthread.h>
#include <stdatomic.h>

#include "base/text/json.h"
#include "simulator/service/message.h"

enum { EVENTS_KEPT = 2048 };

#define READER_MEMORY (5 * SECOND)

struct notice {
    json_t *content;
    int64_t version;
};

struct board {
    size_t node_count;
    atomic_bool *requests; /* by node index */
    atomic_bool lab_down;
    _Atomic nanos_t last_read;
    _Atomic nanos_t virtual_time; /* negative in a real lab */
    _Atomic double speed;

    pthread_mutex_t lock; /* of all below */
    int64_t version;
    struct notice *nodes;
    struct notice events[EVENTS_KEPT]; /* a ring */
    size_t event_count;
};

struct board *board_new(const struct topology *topology)
{
    struct board *board = NEW(struct board);
    board->node_count = topology->nodes.count;
    board->requests = xcalloc(board->node_count, sizeof *board->requests);
    board->nodes = xcalloc(board->node_count, sizeof *board->nodes);
    board->last_read = clock_now(NULL);
    board->virtual_time = -1;
    pthread_mutex_init(&board->lock, NULL);
    return board;
}

void board_free(struct board *board)
{
    for (size_t i = 0; i < board->node_count; i++)
        json_decref(board->nodes[i].content);
    for (size_t i = 0; i < EVENTS_KEPT; i++)
        json_decref(board->events[i].content);
    pthread_mutex_destroy(&board->lock);
    free(board->nodes);
    free(board->requests);
    free(board);
}

static void pin(struct board *board, struct notice *place, json_t *content)
{
    if (!json_equal(place->content, content))
        place->version = ++board->version;
    json_decref(place->content);
    place->content = content;
}

void board_post_node(struct board *board, const struct topo_node *node, const char *state,
                     json_t *ports)
{
    json_t *sample = json_pack("{ssssso}", "name", node->name, "state", state, "ports", ports);
    pthread_mutex_lock(&board->lock);
    pin(board, &board->nodes[node->index], sample);
    pthread_mutex_unlock(&board->lock);
}

static void post_event(struct board *board, json_t *time, const struct topo_node *node,
                       const char *topic, int64_t count, const char *format, va_list arguments)
{
    struct text text = {0};
    text_vprintf(&text, format, arguments);
    json_t *event = json_pack("{sosssssIso}", "time", time, "node", node->name, "topic", topic,
                              "count", (json_int_t)count, "text", json_text(text_string(&text)));
    text_free(&text);
    pthread_mutex_lock(&board->lock);
    pin(board, &board->events[board->event_count++ % EVENTS_KEPT], event);
    pthread_mutex_unlock(&board->lock);
}

void board_post_event(struct board *board, const struct topo_node *node, const char *topic,
                      int64_t count, const char *format, ...)
{
    nanos_t now = board->virtual_time;
    va_list arguments;
    va_start(arguments, format);
    post_event(board, json_seconds(now < 0 ? clock_now(NULL) + clock_epoch_offset() : now), node,
               topic, count, format, arguments);
    va_end(arguments);
}

void board_post_dated_event(struct board *board, double date, const struct topo_node *node,
                            const char *topic, const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    post_event(board,
               json_real(board->virtual_time < 0 ? date : date - nanos_to_seconds(LAB_EPOCH)), node,
               topic, 1, format, arguments);
    va_end(arguments);
}

/* Several threads tell the time, and the one that comes last may have read it first. */
void board_post_time(struct board *board, nanos_t now)
{
    pthread_mutex_lock(&board->lock);
    if (now > board->virtual_time)
        board->virtual_time = now;
    pthread_mutex_unlock(&board->lock);
}

void board_set_speed(struct board *board, double speed)
{
    board->speed = speed;
}

double board_speed(struct board *board)
{
    return board->speed;
}

json_t *board_read_clock(struct board *board)
{
    nanos_t now = board->virtual_time;
    return now < 0 ? json_null()
                   : json_pack("{sosf}", "time", json_seconds(now), "speed", board_speed(board));
}

void board_post_lab_down(struct board *board)
{
    board->lab_down = true;
}

void board_request_sample(struct board *board, const struct topo_node *node)
{
    board->requests[node->index] = true;
}

bool board_take_request(struct board *board, const struct topo_node *node)
{
    return board->requests[node->index] && atomic_exchange(&board->requests[node->index], false);
}

/* A copy, since jansson's values are not for sharing between threads. */
static void copy_if_new(json_t *list, const struct notice *notice, int64_t since)
{
    if (notice->version > since)
        json_array_append_new(list, json_deep_copy(notice->content));
}

json_t *board_read(struct board *board, int64_t since)
{
    json_t *nodes = json_array(), *events = json_array();
    board->last_read = clock_now(NULL);
    pthread_mutex_lock(&board->lock);
    for (size_t i = 0; i < board->node_count; i++)
        copy_if_new(nodes, &board->nodes[i], since);
    size_t count = board->event_count;
    for (size_t i = count - MIN(count, EVENTS_KEPT); i < count; i++)
        copy_if_new(events, &board->events[i % EVENTS_KEPT], since);
    json_int_t version = board->version;
    pthread_mutex_unlock(&board->lock);
    return json_pack("{sIsbsososo}", "version", version, "running", !board->lab_down, "clock",
                     board_read_clock(board), "nodes", nodes, "events", events);
}

bool board_has_readers(struct board *board)
{
    return clock_now(NULL) - board->last_read < READER_MEMORY;
}
