/* Matching, errors and completion, on commands that print the values which they were given. */
#include "cli/grammar/complete.h"
#include "tests/unit/support/command.h"
#include "tests/unit/support/simulation.h"
#include "tests/unit/support/test.h"

static bool print_values(struct call *call)
{
    VECTOR_FOREACH (value, &call->values) {
        bool is_argument = value->name[0] >= 'A' && value->name[0] <= 'Z';
        call_progress(call, "%s%s%s%s", value == call->values.items ? "" : " ", value->name,
                      is_argument ? "=" : "", is_argument ? value->text : "");
    }
    return true;
}

static void offer_pets(void *context, struct completions *completions)
{
    (void)context;
    completions->offer(completions, "cat");
    completions->offer(completions, "dog");
}

static const struct argument arguments[] = {
    {"IP", ARG_IP, "the target"},
    {"COUNT", ARG_COUNT, "probes", 1, 100},
    {"N", ARG_NUMBER, "a size", 1, 1500},
    {"TIME", ARG_DURATION, "how long", MILLISECOND, SECOND},
    {"RATE", ARG_RATE, "how fast"},
    {"NAME", ARG_WORD, "a pet", .complete = offer_pets},
    {"IF", ARG_INTERFACE, "where"},
    {"COLOUR", ARG_CHOICE, "which", .choices = CHOICES("red", "green")},
    {"TEXT", ARG_TEXT, "words"},
    {"DATA", ARG_VERBATIM, "bytes"},
    {0},
};

static const struct command commands[] = {
    {"probe [COUNT] IP [-size N] [-df] [-every TIME] [-rate RATE]", "Probe.", print_values,
     arguments},
    {"pet add NAME -size N [-tame | -wild] [-eats NAME]...", "Add a pet.", print_values, arguments},
    {"pet adopt|del NAME...", "Adopt or remove.", print_values, arguments},
    {"pet group [-left ['('] [-size N] [')']] [-right ['('] [-size N] [')']]", "Group.",
     print_values, arguments},
    {"paint (all | IF) COLOUR", "Paint.", print_values, arguments},
    {"say [-loud] TEXT", "Say.", print_values, arguments},
    {"tell IP DATA", "Tell.", print_values, arguments},
    {"unbalanced [-size N", "Broken.", print_values, arguments},
    {"undeclared WHAT", "Broken.", print_values, arguments},
    {0},
};

static const struct module toy_module = {"Toys", .commands = commands};

static struct node *toy_node(struct simulation *sim)
{
    struct node *node = simulation_node(sim, "r1", MODULE_LIST(&toy_module));
    simulation_probe(sim, node, NULL);
    return node;
}

static void check_all(const char *const (*cases)[2], size_t count, bool refused)
{
    struct simulation *sim = simulation_new();
    struct node *node = toy_node(sim);
    for (size_t i = 0; i < count; i++)
        CHECK_TEXT(refused ? command_error(node, "%s", cases[i][0])
                           : command_run(node, "%s", cases[i][0]),
                   cases[i][1]);
    simulation_free(sim);
}

TEST(lines_that_match)
{
    static const char *const cases[][2] = {
        {"probe 10.0.0.1", "probe IP=10.0.0.1"},
        {"probe -5 10.0.0.1 -df -size 9", "probe COUNT=-5 IP=10.0.0.1 -df -size N=9"},
        {"PROBE\t10.0.0.1  -DF # why not", "probe IP=10.0.0.1 -df"},
        {"probe 1.1.1.1 -every 10 MS -rate 1 Mb/s",
         "probe IP=1.1.1.1 -every TIME=10 MS -rate RATE=1 Mb/s"},
        {"probe\u00a01.1.1.1 \u2013df", "probe IP=1.1.1.1 -df"},
        {"pet add x -eats a -size 1 -eats b -wild",
         "pet add NAME=x -eats NAME=a -size N=1 -eats NAME=b -wild"},
        {"pet del a \u201cb c\u201d '-d'", "pet del NAME=a NAME=b c NAME=-d"},
        {"pet group -right ( -size 2 ) -left -size 1",
         "pet group -right ( -size N=2 ) -left -size N=1"},
        {"paint all RED", "paint all COLOUR=RED"},
        {"paint eth0 green", "paint IF=eth0 COLOUR=green"},
        {"say -loud a  -b \"-json\"", "say -loud TEXT=a -b -json"},
        {"tell 1.1.1.1  it's  #1 \"x\"", "tell IP=1.1.1.1 DATA=it's  #1 \"x\""},
        {"tell 1.1.1.1 #1", "tell IP=1.1.1.1 DATA=#1"},
        {"tell 1.1.1.1 6\" tall", "tell IP=1.1.1.1 DATA=6\" tall"},
        {"tell 1.1.1.1 -why ?", "tell IP=1.1.1.1 DATA=-why ?"},
        {"probe -size 9 -df 10.0.0.1", "probe IP=10.0.0.1 -size N=9 -df"},
        {"probe -5 -every 10 ms 1.1.1.1 -df", "probe COUNT=-5 IP=1.1.1.1 -df -every TIME=10 ms"},
        {"pet add -eats 'a b' x -size 1", "pet add NAME=x -size N=1 -eats NAME=a b"},
        {"pr 1.1.1.1", "probe IP=1.1.1.1"},
        {"pe ado de", "pet adopt NAME=de"},
        {"  # nothing", ""},
    };
    check_all(cases, ARRAY_SIZE(cases), false);
}

TEST(errors_name_the_word_and_the_fix)
{
    static const char *const cases[][2] = {
        {"porbe", "unknown command 'porbe'; see 'help probe'"},
        {"porbe 1.1.1.1 -szie 9 -json",
         "unknown command 'porbe'; did you mean 'probe 1.1.1.1 -size 9'?"},
        {"ls -l", "unknown command 'ls'; 'help' lists the commands"},
        {"p", "'p' is ambiguous: it could be probe, pet or paint"},
        {"pet ad x", "'ad' is ambiguous: it could be add or adopt"},
        {"pet", "incomplete command: after 'pet' expected add, adopt, del or group"},
        {"pet add x -tame", "incomplete command: after '-tame' expected -size or -eats"},
        {"pet add -size 1", "unexpected '-size' after 'add': expected NAME"},
        {"probe -size 0 1.1.1.1", "-size: 0 is out of range: give a number from 1 to 1500"},
        {"probe -df 1.1.1.1 -df", "'-df' is given twice; keep one of them"},
        {"probe 1.1.1.1 -size -df 9", "unexpected '-df' after '-size': expected N"},
        {"probe -json 1.1.1.1", "'-json' must be the last word of a command"},
        {"show pet", "'show' comes after its subject here; 'help' lists the commands"},
        {"pet add x -size", "missing N after '-size': a size"},
        {"pet add x -size 0", "-size: 0 is out of range: give a number from 1 to 1500"},
        {"pet add x -szie 1", "unexpected '-szie' after 'x': expected -size, -tame, -wild or "
                              "-eats; did you mean 'pet add x -size 1'?"},
        {"pet add x -size 1 -SIZE 2", "'-SIZE' is given twice; keep one of them"},
        {"pet add x -tame -wild", "'-wild' contradicts an earlier option; see 'help pet'"},
        {"probe 10.0.0", "'10.0.0' is not an IPv4 address such as 10.0.0.1"},
        {"probe -0 1.1.1.1", "0 is out of range: give a number from 1 to 100"},
        {"probe 1.1.1.1 -every 2 s", "-every: '2 s' is out of range; give a time from 1ms to 1s"},
        {"probe 1.1.1.1 -df -size 1 -rate 0 --e",
         "unexpected '--e' after '0': expected -every; the nearest is -every"},
        {"paint eht0 red", "there is no interface 'eht0'; did you mean 'eth0'?"},
        {"paint all gren", "'gren' is not one of red or green; did you mean 'green'?"},
        {"paint all red now", "unexpected 'now' after 'red': expected nothing more"},
        {"say \"open", "a \" quote is never closed"},
        {"\033[2J", "unknown command '\\x1b[2J'; 'help' lists the commands"},
    };
    check_all(cases, ARRAY_SIZE(cases), true);
}

TEST(a_faulty_declaration_is_an_error)
{
    struct simulation *sim = simulation_new();
    struct node *node = toy_node(sim);
    CHECK_CONTAINS(command_error(node, "unbalanced -size 1"), "'unbalanced [-size N' is faulty");
    CHECK_CONTAINS(command_error(node, "undeclared"), "'undeclared WHAT' is faulty");
    simulation_free(sim);
}

TEST(words_and_lines_have_limits)
{
    struct simulation *sim = simulation_new();
    struct node *node = toy_node(sim);
    struct text words = {0};
    for (int i = 0; i < 20000; i++)
        text_append(&words, " x");
    CHECK_CONTAINS(command_error(node, "pet del%s", words.bytes), "too many words");
    CHECK_CONTAINS(command_run(node, "say%s", words.bytes), "x x x");
    CHECK_CONTAINS(command_error(node, "say%s%s", words.bytes, words.bytes), "line is too long");
    text_free(&words);
    simulation_free(sim);
}

struct offers {
    struct completions completions;
    struct text text;
};

static void note_offer(struct completions *completions, const char *name)
{
    text_printf(&CONTAINER_OF(completions, struct offers, completions)->text, "%s ", name);
}

TEST(completion_offers_what_can_follow)
{
    static const char *const cases[][2] = {
        {"p", "probe pet paint "},    {"pe A", "add adopt "},
        {"pet del cat ", "cat dog "}, {"pet add x -wild -size 1 -", "-eats -json "},
        {"paint ", "all eth0 "},      {"paint eth0 g", "green "},
        {"paint nothing ", ""},
    };
    struct simulation *sim = simulation_new();
    struct node *node = toy_node(sim);
    for (size_t i = 0; i < ARRAY_SIZE(cases); i++) {
        struct offers offers = {{note_offer}};
        complete_line(node, NULL, cases[i][0], &offers.completions);
        CHECK_TEXT(text_string(&offers.text), cases[i][1]);
        text_free(&offers.text);
    }
    CHECK_CONTAINS(command_run(node, "?"), "  pet                add, adopt|del, group\n");
    CHECK_TEXT(command_run(node, "probe 1.1.1.1 -rate 0 -every 1s ?"),
               "  -size N            a size (1 to 1500)\n"
               "  -df\n"
               "  <Enter>            Probe.\n");
    simulation_free(sim);
}

static bool remove_own_group(struct call *call)
{
    catalog_remove(&call->node->catalog, call->context);
    return true;
}

TEST(a_group_may_go_and_come_back_changed_within_one_session)
{
    struct simulation *sim = simulation_new();
    struct node *node = toy_node(sim);
    char grammar[] = "guest one";
    struct command guests[] = {{grammar, "Leave.", remove_own_group}, {0}};
    struct command_group group = {"Guests", guests, .context = guests};

    catalog_add(&node->catalog, group);
    struct running_command *command = command_start(node, "guest one");
    CHECK_INT(command->outcome, OUTCOME_DONE);
    session_run(command->session, "guest one");
    CHECK_CONTAINS(command->error.text, "unknown command 'guest'");

    string_copy(grammar, sizeof grammar, "guest two");
    catalog_add(&node->catalog, group);
    session_run(command->session, "guest two");
    CHECK_INT(command->outcome, OUTCOME_DONE);
    command_stop(command);
    simulation_free(sim);
}
