#include "cli/control/server.h"

#include <errno.h>
#include <unistd.h>

#include "base/system/unixsocket.h"
#include "cli/control/connection.h"
#include "cli/control/control.h"

#define PAUSE_WITHOUT_DESCRIPTORS (100 * MILLISECOND)

struct server {
    struct node *node;
    char *path;
    struct watch watch;
    struct timer pause;
    struct connections connections;
};

static void turn_away(int fd)
{
    char *reply = xasprintf(CONTROL_ERROR "the node has %d control clients, which is the limit; "
                                          "close one\n" CONTROL_END "\n",
                            SERVER_CLIENTS_MAX);
    send(fd, reply, strlen(reply), MSG_NOSIGNAL);
    free(reply);
    close(fd);
}

static void resume_accepting(void *context)
{
    ((struct server *)context)->watch.events = POLLIN;
}

static void accept_client(void *context, short events)
{
    (void)events;
    struct server *server = context;
    int fd = accept4(server->watch.fd, NULL, NULL, SOCK_NONBLOCK | SOCK_CLOEXEC);
    if (fd >= 0 && server->connections.count < SERVER_CLIENTS_MAX) {
        connection_open(&server->connections, server->node, fd);
    } else if (fd >= 0) {
        turn_away(fd);
    } else if (errno == EMFILE || errno == ENFILE) {
        /* The client stays in the backlog, which would wake the loop without end. */
        server->watch.events = 0;
        timer_start(&server->pause, PAUSE_WITHOUT_DESCRIPTORS);
    }
}

struct server *server_open(struct node *node, const char *path, struct error *error)
{
    int fd = unix_listen(path, SOCK_STREAM | SOCK_NONBLOCK, error);
    if (fd < 0)
        return NULL;
    struct server *server = NEW(struct server);
    server->node = node;
    server->path = xstrdup(path);
    timer_init(&server->pause, node->timers, resume_accepting, server);
    watch_start(&server->watch, node->loop, fd, POLLIN, accept_client, server);
    return server;
}

void server_close(struct server *server)
{
    int fd = server->watch.fd;
    unlink(server->path);
    timer_cancel(&server->pause);
    watch_stop(&server->watch);
    close(fd);
    connections_close(&server->connections);
    free(server->path);
    free(server);
}
