#include "grouter/options.h"

#include <getopt.h>
#include <string.h>

#include "base/event/log.h"
#include "base/text/suggest.h"
#include "base/text/units.h"

enum { NAME_LENGTH_MAX = 200, NOT_AN_OPTION = 1, OPTION_REFERENCE = 256 };

const char options_usage[] =
    "Usage: grouter [OPTION...] NAME\n"
    "       grouter --attach=DIR/NAME.ctl [COMMAND...]\n"
    "Runs one router, host or switch; or reaches one that runs, for a console or one command.\n"
    "\n"
    "  -c, --config=FILE      commands to run at the start\n"
    "  -p, --confpath=DIR     where NAME.ctl and NAME.pid go (default: this folder)\n"
    "  -i, --interactive=0|1  whether to open a console (default: if input is a terminal)\n"
    "  -v, --verbose=0..6     how much to log: 0 warnings, 2 events, 6 each packet\n"
    "  -a, --attach=SOCKET    the control socket of a running node\n"
    "      --reference        print the reference of all commands, as Markdown\n"
    "  -h, --help\n"
    "  -V, --version\n"
    "\n"
    "Exit status: 0 success, 1 the network said no, 2 bad usage or a bad file.\n"
    "To start a whole network from one file, see gtopo.\n";

static const struct option long_options[] = {
    {"config", required_argument, NULL, 'c'},
    {"confpath", required_argument, NULL, 'p'},
    {"interactive", required_argument, NULL, 'i'},
    {"verbose", required_argument, NULL, 'v'},
    {"attach", required_argument, NULL, 'a'},
    {"reference", no_argument, NULL, OPTION_REFERENCE},
    {"help", no_argument, NULL, 'h'},
    {"version", no_argument, NULL, 'V'},
    {0},
};

static bool refuse_unknown(const char *typed, struct error *error)
{
    const char *name = typed + strspn(typed, "-");
    struct word bare = word_printf("%.*s", (int)strcspn(name, "="), name);
    struct suggestion suggestion = {.typed = bare.text};
    for (const struct option *option = long_options; option->name; option++)
        suggestion_offer(&suggestion, option->name);
    if (suggestion.best)
        return fail(error, "unknown option '%s'; did you mean '--%s'?", typed, suggestion.best);
    return fail(error, "unknown option '%s'; --help lists them", typed);
}

static bool take_number(const char *option, int max, int *number, struct error *error)
{
    int64_t value;
    if (!number_parse(optarg, 0, max, &value, error)) {
        error_prefix(error, "%s", option);
        return false;
    }
    *number = (int)value;
    return true;
}

static bool take_name(const char *name, struct options *options, struct error *error)
{
    if (options->name)
        return fail(error, "two names, '%s' and '%s'; a process is one node", options->name, name);
    bool usable = name[0] && strlen(name) <= NAME_LENGTH_MAX;
    for (const char *at = name; *at; at++)
        usable = usable && *at != '/' && (unsigned char)*at >= ' ';
    options->name = name;
    return usable || fail(error,
                          "a node's name becomes a file name: give 1 to %d bytes, without '/' or "
                          "control characters",
                          NAME_LENGTH_MAX);
}

static bool take_option(int option, const char *typed, struct options *options, struct error *error)
{
    switch (option) {
    case NOT_AN_OPTION:
        return take_name(typed, options, error);
    case 'i':
        return take_number("--interactive", 1, &options->interactive, error);
    case 'v':
        return take_number("--verbose", LOG_VERBOSITY_MAX, &options->verbosity, error);
    case 'c':
        options->config_file = optarg;
        return true;
    case 'p':
        options->folder = optarg;
        return true;
    case 'a':
        options->action = ACTION_ATTACH;
        options->control_socket = optarg;
        return true;
    case 'h':
        options->action = ACTION_HELP;
        return true;
    case 'V':
        options->action = ACTION_VERSION;
        return true;
    case OPTION_REFERENCE:
        options->action = ACTION_REFERENCE;
        return true;
    case ':':
        return fail(error, "%s needs a value", typed);
    default:
        return refuse_unknown(typed, error);
    }
}

bool options_parse(int argc, char **argv, struct options *options, struct error *error)
{
    *options = (struct options){.folder = ".", .interactive = -1};
    /* In order, and no further than --attach: the words after that are the node's to read. */
    while (options->action == ACTION_SERVE) {
        const char *typed = argv[optind];
        int option = getopt_long(argc, argv, "-:c:p:i:v:a:hV", long_options, NULL);
        if (option < 0)
            break;
        if (!take_option(option, typed, options, error))
            return false;
    }
    if (options->action == ACTION_ATTACH && (options->name || options->config_file))
        return fail(error, "--attach reaches a running node, so it takes no name and no --config");
    if (options->action != ACTION_SERVE) {
        options->command = argv + optind + (argv[optind] && strcmp(argv[optind], "--") == 0);
        return true;
    }
    while (optind < argc)
        if (!take_name(argv[optind++], options, error))
            return false;
    return options->name ||
           fail(error, "the node needs a name, as in 'grouter r1'; --help lists the options");
}
