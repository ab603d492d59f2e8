/* grouter: one node of a network, or a client of one. As vhost or vrouter it runs a .lnx file. */
#include <fcntl.h>
#include <unistd.h>

#include "base/system/crash.h"
#include "base/system/files.h"
#include "base/text/words.h"
#include "base/version.h"
#include "cli/console/client.h"
#include "cli/grammar/help.h"
#include "grouter/lnx.h"
#include "grouter/modules.h"
#include "grouter/options.h"
#include "grouter/service.h"
#include "simulator/service/message.h"
#include "simulator/service/service.h"

/* GINI 6 closes standard input. A socket that took its number would be mistaken for it. */
static void fill_standard_descriptors(void)
{
    for (int fd = STDIN_FILENO; fd <= STDERR_FILENO; fd++)
        if (fcntl(fd, F_GETFD) < 0 && open("/dev/null", O_RDWR) < 0)
            exit(EXIT_USAGE);
}

/* Its console would get the whole process stopped, for touching the terminal. */
static bool is_background_job(void)
{
    pid_t foreground = tcgetpgrp(STDIN_FILENO);
    return foreground > 0 && foreground != getpgrp();
}

static bool wants_console(const struct options *options)
{
    if (options->interactive < 0)
        return isatty(STDIN_FILENO) && !is_background_job();
    return options->interactive && stdin_brings_commands();
}

/* GINI names its configuration relative to --confpath. */
static char *locate_config(const struct options *options)
{
    if (!options->config_file)
        return NULL;
    char *beside = path_join(options->folder, options->config_file);
    if (access(options->config_file, F_OK) < 0 && access(beside, F_OK) == 0)
        return beside;
    free(beside);
    return xstrdup(options->config_file);
}

static enum exit_status serve(const struct options *options)
{
    char *config_file = locate_config(options);
    enum exit_status status = service_run(&(struct service_config){
        .name = options->name,
        .folder = options->folder,
        .modules = grouter_modules(),
        .verbosity = options->verbosity,
        .config_file = config_file,
        .console = wants_console(options),
    });
    free(config_file);
    return status;
}

/* The first word may be a whole command. The others are words, as the shell left them. */
static enum exit_status run_one_command(const char *control_socket, char **words)
{
    struct error error;
    struct client *client = client_connect(control_socket, &error);
    if (!client) {
        fprintf(stderr, "error: %s; is the node running?\n", error.text);
        return EXIT_USAGE;
    }
    struct text line = {0};
    text_append(&line, *words++);
    for (; *words; words++) {
        text_append(&line, " ");
        words_append_quoted(&line, *words);
    }
    enum exit_status status = client_run(client, text_string(&line));
    text_free(&line);
    client_close(client);
    return status;
}

static enum exit_status print(const char *text)
{
    if (fputs(text, stdout) != EOF && fflush(stdout) != EOF)
        return EXIT_OK;
    perror("error: cannot write the output");
    return EXIT_USAGE;
}

static enum exit_status print_reference(void)
{
    /* Some commands exist only on a node. On a simulated clock it starts no thread. */
    struct error error;
    struct clock clock = {0};
    struct node *node = node_new("reference", NULL, &clock, grouter_modules(), &error);
    if (!node) {
        fprintf(stderr, "error: %s\n", error.text);
        return EXIT_USAGE;
    }
    struct text page = {0};
    help_write_reference(node, &page);
    node_free(node);
    enum exit_status status = print(text_string(&page));
    text_free(&page);
    return status;
}

static enum exit_status act(const struct options *options)
{
    switch (options->action) {
    case ACTION_HELP:
        return print(options_usage);
    case ACTION_VERSION:
        return print("grouter " GROUTER_VERSION "\n");
    case ACTION_REFERENCE:
        return print_reference();
    case ACTION_ATTACH:
        return options->command[0] ? run_one_command(options->control_socket, options->command)
                                   : client_console(options->control_socket);
    case ACTION_SERVE:
        break;
    }
    return serve(options);
}

int main(int argc, char **argv)
{
    fill_standard_descriptors();
    crash_reports_start();
    const char *program = basename(argv[0]);
    if (strcmp(program, "vhost") == 0 || strcmp(program, "vrouter") == 0)
        return lnx_main(argc, argv);
    if (strcmp(program, SIMULATOR_PROGRAM) == 0)
        return simulator_main(argc, argv, grouter_modules());

    struct options options;
    struct error error;
    if (options_parse(argc, argv, &options, &error))
        return (int)act(&options);
    fprintf(stderr, "error: %s\n", error.text);
    return EXIT_USAGE;
}
