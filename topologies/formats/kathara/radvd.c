/*
 * Turns radvd.conf into `ipv6 advertise` commands. The file is made of statements, each a few words
 * and perhaps a block of more statements, and ended by a semicolon:
 *
 *     interface eth0 { AdvSendAdvert on; prefix 2001:db8::/64 { AdvValidLifetime 600; }; };
 */
#include <ctype.h>
#include <strings.h>

#include "base/text/words.h"
#include "topologies/formats/kathara/machine.h"

enum { STATEMENT_WORDS = 2 };

struct statement {
    struct word words[STATEMENT_WORDS]; /* no statement that we read has more */
    unsigned line;
    bool opens_block;
};

struct radvd {
    struct problems *problems;
    const char *next;
    unsigned line;

    /* Of the interface being read. */
    bool sends;
    struct text options;
    struct word valid, preferred; /* here they hold for all its prefixes */
};

static void skip_blanks(struct radvd *radvd)
{
    while (isspace((unsigned char)*radvd->next) || *radvd->next == '#') {
        radvd->line += *radvd->next == '\n';
        radvd->next += *radvd->next == '#' ? strcspn(radvd->next, "\n") : 1;
    }
}

/* False at the end of the block or of the file. */
static bool read_statement(struct radvd *radvd, struct statement *statement)
{
    *statement = (struct statement){0};
    for (size_t count = 0; skip_blanks(radvd), *radvd->next;) {
        char sign = *radvd->next;
        if (sign == '}' && count)
            return true;
        size_t length = strcspn(radvd->next, " \t\r\n\v\f;{}#");
        if (length && count < STATEMENT_WORDS)
            statement->words[count] = word_printf("%.*s", (int)MIN(length, 60), radvd->next);
        radvd->next += MAX(length, 1);
        statement->line = count ? statement->line : radvd->line;
        statement->opens_block = sign == '{';
        count += length > 0;
        if (sign == '}' || sign == '{' || (sign == ';' && count))
            return sign != '}';
    }
    return false;
}

static bool is(const struct statement *statement, const char *name)
{
    return strcasecmp(statement->words[0].text, name) == 0;
}

static bool says(const struct statement *statement, const char *value)
{
    return strcasecmp(statement->words[1].text, value) == 0;
}

static void skip(struct radvd *radvd, const struct statement *statement)
{
    problem_warn(radvd->problems, statement->line, "skipped: '%s %s' is not implemented",
                 statement->words[0].text, statement->words[1].text);
    struct statement inner;
    for (size_t depth = statement->opens_block; depth && *radvd->next;)
        depth = read_statement(radvd, &inner) ? depth + inner.opens_block : depth - 1;
}

/* Whether it asks for what our advertisements always say, or only for a finer timing. */
static bool is_our_way(const struct statement *statement)
{
    static const char *const ways[][2] = {{"AdvOnLink", "on"},
                                          {"AdvAutonomous", "on"},
                                          {"AdvSourceLLAddress", "on"},
                                          {"AdvManagedFlag", "off"},
                                          {"AdvOtherConfigFlag", "off"},
                                          {"AdvHomeAgentFlag", "off"},
                                          {"AdvDefaultPreference", "medium"},
                                          {"AdvRouterAddr"},
                                          {"IgnoreIfMissing"},
                                          {"MinRtrAdvInterval"},
                                          {"MinDelayBetweenRAs"}};
    for (size_t i = 0; i < ARRAY_SIZE(ways); i++)
        if (is(statement, ways[i][0]) && (!ways[i][1] || says(statement, ways[i][1])))
            return !statement->opens_block;
    return false;
}

static void read_lifetime(struct radvd *radvd, const struct statement *statement,
                          struct word *lifetime)
{
    struct word given =
        word_printf("%ss", says(statement, "infinity") ? "4294967295" : statement->words[1].text);
    if (*lifetime->text && strcmp(lifetime->text, given.text) != 0)
        problem_warn(radvd->problems, statement->line,
                     "here the prefixes of an interface share their lifetimes; this one holds");
    *lifetime = given;
}

static void add_option(struct radvd *radvd, const char *option, const struct statement *statement,
                       const char *unit)
{
    text_printf(&radvd->options, " %s ", option);
    words_append_quoted(&radvd->options, word_printf("%s%s", statement->words[1].text, unit).text);
}

static void read_prefix(struct radvd *radvd, const struct statement *prefix)
{
    if (!says(prefix, "::/64")) /* which stands for the interface's subnets */
        add_option(radvd, "-prefix", prefix, "");
    for (struct statement each; prefix->opens_block && read_statement(radvd, &each);) {
        if (is(&each, "AdvValidLifetime"))
            read_lifetime(radvd, &each, &radvd->valid);
        else if (is(&each, "AdvPreferredLifetime"))
            read_lifetime(radvd, &each, &radvd->preferred);
        else if (!is_our_way(&each))
            skip(radvd, &each);
    }
}

static void read_option(struct radvd *radvd, const struct statement *each)
{
    if (is(each, "AdvSendAdvert"))
        radvd->sends = says(each, "on");
    else if (is(each, "MaxRtrAdvInterval"))
        add_option(radvd, "-interval", each, "s");
    else if (is(each, "AdvDefaultLifetime"))
        add_option(radvd, "-lifetime", each, "s");
    else if (is(each, "AdvLinkMTU"))
        add_option(radvd, "-mtu", each, "");
    else if (is(each, "prefix"))
        read_prefix(radvd, each);
    else if (!is_our_way(each))
        skip(radvd, each);
}

static void read_interface(struct radvd *radvd, const struct statement *interface,
                           passages_t *commands)
{
    *radvd = (struct radvd){radvd->problems, radvd->next, radvd->line};
    text_append(&radvd->options, "ipv6 advertise ");
    words_append_quoted(&radvd->options, interface->words[1].text);
    for (struct statement each; read_statement(radvd, &each);)
        read_option(radvd, &each);
    if (*radvd->valid.text)
        text_printf(&radvd->options, " -valid %s", radvd->valid.text);
    if (*radvd->preferred.text)
        text_printf(&radvd->options, " -preferred %s", radvd->preferred.text);
    struct place place = {radvd->problems->within, interface->line};
    if (radvd->sends)
        VECTOR_PUSH(commands, (struct passage){NULL, text_take(&radvd->options), place});
    else
        problem_warn(radvd->problems, interface->line,
                     "radvd sends nothing on %s; did you mean to add 'AdvSendAdvert on;'?",
                     interface->words[1].text);
    text_free(&radvd->options);
}

void read_radvd(struct kathara *lab, struct machine *machine, const char *path,
                struct place started)
{
    char *text = machine_file(lab, machine, path);
    if (!text)
        kathara_warn(lab, started, "radvd does not start without /%s", path + (*path == '/'));
    struct radvd radvd = {lab->problems, text ? text : "", 1};
    for (struct statement each; *radvd.next;) {
        if (!read_statement(&radvd, &each))
            continue;
        if (is(&each, "interface") && each.opens_block)
            read_interface(&radvd, &each, &machine->advertisements);
        else
            skip(&radvd, &each);
    }
    free(text);
    lab->problems->within = started.file;
}
