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

static bool serve(const struct invocation *invocation, const struct view *view, struct loop *loop,
                  uint16_t port, struct error *error)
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
    bool is_virtual = lab_is_virtual(invocation->lab);
    if (is_virtual)
        board_post_time(view->board, lab_now(invocation->lab));
    struct pace *pace = is_virtual ? pace_start(invocation->lab, view->board, error) : NULL;
    struct view_server *server = pace || !is_virtual ? view_server_start(view, port, error) : NULL;
    if (server) {
        struct watch ending = {0};
        watch_start(&ending, loop, fd, POLLIN, stop_loop, loop);
        struct watcher *watcher = watcher_start(loop, invocation->lab, view->board);
        announce(invocation, view_server_url(server));
        loop_run(loop);
        watcher_stop(watcher);
        watch_stop(&ending);
    }
    pace_stop(pace);
    /* From here a second Ctrl-C ends a wait for slow requests. */
    struct signalfd_siginfo taken;
    while (read(fd, &taken, sizeof taken) > 0)
        continue;
    close(fd);
    pthread_sigmask(SIG_SETMASK, &before, NULL);
    if (!server)
        return false;
    view_server_stop(server);
    return true;
}

static enum exit_status run_view(struct invocation *invocation)
{
    const struct topology *topology = invocation->lab->topology;
    const char *port_text = verb_option(invocation, "--port");
    int64_t port = 0;
    struct error error;
    if (port_text && !number_parse(port_text, 0, UINT16_MAX, &port, &error))
        return verb_fail(EXIT_USAGE, "--port: %s", error.text);

    struct point *points = layout_place(topology, &error);
    struct loop *loop = points ? loop_new(NULL, &error) : NULL;
    struct view view = {topology, invocation->lab->started, points, board_new(topology)};
    bool served = loop && serve(invocation, &view, loop, (uint16_t)port, &error);
    if (loop)
        loop_free(loop);
    board_free(view.board);
    free(points);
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
