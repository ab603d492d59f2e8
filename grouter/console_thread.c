#include "grouter/console_thread.h"

#include <errno.h>
#include <fcntl.h>
#include <pthread.h>
#include <sys/socket.h>

#include "cli/console/console.h"
#include "cli/console/prompt.h"
#include "cli/control/connection.h"

struct console_thread {
    struct node *node;
    struct connections connections;
    struct console_config config;
    char *prompt;
    pthread_t thread;
};

static struct client *connect_inside(struct console_thread *console, struct error *error)
{
    int ends[2];
    if (socketpair(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC, 0, ends) < 0) {
        error_set_errno(error, "cannot open the console");
        return NULL;
    }
    fcntl(ends[0], F_SETFL, O_NONBLOCK);
    connection_open(&console->connections, console->node, ends[0]);
    return client_adopt(ends[1]);
}

static void *run(void *context)
{
    struct console_thread *console = context;
    pthread_setname_np(pthread_self(), "console");
    console_run(&console->config);
    loop_stop(console->node->loop);
    return NULL;
}

static void console_free(struct console_thread *console)
{
    connections_close(&console->connections);
    client_close(console->config.commands);
    client_close(console->config.messages);
    free(console->prompt);
    free(console);
}

struct console_thread *console_thread_start(struct node *node, const char *prompt,
                                            struct error *error)
{
    struct console_thread *console = NEW(struct console_thread);
    struct console_config *config = &console->config;
    console->node = node;
    config->prompt = console->prompt = prompt ? xstrdup(prompt) : xasprintf("%s> ", node->name);
    config->show_messages = prompt_is_possible();
    config->commands = connect_inside(console, error);
    config->messages = connect_inside(console, error);
    if (config->commands && config->messages) {
        errno = pthread_create(&console->thread, NULL, run, console);
        if (errno == 0)
            return console;
        error_set_errno(error, "cannot start the console's thread");
    }
    console_free(console);
    return NULL;
}

void console_thread_stop(struct console_thread *console)
{
    connections_close(&console->connections);
    pthread_join(console->thread, NULL);
    console_free(console);
}
