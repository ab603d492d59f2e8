#include "grouter/service.h"

#include <errno.h>
#include <sys/stat.h>
#include <unistd.h>

#include "base/system/machine.h"
#include "cli/commands/modules.h"
#include "cli/console/prompt.h"
#include "cli/console/signals.h"
#include "cli/control/script.h"
#include "cli/control/server.h"
#include "grouter/console_thread.h"
#include "grouter/pidfile.h"

struct service {
    const struct service_config *config;
    struct node *node;
    struct signal_catcher signals;
    struct watch signal_watch;
    struct script *script;
    struct server *server;
    struct console_thread *console;
    bool failed;
    struct error *error;
};

static void halt_on_signal(void *context, short events)
{
    (void)events;
    struct service *service = context;
    /* As a lab ends, its nodes would otherwise first route around each other's loss. */
    if (signals_take(&service->signals))
        loop_stop_at_once(service->node->loop);
}

static bool is_ignored(int signal)
{
    struct sigaction action;
    return sigaction(signal, NULL, &action) == 0 && action.sa_handler == SIG_IGN;
}

/* The signals stay blocked to the end, so that a second one cannot cut the clean-up short. */
static void catch_signals(struct service *service, bool with_interrupt)
{
    int signals[] = {SIGTERM,
                     SIGUSR1,
                     SIGUSR2,
                     is_ignored(SIGHUP) ? SIGTERM : SIGHUP,
                     with_interrupt ? SIGINT : 0,
                     0};
    signals_catch(&service->signals, signals);
}

static void watch_signals(struct service *service)
{
    watch_start(&service->signal_watch, service->node->loop, service->signals.fd, POLLIN,
                halt_on_signal, service);
}

/* On a terminal, Ctrl-C and the node's messages are the console's from now on. */
static void yield_terminal(struct service *service)
{
    watch_stop(&service->signal_watch);
    close(service->signals.fd);
    catch_signals(service, false);
    watch_signals(service);
    FILE **stream = general_log_stream(service->node);
    if (*stream && isatty(fileno(*stream)))
        *stream = NULL;
}

static bool start_server_and_console(struct service *service)
{
    const struct service_config *config = service->config;
    if (config->folder) {
        char *path = xasprintf("%s/%s.ctl", config->folder, config->name);
        service->server = server_open(service->node, path, service->error);
        free(path);
        if (!service->server)
            return false;
    }
    if (!config->console)
        return true;
    if (prompt_is_possible())
        yield_terminal(service);
    service->console = console_thread_start(service->node, config->prompt, service->error);
    return service->console != NULL;
}

static void print_output(void *context, const char *text)
{
    (void)context;
    fputs(text, stdout);
    fflush(stdout);
}

static void configured(void *context, enum outcome outcome, const char *error)
{
    struct service *service = context;
    if (outcome == OUTCOME_REFUSED)
        error_set(service->error, "%s", error);
    script_free(service->script);
    service->script = NULL;
    service->failed = outcome == OUTCOME_REFUSED || !start_server_and_console(service);
    if (service->failed)
        loop_stop(service->node->loop);
}

static bool start(struct service *service)
{
    const struct service_config *config = service->config;
    node_set_verbosity(service->node, config->verbosity);
    if (config->prepare && !config->prepare(service->node, config->context, service->error))
        return false;
    if (!config->config_file)
        return start_server_and_console(service);
    struct session_peer peer = {print_output, configured, .context = service};
    service->script = script_start(service->node, config->config_file, NULL, peer, service->error);
    return service->script != NULL;
}

static bool serve(struct service *service)
{
    const struct service_config *config = service->config;
    service->node = node_new(config->name, config->folder ? config->folder : ".", NULL,
                             config->modules, service->error);
    if (!service->node)
        return false;
    watch_signals(service);
    service->failed = !start(service);
    if (!service->failed)
        loop_run(service->node->loop);

    if (service->script)
        script_free(service->script);
    if (service->console)
        console_thread_stop(service->console);
    if (service->server)
        server_close(service->server);
    watch_stop(&service->signal_watch);
    node_free(service->node);
    return !service->failed;
}

/* The folder may be one that the user works in, so its permissions are left as they are. */
static bool check_folder(const char *folder, struct error *error)
{
    struct stat status;
    if ((mkdir(folder, 0700) < 0 && errno != EEXIST) || stat(folder, &status) < 0)
        return fail_errno(error, "cannot use the folder %s", folder);
    if (!S_ISDIR(status.st_mode))
        return fail(error, "%s is not a folder", folder);
    bool is_shared = status.st_mode & S_ISVTX;
    if (status.st_uid != geteuid() && !is_shared)
        return fail(error, "the folder %s belongs to another user; give --confpath one of your own",
                    folder);
    return true;
}

static bool serve_under_its_name(struct service *service)
{
    const struct service_config *config = service->config;
    if (!check_folder(config->folder, service->error))
        return false;
    char *path = xasprintf("%s/%s.pid", config->folder, config->name);
    int fd = pidfile_claim(path, service->error);
    bool served = fd >= 0 && serve(service);
    if (fd >= 0)
        pidfile_release(path, fd);
    free(path);
    return served;
}

static void prepare_process(void)
{
    /* A closed pipe or a file past its size limit is an error to report, and no reason to die. */
    signal(SIGPIPE, SIG_IGN);
    signal(SIGXFSZ, SIG_IGN);

    /* Only the console's thread takes this one, and every thread inherits the mask. */
    sigset_t resize;
    sigemptyset(&resize);
    sigaddset(&resize, SIGWINCH);
    pthread_sigmask(SIG_BLOCK, &resize, NULL);

    machine_allow_all_descriptors();
}

bool stdin_brings_commands(void)
{
    struct stat input;
    return isatty(STDIN_FILENO) || (fstat(STDIN_FILENO, &input) == 0 && !S_ISCHR(input.st_mode));
}

enum exit_status service_run(const struct service_config *config)
{
    struct error error;
    struct service service = {.config = config, .error = &error};
    prepare_process();
    catch_signals(&service, true);
    bool served = config->folder ? serve_under_its_name(&service) : serve(&service);
    close(service.signals.fd);
    if (!served)
        fprintf(stderr, "error: %s\n", error.text);
    return served ? EXIT_OK : EXIT_USAGE;
}
