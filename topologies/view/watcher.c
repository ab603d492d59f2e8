#include "topologies/view/watcher.h"

#include <math.h>

#include "base/system/machine.h"
#include "base/text/json.h"
#include "topologies/lab/ask.h"

#define TICK (100 * MILLISECOND)
#define SAMPLE_PERIOD SECOND
#define SILENCE (3 * SECOND)

enum { SAMPLES_PER_TICK = 15, TICKS_PER_REFRESH = 5 };

/* In a larger lab one cut changes too many routes to list, so they are only counted. */
enum { ROUTES_LISTED_NODES_MAX = 64 };

/* Up to this many nodes keep two connections each, if that leaves descriptors for the rest. */
enum { CONNECTED_NODES_MAX = 2048, OTHER_DESCRIPTORS = 128 };

enum { ASK_INTERFACES, ASK_STATS, ASK_ROUTES, ASK_TREE, ASKS };

static const char *const sample_commands[] = {"ifconfig show -json", "stats -json",
                                              "route summary -json", "stp show -json"};

struct feed {
    struct client *client; /* NULL while the node is dead */
    struct watch watch;
};

struct subject {
    struct watcher *watcher;
    const struct topo_node *node;
    struct feed samples, events;
    bool dead;
    nanos_t asked;    /* in real time */
    nanos_t sampled;  /* on the lab's clock, which may stand still */
    unsigned awaited; /* replies still to come */
    json_t *replies[ASKS], *last_stats;
    /* The sample before that time. Rates count from it, so they stay while the clock is paused. */
    nanos_t sampled_before;
    json_t *stats_before;
    int64_t route_changes;
};

struct watcher {
    struct loop *loop;
    struct lab *lab;
    struct board *board;
    struct timer tick;
    struct subject *subjects;
    size_t count, turn, ticks;
    bool stays_connected;
    bool any_dead; /* until a node has died, the lab cannot have gone down */
};

static bool lists_routes(const struct watcher *watcher)
{
    return watcher->stays_connected && watcher->count <= ROUTES_LISTED_NODES_MAX;
}

/* Only a switch is asked the last question. */
static unsigned count_asks(const struct subject *subject)
{
    return subject->node->kind == KIND_SWITCH ? ASKS : ASK_TREE;
}

static void close_feed(struct feed *feed)
{
    if (!feed->client)
        return;
    watch_stop(&feed->watch);
    client_close(feed->client);
    feed->client = NULL;
}

static void disconnect(struct subject *subject)
{
    close_feed(&subject->samples);
    close_feed(&subject->events);
    for (size_t i = 0; i < ASKS; i++)
        json_decref(subject->replies[i]);
    json_decref(subject->last_stats);
    json_decref(subject->stats_before);
    *subject = (struct subject){subject->watcher, subject->node, .dead = subject->dead,
                                .asked = subject->asked};
}

static void note_death(struct subject *subject)
{
    struct board *board = subject->watcher->board;
    disconnect(subject);
    if (!subject->dead)
        board_post_event(board, subject->node, "node", 1, "has stopped");
    subject->dead = subject->watcher->any_dead = true;
    board_post_node(board, subject->node, "dead", json_array());
}

/* How fast a counter grew since the last sample. `stats clear` may have set it back. */
static double growth(const struct subject *subject, const char *name, const char *counter,
                     nanos_t now)
{
    const json_t *before = reply_interface(subject->stats_before, name);
    int64_t change = json_get_integer(reply_interface(subject->replies[ASK_STATS], name), counter) -
                     json_get_integer(before, counter);
    nanos_t passed = now - subject->sampled_before;
    return before && change > 0 && passed > 0 ? (double)change / nanos_to_seconds(passed) : 0;
}

static json_t *describe_port(const struct subject *subject, const json_t *interface, nanos_t now)
{
    const char *name = json_get_text(interface, "name", "");
    return json_pack(
        "{sssIsbsbsfsfss?sfsf}", "name", name, "metric",
        (json_int_t)json_get_integer(interface, "metric"), "running",
        json_get_flag(interface, "up") && json_get_flag(interface, "carrier"), "cut",
        json_text_is(interface, "cable", "out"), "bps",
        round(8 * growth(subject, name, "tx_bytes", now)), "drops",
        growth(subject, name, "dropped", now), "rate", json_get_text(interface, "rate", NULL),
        "delay_ms", json_get_real(interface, "delay_ms"), "loss", json_get_real(interface, "loss"));
}

/* Takes the reference to the port, and returns it. */
static json_t *with_tree(const struct subject *subject, json_t *port)
{
    const json_t *tree = subject->replies[ASK_TREE], *row;
    size_t i;
    json_array_foreach (json_object_get(tree, "ports"), i, row)
        if (json_equal(json_object_get(row, "interface"), json_object_get(port, "name")))
            json_object_set_new(port, "stp",
                                json_pack("{sssssb}", "role", json_get_text(row, "role", ""),
                                          "state", json_get_text(row, "state", ""), "at_root",
                                          json_get_flag(tree, "is_root")));
    return port;
}

static void post_sample(struct subject *subject)
{
    struct board *board = subject->watcher->board;
    nanos_t now = lab_now(subject->watcher->lab);
    if (now > subject->sampled) {
        json_decref(subject->stats_before);
        subject->stats_before = json_incref(subject->last_stats);
        subject->sampled_before = subject->sampled;
    }
    json_t *ports = json_array(), *interface;
    size_t i;
    json_array_foreach (json_object_get(subject->replies[ASK_INTERFACES], "interfaces"), i,
                        interface)
        if (topo_node_end(subject->node, json_get_text(interface, "name", "")))
            json_array_append_new(ports,
                                  with_tree(subject, describe_port(subject, interface, now)));
    board_post_node(board, subject->node, "running", ports);

    int64_t changes = json_get_integer(subject->replies[ASK_ROUTES], "changes");
    int64_t fresh = changes - subject->route_changes;
    if (subject->last_stats && fresh > 0 && !lists_routes(subject->watcher))
        board_post_event(board, subject->node, "route", fresh, "changed %jd", (intmax_t)fresh);
    subject->route_changes = changes;
    subject->sampled = now;
    json_decref(subject->last_stats);
    subject->last_stats = json_incref(subject->replies[ASK_STATS]);
}

static void read_samples(void *context, short ready)
{
    (void)ready;
    struct subject *subject = context;
    const char *line;
    for (enum client_event event;
         (event = client_read(subject->samples.client, 0, &line)) != CLIENT_TIMEOUT;) {
        if (event == CLIENT_CLOSED || subject->awaited == 0) {
            note_death(subject);
            return;
        }
        if (event == CLIENT_LINE) {
            json_t **reply = &subject->replies[count_asks(subject) - subject->awaited];
            json_decref(*reply);
            *reply = client_parse_reply(line, NULL);
        } else if (--subject->awaited == 0) {
            post_sample(subject);
            if (subject->watcher->stays_connected)
                continue;
            close_feed(&subject->samples);
            return;
        }
    }
}

/* On a plain link, the neighbour's name says more than its system ID. */
static void post_adjacency(struct subject *subject, const json_t *item)
{
    const char *key = json_get_text(item, "key", ""), *who = json_get_text(item, "what", "");
    const char *state = json_get_text(item, "new", "gone");
    struct board *board = subject->watcher->board;
    double time = json_get_real(item, "time");
    if (strcmp(who, "bgp") == 0) { /* its key is the neighbour, which need not be on a link */
        board_post_dated_event(board, time, subject->node, "adjacency", "BGP session with %s is %s",
                               key, state);
        return;
    }
    const struct topo_end *end = topo_node_end(subject->node, key);
    if (end && topo_end_peer(end)->node->kind != KIND_SWITCH)
        who = topo_end_peer(end)->node->name;
    board_post_dated_event(board, time, subject->node, "adjacency", "adjacency with %s on %s is %s",
                           who, key, state);
}

static void post_event(struct subject *subject, const json_t *item)
{
    struct board *board = subject->watcher->board;
    const char *topic = json_get_text(item, "topic", "");
    intmax_t missed = json_get_integer(item, "missed");
    if (missed) {
        board_post_event(board, subject->node, "node", 1, "had %jd more events", missed);
    } else if (strcmp(topic, "route") == 0) {
        board_post_dated_event(board, json_get_real(item, "time"), subject->node, topic, "%s %s",
                               json_get_text(item, "key", ""),
                               json_get_text(item, "new", "withdrawn"));
    } else if (strcmp(topic, "adjacency") == 0) {
        post_adjacency(subject, item);
        board_request_sample(board, subject->node);
    } else if (strcmp(topic, "interface") == 0) {
        board_request_sample(board, subject->node);
    }
}

static void read_events(void *context, short ready)
{
    (void)ready;
    struct subject *subject = context;
    const char *line;
    enum client_event event;
    while ((event = client_read(subject->events.client, 0, &line)) == CLIENT_LINE) {
        json_t *item = client_parse_reply(line, NULL);
        post_event(subject, item);
        json_decref(item);
    }
    if (event == CLIENT_CLOSED)
        note_death(subject);
}

static bool open_feed(struct subject *subject, struct feed *feed, void (*read)(void *, short))
{
    feed->client = lab_connect(subject->watcher->lab, subject->node, NULL);
    if (feed->client)
        watch_start(&feed->watch, subject->watcher->loop, client_fd(feed->client), POLLIN, read,
                    subject);
    return feed->client != NULL;
}

static bool follow_events(struct subject *subject)
{
    const char *monitor =
        lists_routes(subject->watcher) ? "monitor -json" : "monitor adjacency -json";
    return open_feed(subject, &subject->events, read_events) &&
           client_send(subject->events.client, monitor, NULL);
}

static bool connect_to(struct subject *subject)
{
    if (!open_feed(subject, &subject->samples, read_samples) ||
        (subject->watcher->stays_connected && !follow_events(subject))) {
        note_death(subject);
        return false;
    }
    if (subject->dead)
        board_post_event(subject->watcher->board, subject->node, "node", 1, "has started");
    subject->dead = false;
    return true;
}

static void sample(struct subject *subject, nanos_t now)
{
    subject->asked = now;
    if (!subject->samples.client && !connect_to(subject))
        return;
    subject->awaited = count_asks(subject);
    /* A send that fails shows as the end of the connection. */
    for (size_t i = 0; i < count_asks(subject); i++)
        client_send(subject->samples.client, sample_commands[i], NULL);
}

static void tick(void *context)
{
    struct watcher *watcher = context;
    if (watcher->any_dead && ++watcher->ticks % TICKS_PER_REFRESH == 0 &&
        !lab_refresh(watcher->lab)) {
        board_post_lab_down(watcher->board);
        timer_cancel(&watcher->tick);
        return;
    }
    if (!board_has_readers(watcher->board))
        return;

    nanos_t now = clock_now(NULL);
    size_t budget = SAMPLES_PER_TICK;
    for (struct subject *each = watcher->subjects; each < watcher->subjects + watcher->count;
         each++)
        if (each->awaited && now - each->asked > SILENCE) {
            board_post_node(watcher->board, each->node, "silent", json_array());
        } else if (budget && !each->awaited && board_take_request(watcher->board, each->node)) {
            sample(each, now);
            budget--;
        }
    for (size_t seen = 0; budget && seen < watcher->count; seen++) {
        struct subject *next = &watcher->subjects[watcher->turn++ % watcher->count];
        if (!next->awaited && now - next->asked >= SAMPLE_PERIOD) {
            sample(next, now);
            budget--;
        }
    }
}

struct watcher *watcher_start(struct loop *loop, struct lab *lab, struct board *board)
{
    /* Two connections a node are more than the usual soft limit allows in a large lab. */
    size_t descriptors = machine_allow_all_descriptors();

    struct watcher *watcher = NEW(struct watcher);
    *watcher = (struct watcher){loop, lab, board, .count = lab->topology->nodes.count};
    watcher->stays_connected = watcher->count <= CONNECTED_NODES_MAX &&
                               2 * watcher->count + OTHER_DESCRIPTORS <= descriptors;
    watcher->subjects = xcalloc(watcher->count, sizeof *watcher->subjects);
    for (size_t i = 0; i < watcher->count; i++) {
        watcher->subjects[i] = (struct subject){watcher, lab->topology->nodes.items[i]};
        if (watcher->stays_connected)
            connect_to(&watcher->subjects[i]);
    }
    timer_init(&watcher->tick, loop_wheel(loop), tick, watcher);
    timer_start_periodic(&watcher->tick, 0, TICK);
    return watcher;
}

void watcher_stop(struct watcher *watcher)
{
    timer_cancel(&watcher->tick);
    for (size_t i = 0; i < watcher->count; i++)
        disconnect(&watcher->subjects[i]);
    free(watcher->subjects);
    free(watcher);
}
