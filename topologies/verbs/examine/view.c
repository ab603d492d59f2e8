/* `gtopo view`: the watcher runs on this thread and the web server on its own, until a signal. */
#include <signal.h>
#include <stdio.h>
#include <sys/signalfd.h>
#include <unistd.h>

#include "topologies/lab/virtual/virtual.h"
#include "topologies/verbs/verb.h"
#include "topologies/view/pace.h"
#include "topologies/view/server.h"
#include "topologies/view/watcher.h"

#define APPLY_LOOK (250 * MILLISECOND)

static void stop_loop(void *loop, short ready)
{
    (void)ready;
    loop_stop(loop);
}

static void announce(const struct invocation *invocation, const char *url)
{
    if (invocation->json)
        verb_print_json(json_pack("{ss}", "url", url));
    else
        puts(url);
    fflush(stdout);
    if (isatty(STDERR_FILENO))
        fputs("Open this address in a browser. Ctrl-C ends the view and leaves the lab running.\n",
              stderr);
}

/* What there is for each topology that the lab has in turn. */
struct showing {
    struct lab *lab;
    struct loop *loop;
    struct view view;
    struct point *points;
    struct pace *pace;
    bool outdated;
};

static bool showing_open(struct showing *showing, double speed, struct error *error)
{
    struct lab *lab = showing->lab;
    showing->points = layout_place(lab->topology, error);
    showing->view = (struct view){lab->topology, lab->started, lab->revision, showing->points,
                                  board_new(lab->topology)};
    showing->pace = NULL;
    if (!showing->points || !lab_is_virtual(lab))
        return showing->points != NULL;
    board_post_time(showing->view.board, lab_now(lab));
    board_set_speed(showing->view.board, speed);
    showing->pace = pace_start(lab, showing->view.board, error);
    return showing->pace != NULL;
}

static void showing_close(struct showing *showing)
{
    pace_stop(showing->pace);
    board_free(showing->view.board);
    free(showing->points);
}

static void look_for_apply(void *context)
{
    struct showing *showing = context;
    showing->outdated = lab_is_outdated(showing->lab) && lab_refresh(showing->lab);
    if (showing->outdated)
        loop_stop(showing->loop);
}

/* Returns whether it ended because the lab has another topology. */
static bool watch_lab(struct showing *showing)
{
    struct timer look;
    timer_init(&look, loop_wheel(showing->loop), look_for_apply, showing);
    timer_start_periodic(&look, APPLY_LOOK, APPLY_LOOK);
    showing->outdated = false;
    struct watcher *watcher = watcher_start(showing->loop, showing->lab, showing->view.board);
    loop_run(showing->loop);
    watcher_stop(watcher);
    timer_cancel(&look);
    return showing->outdated;
}

static bool follow_apply(struct showing *showing, struct view_server *server, struct error *error)
{
    view_server_pause(server);
    double speed = board_speed(showing->view.board);
    showing_close(showing);
    lab_reload(showing->lab, NULL); /* if the lab has gone meanwhile, the watcher says so */
    return showing_open(showing, speed, error) && view_server_resume(server, error);
}

static bool serve(const struct invocation *invocation, struct loop *loop, uint16_t port,
                  struct error *error)
{
    /* Blocked before any thread starts, so that all of them leave these to the descriptor. */
    sigset_t endings, before;
    sigemptyset(&endings);
    sigaddset(&endings, SIGINT);
    sigaddset(&endings, SIGTERM);
    int fd = signalfd(-1, &endings, SFD_CLOEXEC | SFD_NONBLOCK);
    if (fd < 0)
        return fail_errno(error, "cannot wait for signals");
    pthread_sigmask(SIG_BLOCK, &endings, &before);
    struct showing showing = {invocation->lab, loop};
    struct view_server *server =
        showing_open(&showing, 0, error) ? view_server_start(&showing.view, port, error) : NULL;
    bool served = server != NULL;
    if (server) {
        struct watch ending = {0};
        watch_start(&ending, loop, fd, POLLIN, stop_loop, loop);
        announce(invocation, view_server_url(server));
        while (served && watch_lab(&showing))
            served = follow_apply(&showing, server, error);
        watch_stop(&ending);
    }
    pace_stop(showing.pace);
    showing.pace = NULL;
    /* From here a second Ctrl-C ends a wait for slow requests. */
    struct signalfd_siginfo taken;
    while (read(fd, &taken, sizeof taken) > 0)
        continue;
    close(fd);
    pthread_sigmask(SIG_SETMASK, &before, NULL);
    if (server)
        view_server_stop(server);
    showing_close(&showing);
    return served;
}

static enum exit_status run_view(struct invocation *invocation)
{
    int64_t port = 0;
    struct error error;
    if (!verb_number(invocation, "--port", 0, UINT16_MAX, &port, &error))
        return verb_fail(EXIT_USAGE, "%s", error.text);

    struct loop *loop = loop_new(NULL, &error);
    bool served = loop && serve(invocation, loop, (uint16_t)port, &error);
    if (loop)
        loop_free(loop);
    return served ? EXIT_OK : verb_fail(EXIT_USAGE, "%s", error.text);
}

const struct verb view_verb = {
    .name = "view",
    .usage = "",
    .help = "Serve a live picture of the lab to a browser, and its counters to Prometheus.\n"
            "It listens on 127.0.0.1 alone, and prints an address with a secret token in it.",
    .run = run_view,
    .flags = VERB_JSON | VERB_OPENS_LAB,
    .options = VERB_OPTIONS({"--port", "N", "the TCP port (default: any free one)"}),
};
