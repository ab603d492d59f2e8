#include "grouter/lnx.h"

#include <getopt.h>

#include "base/text/textfile.h"
#include "base/version.h"
#include "cli/commands/modules.h"
#include "grouter/modules.h"
#include "grouter/service.h"
#include "protocols/bridge/bridge.h"
#include "protocols/isis/isis.h"
#include "protocols/lnx/lnx.h"
#include "protocols/ospf/ospf.h"
#include "protocols/rip/rip.h"

static const char usage[] =
    "usage: vhost --config FILE.lnx [--confpath DIR]\n"
    "       vrouter --config FILE.lnx [--confpath DIR]\n"
    "\n"
    "Runs one node of a CSCI 1680 virtual IP network. Commands come on standard input:\n"
    "li, ln, lr, up IF, down IF, send IP TEXT and q. `help` lists the rest.\n"
    "\n"
    "  -c, --config FILE    the node's .lnx file\n"
    "  -p, --confpath DIR   also serve the control socket DIR/NAME.ctl, named after FILE\n"
    "  -h, --help           show this text\n"
    "      --version        show the version\n";

struct launch {
    const char *program, *path, *folder;
    bool help, version;
    struct lnx_file file;
};

static bool parse_options(int argc, char **argv, struct launch *launch, struct error *error)
{
    static const struct option options[] = {
        {"config", required_argument, NULL, 'c'},
        {"confpath", required_argument, NULL, 'p'},
        {"help", no_argument, NULL, 'h'},
        {"version", no_argument, NULL, 'V'},
        {0},
    };
    /* The course's programs take -config as well as --config. */
    for (int option; (option = getopt_long_only(argc, argv, ":c:p:h", options, NULL)) != -1;) {
        if (option == ':')
            return fail(error, "%s needs a value", argv[optind - 1]);
        if (option == '?')
            return fail(error, "unknown option '%s'", argv[optind - 1]);
        launch->path = option == 'c' ? optarg : launch->path;
        launch->folder = option == 'p' ? optarg : launch->folder;
        launch->help |= option == 'h';
        launch->version |= option == 'V';
    }
    if (optind < argc)
        return fail(error, "unexpected '%s'; the file goes after --config", argv[optind]);
    return launch->path || launch->help || launch->version ||
           fail(error, "there is no file to run; give --config FILE.lnx");
}

static void locate(const struct launch *launch, unsigned line, struct error *error)
{
    if (line)
        error_prefix(error, "%s:%u", launch->path, line);
    else
        error_prefix(error, "%s", launch->path);
}

/* Prints every problem. */
static bool read_file(struct launch *launch)
{
    struct error error;
    struct text text = {0};
    bool readable = textfile_read(launch->path, LNX_FILE_MAX, &text, &error);
    if (readable)
        lnx_file_parse(text_string(&text), &launch->file);
    else
        fprintf(stderr, "error: %s\n", error.text);
    text_free(&text);

    VECTOR_FOREACH (problem, &launch->file.problems) {
        error_set(&error, "%s", problem->text);
        locate(launch, problem->line, &error);
        fprintf(stderr, "error: %s\n", error.text);
    }
    return readable && launch->file.problems.count == 0;
}

static bool prepare(struct node *node, void *context, struct error *error)
{
    const struct launch *launch = context;
    unsigned line;
    if (!lnx_start(node, &launch->file, strcmp(launch->program, "vrouter") == 0, &line, error)) {
        locate(launch, line, error);
        return false;
    }
    /* Test messages that arrive are the program's output. */
    *general_log_stream(node) = stdout;
    return true;
}

/* These need Ethernet, or would compete with the network's own routing. */
static bool is_out_of_place(const struct module *module)
{
    return module == &rip_module || module == &isis_module || module == &ospf_module ||
           module == &bridge_module;
}

/* h1 for nets/h1.lnx. The caller frees it. */
static char *node_name(const char *path)
{
    const char *name = basename(path), *dot = strrchr(name, '.');
    return xasprintf("%.*s", (int)(dot && dot > name ? (size_t)(dot - name) : strlen(name)), name);
}

static enum exit_status serve(struct launch *launch)
{
    VECTOR(const struct module *) modules = {0};
    for (const struct module *const *module = grouter_modules(); *module; module++)
        if (!is_out_of_place(*module))
            VECTOR_PUSH(&modules, *module);
    VECTOR_PUSH(&modules, &lnx_module);
    VECTOR_PUSH(&modules, NULL);

    char *name = node_name(launch->path);
    enum exit_status status = service_run(&(struct service_config){
        .name = name,
        .folder = launch->folder,
        .modules = modules.items,
        .prepare = prepare,
        .context = launch,
        .console = stdin_brings_commands(),
        .prompt = "> ",
    });
    free(name);
    free(modules.items);
    return status;
}

int lnx_main(int argc, char **argv)
{
    struct launch launch = {.program = basename(argv[0])};
    struct error error;
    if (!parse_options(argc, argv, &launch, &error)) {
        fprintf(stderr, "error: %s; see %s --help\n", error.text, launch.program);
        return EXIT_USAGE;
    }
    if (launch.help) {
        fputs(usage, stdout);
        return EXIT_OK;
    }
    if (launch.version) {
        printf("%s " GROUTER_VERSION "\n", launch.program);
        return EXIT_OK;
    }
    enum exit_status status = read_file(&launch) ? serve(&launch) : EXIT_USAGE;
    lnx_file_free(&launch.file);
    return (int)status;
}
