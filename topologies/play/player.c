#include "topologies/play/player.h"

#include <math.h>

#include "base/text/json.h"
#include "topologies/lab/virtual/private_lab.h"
#include "topologies/play/action.h"
#include "topologies/play/observer.h"
#include "topologies/play/task.h"

#define FIRST_INTERVAL (100 * MILLISECOND)

enum { NODES_PER_INTERVAL = 50, SAMPLES_PER_DOUBLING = 1000 };

/* An event that has been started. */
struct started_event {
    const struct topo_event *event;
    struct action action;
    struct line_task task;
    bool running, awaits_effects;
    double started;
    size_t first_change;
    json_t *lost_before;
    json_t *result; /* it belongs to the record */
};

struct player {
    struct lab *lab;
    struct play_options options;
    struct record *record;
    struct observer observer;
    VECTOR(struct started_event) started_events;
    size_t running, samples;
    nanos_t interval, next_sample;
};

static nanos_t now_of(const struct player *player)
{
    return lab_now(player->lab) - player->observer.zero;
}

static json_t *json_time(double seconds)
{
    return json_real(round(seconds * 1e6) / 1e6);
}

static void catch_up(struct player *player)
{
    observer_count_losses(&player->observer);
    observer_listen(&player->observer);
}

static void note_effects(struct player *player, struct started_event *current)
{
    json_t *losses = json_object(), *count;
    const char *reason;
    int64_t total = 0;
    json_object_foreach (player->observer.lost, reason, count) {
        int64_t more = json_integer_value(count) - json_get_integer(current->lost_before, reason);
        total += more;
        if (more)
            json_object_set_new(losses, reason, json_integer(more));
    }
    json_object_set_new(current->result, "lost_packets", json_integer(total));
    json_object_set_new(current->result, "lost_by_reason", losses);
    current->awaits_effects = false;
    if (current->action.role != ROLE_CHANGE)
        return;
    const struct record *record = player->record;
    double last = current->started;
    for (size_t i = current->first_change; i < record->changes.count; i++)
        last = fmax(last, record->changes.items[i].time);
    json_object_set_new(current->result, "changes",
                        json_count(record->changes.count - current->first_change));
    json_object_set_new(current->result, "convergence_s", json_time(last - current->started));
}

static double ping_interval(const struct words *words)
{
    nanos_t interval = SECOND;
    double seconds;
    for (size_t i = 1; i < words->count; i++) {
        const char *word = words->items[i], *equals = strchr(word, '=');
        const char *value = equals ? equals + 1 : i + 1 < words->count ? words->items[i + 1] : "";
        if (word[0] == '-' && word[strspn(word, "-")] == 'i' &&
            !duration_parse(value, &interval, NULL) && real_parse(value, &seconds, NULL))
            return seconds;
    }
    return nanos_to_seconds(interval);
}

/* A ping knows its own losses, which say more than those of the whole lab. */
static void read_ping(struct player *player, struct started_event *current, const char *output)
{
    char *name = xasprintf("event %zu: %s", (size_t)(current - player->started_events.items) + 1,
                           current->event->command);
    int64_t lost = record_ping(player->record, name, output, current->started,
                               ping_interval(&current->action.words));
    free(name);
    if (lost < 0)
        return;
    json_object_set_new(current->result, "lost_packets", json_integer(lost));
    json_object_set_new(current->result, "lost_by_reason",
                        lost ? json_pack("{sI}", "unanswered", (json_int_t)lost) : json_object());
    current->awaits_effects = false;
}

/* The lab's folder has another name in each run. */
static json_t *output_lines(const struct player *player, char *output)
{
    json_t *lines = json_array();
    for (char *line; (line = strsep(&output, "\n")) && (output || *line);) {
        struct text shown = {0};
        for (char *folder; (folder = strstr(line, player->lab->folder));
             line = folder + strlen(player->lab->folder))
            text_printf(&shown, "%.*sLAB", (int)(folder - line), line);
        text_append(&shown, line);
        json_array_append_new(lines, json_text(text_string(&shown)));
        text_free(&shown);
    }
    return lines;
}

static void end_event(struct player *player, struct started_event *current)
{
    struct text output = {0};
    bool was_cut_off = current->task.pid;
    line_task_finish(&current->task, &output);
    current->running = false;
    player->running--;
    bool said_no = current->task.status == EXIT_REFUSED && current->action.role == ROLE_PROBE;
    const char *outcome = was_cut_off                       ? "unfinished"
                          : current->task.status == EXIT_OK ? "done"
                          : said_no                         ? "no"
                                                            : "failed";
    json_object_set_new(current->result, "outcome", json_string(outcome));
    json_object_set_new(current->result, "seconds",
                        json_time(nanos_to_seconds(now_of(player)) - current->started));
    if (current->action.role == ROLE_PROBE && current->action.kind <= ACTION_NODE)
        read_ping(player, current, text_string(&output));
    json_object_set_new(current->result, "output", output_lines(player, output.bytes));
    text_free(&output);

    lab_refresh(player->lab);
    catch_up(player);
    observer_attach(&player->observer);
    if (current->awaits_effects && current->action.role != ROLE_CHANGE)
        note_effects(player, current);
}

static bool start_event(struct player *player, const struct topo_event *event, struct error *error)
{
    struct started_event current = {event, .running = true, .awaits_effects = true};
    catch_up(player);
    current.started = nanos_to_seconds(now_of(player));
    if (!action_read(player->lab->topology, event->command, player->lab->trusted, &current.action,
                     error) ||
        !line_task_start(&current.task, player->lab, event->command, error)) {
        action_free(&current.action);
        return false;
    }
    /* Changes that are made at one time share what follows. */
    VECTOR_FOREACH (earlier, &player->started_events)
        if (current.action.role == ROLE_CHANGE && earlier->action.role == ROLE_CHANGE &&
            earlier->awaits_effects && earlier->event->at < event->at)
            note_effects(player, earlier);
    current.first_change = player->record->changes.count;
    current.lost_before = json_copy(player->observer.lost);
    current.result =
        json_pack("{so so so so sn sn sn sn sn sn}", "event",
                  json_count(player->started_events.count + 1), "at", json_seconds(event->at), "do",
                  json_text(event->command), "started", json_time(current.started), "seconds",
                  "outcome", "convergence_s", "changes", "lost_packets", "lost_by_reason");
    json_array_append_new(player->record->events, current.result);
    VECTOR_PUSH(&player->started_events, current);
    player->running++;
    return true;
}

static void collect(struct player *player)
{
    VECTOR_FOREACH (current, &player->started_events)
        if (current->running && line_task_await(&current->task, player->lab))
            end_event(player, current);
}

/* Returns at `until`, or sooner if a task ends. Samples are taken on the way. */
static void pass_time(struct player *player, nanos_t until, const struct line_task *other)
{
    nanos_t now = now_of(player);
    if (now >= player->next_sample) {
        observer_sample(&player->observer);
        if (++player->samples % SAMPLES_PER_DOUBLING == 0 && !player->options.interval)
            player->interval *= 2;
        player->next_sample = (now / player->interval + 1) * player->interval;
    }
    VECTOR(struct pollfd) watched = {0};
    for (size_t i = 0; i < player->lab->topology->nodes.count; i++)
        if (player->observer.nodes[i].monitor)
            VECTOR_PUSH(&watched,
                        (struct pollfd){client_fd(player->observer.nodes[i].monitor), POLLIN});
    VECTOR_FOREACH (current, &player->started_events)
        if (current->running)
            VECTOR_PUSH(&watched, (struct pollfd){current->task.life, POLLIN});
    if (other)
        VECTOR_PUSH(&watched, (struct pollfd){other->life, POLLIN});
    if (lab_poll(player->lab, watched.items, watched.count,
                 MAX(MIN(until, player->next_sample) - now_of(player), 0)))
        observer_listen(&player->observer);
    free(watched.items);
}

static bool goes_on(const struct player *player, struct error *error)
{
    return process_interrupted() ? fail(error, "interrupted")
                                 : !virtual_has_ended(player->lab, error);
}

/* On the real clock nothing says when a task has got going, so the next waits for a quick one. */
static void keep_order(struct player *player)
{
    const struct started_event *last =
        &player->started_events.items[player->started_events.count - 1];
    if (!lab_is_virtual(player->lab) && last->action.role != ROLE_PROBE &&
        strcmp(last->action.words.items[0], "sleep") != 0)
        poll(&(struct pollfd){last->task.life, POLLIN}, 1, SECOND / MILLISECOND);
}

static bool play_all(struct player *player, struct error *error)
{
    const struct topology *topology = player->record->topology;
    const struct topo_event *events = topology->events.items;
    size_t count = topology->events.count;
    nanos_t last = count ? events[count - 1].at : 0;
    nanos_t deadline = last + MIN(player->options.timeout, NEVER / 2);
    for (size_t next = 0; next < count || (player->running && now_of(player) < deadline);
         collect(player)) {
        if (!goes_on(player, error))
            return false;
        player->options.progress("events started", next, count);
        if (next == count || now_of(player) < events[next].at)
            pass_time(player, next < count ? events[next].at : deadline, NULL);
        else if (!start_event(player, &events[next++], error))
            return false;
        else if (next < count && events[next].at == events[next - 1].at)
            keep_order(player);
    }
    return true;
}

static bool await_rest(struct player *player, struct error *error)
{
    struct line_task task;
    struct text report = {0};
    if (!line_task_start(&task, player->lab, NULL, error))
        return false;
    while (!line_task_await(&task, player->lab) && goes_on(player, error))
        pass_time(player, NEVER, &task);
    line_task_finish(&task, &report);
    if (task.status != EXIT_OK)
        record_note(player->record, "Routing had not converged when the run ended: %.*s",
                    (int)strcspn(text_string(&report), "\n"), text_string(&report));
    text_free(&report);
    return goes_on(player, error);
}

static bool play(struct player *player, struct error *error)
{
    observer_open(&player->observer, player->lab, player->record);
    observer_sample(&player->observer);
    bool played = play_all(player, error);
    VECTOR_FOREACH (current, &player->started_events)
        if (current->running)
            end_event(player, current);
    played = played && await_rest(player, error);
    catch_up(player);
    VECTOR_FOREACH (current, &player->started_events) {
        if (current->awaits_effects)
            note_effects(player, current);
        json_decref(current->lost_before);
        action_free(&current->action);
    }
    free(player->started_events.items);
    player->record->seconds = nanos_to_seconds(now_of(player));
    const char *reason;
    json_t *count;
    json_object_foreach (player->observer.lost, reason, count)
        player->record->lost_packets += json_integer_value(count);
    observer_close(&player->observer);
    record_finish(player->record);
    return played;
}

/* The player opens the lab for itself, since only closing it gives the clock back. */
bool play_events(const struct lab *lab, struct play_options options, struct record *record,
                 struct error *error)
{
    struct player player = {lab_open(private_lab_name(lab), error), options, record};
    nanos_t usual = FIRST_INTERVAL * (nanos_t)(1 + lab->topology->nodes.count / NODES_PER_INTERVAL);
    player.interval = player.next_sample = options.interval ? options.interval : usual;
    bool played = player.lab && (!lab_is_virtual(lab) || virtual_hold_clock(player.lab, error)) &&
                  play(&player, error);
    lab_close(player.lab);
    return played;
}
