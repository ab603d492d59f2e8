#include "cli/frr/reader.h"

#include <ctype.h>
#include <strings.h>

#include "base/text/suggest.h"
#include "cli/commands/settled.h"
#include "packetcore/gnet/gnet.h"

/* Guessing is slow beside reading, and a file with more mistakes is no configuration at all. */
enum { GUESSES_MAX = 200, QUOTED_MAX = 80 };

const struct frr_daemon_name frr_daemons[] = {
    {"zebra", FRR_ZEBRA}, {"staticd", FRR_ZEBRA}, {"ripd", FRR_RIPD},
    {"ospfd", FRR_OSPFD}, {"isisd", FRR_ISISD},   {"bgpd", FRR_BGPD},
};

enum frr_daemon frr_daemon_named(const char *name)
{
    for (size_t i = 0; i < ARRAY_SIZE(frr_daemons); i++)
        if (strcmp(frr_daemons[i].name, name) == 0)
            return frr_daemons[i].daemon;
    return 0;
}

static const char *daemon_name(enum frr_daemon daemon)
{
    size_t i = 0;
    while (frr_daemons[i].daemon != daemon)
        i++;
    return frr_daemons[i].name;
}

bool frr_is_before(const struct frr_reader *reader, unsigned version)
{
    return reader->dialect == DIALECT_QUAGGA || (reader->version && reader->version < version);
}

bool frr_protocol_runs(const struct frr_reader *reader, const char *name)
{
    struct settling settling = settling_of_node(reader->node);
    bool runs = false;
    VECTOR_FOREACH (protocol, &settling.protocols)
        runs |= strcmp(protocol->name, name) == 0;
    settling_free(&settling);
    return runs;
}

bool frr_skip(struct frr_reader *reader, enum frr_line_kind kind, const char *format, ...)
{
    struct text line = {0}, warning = {0};
    frr_join(reader->line, &line);
    text_printf(&warning, "'%.*s%s' is skipped: ", QUOTED_MAX, text_string(&line),
                line.length > QUOTED_MAX ? "..." : "");
    va_list arguments;
    va_start(arguments, format);
    text_vprintf(&warning, format, arguments);
    va_end(arguments);
    reader->report(reader->context, kind, text_string(&warning));
    text_free(&line);
    text_free(&warning);
    return false;
}

static void note_end(void *context, enum outcome outcome, const char *error)
{
    struct frr_reader *reader = context;
    error_set(&reader->refusal, "%s", outcome == OUTCOME_DONE ? "" : error ? error : "it failed");
}

bool frr_run(struct frr_reader *reader, const char *format, ...)
{
    struct text command = {0};
    va_list arguments;
    va_start(arguments, format);
    text_vprintf(&command, format, arguments);
    va_end(arguments);

    if (!reader->session)
        reader->session = session_new(
            reader->node,
            (struct session_peer){session_discard_output, note_end, .context = reader}, "/");
    session_run(reader->session, text_string(&command));
    session_interrupt(reader->session);
    bool accepted = !reader->refusal.text[0];
    if (accepted)
        reader->report(reader->context, FRR_COMMAND, text_string(&command));
    text_free(&command);
    return accepted || frr_skip(reader, FRR_MISTAKE, "%s", reader->refusal.text);
}

void frr_append_word(struct text *out, const char *word)
{
    bool plain = !strpbrk(word, "\"'#") && strcmp(word, "?") != 0 &&
                 (word[0] != '-' || isdigit((unsigned char)word[1]));
    text_append(out, plain ? "" : "\"");
    for (; *word; word++)
        text_printf(out, "%s%c", !plain && strchr("\"\\", *word) ? "\\" : "", *word);
    text_append(out, plain ? "" : "\"");
}

/* Expands what follows a $, and returns the template after it. */
static const char *expand(const struct frr_reader *reader, const struct frr_words *words,
                          const char *at, struct text *out)
{
    if (*at == '@') {
        text_append(out, reader->subject);
        return at + 1;
    }
    size_t first = isdigit((unsigned char)*at) ? (size_t)(*at++ - '0') : 0;
    size_t end = *at == '*' ? words->count : MIN(first + 1, words->count);
    for (size_t i = first; i < end; i++) {
        text_append(out, i > first ? " " : "");
        frr_append_word(out, words->items[i]);
    }
    return at + (*at == '*');
}

bool frr_run_template(struct frr_reader *reader, const struct frr_match *match,
                      const char *template)
{
    bool accepted = true;
    for (const char *at = template; accepted && *at; at += strspn(at, "; ")) {
        struct text command = {0};
        while (*at && *at != ';') {
            if (*at == '$')
                at = expand(reader, &match->words, at + 1, &command);
            else
                text_append_bytes(&command, at++, 1);
        }
        accepted = frr_run(reader, "%s", text_string(&command));
        text_free(&command);
    }
    return accepted;
}

static bool translate(struct frr_reader *reader, const struct frr_match *match)
{
    const struct statement *statement = match->statement;
    if (match->words.negated && statement->undo)
        return frr_run_template(reader, match, statement->undo);
    if (statement->translate)
        return statement->translate(reader, match);
    char *template = xasprintf("%s%s", match->words.negated ? "no " : "", statement->becomes);
    bool accepted = frr_run_template(reader, match, template);
    free(template);
    return accepted;
}

/*
 * FRR takes any name, and waits for such an interface to appear. So the line does nothing, except
 * that a route map's clause keeps its entry from matching.
 */
static bool check_interface(struct frr_reader *reader, const struct frr_match *match)
{
    struct suggestion suggestion = {.typed = frr_word(match, "IF")};
    if (!suggestion.typed || gnet_find(reader->node, suggestion.typed) ||
        strcasecmp(suggestion.typed, "null0") == 0)
        return true;
    GNET_FOREACH (iface, reader->node)
        suggestion_offer(&suggestion, iface->name);
    struct error warning;
    bool is_clause = reader->block == BLOCK_ROUTE_MAP;
    error_set(&warning, "there is no interface '%.60s'%s%s", suggestion.typed,
              is_clause                 ? ", so this entry matches nothing"
              : match->statement->opens ? ", so its block does nothing"
                                        : "",
              suggestion_hint(&suggestion).text);
    if (is_clause)
        reader->report(reader->context, FRR_MISTAKE, warning.text);
    return is_clause || frr_skip(reader, FRR_MISTAKE, "%s", warning.text);
}

/* Whether the statement takes effect. */
static bool obey(struct frr_reader *reader, const struct frr_match *match)
{
    const struct statement *statement = match->statement;
    const char *with_block = statement->opens ? "; so are the lines of its block" : "";
    enum frr_daemon daemon = statement->daemon;
    /* To switch off what we do not have changes nothing. */
    if (statement->kind == FRR_NO_EFFECT ||
        (statement->kind != FRR_COMMAND && match->words.negated && !statement->undo)) {
        reader->report(reader->context, FRR_NO_EFFECT, match->words.items[0]);
        return false;
    }
    if (statement->kind == FRR_EVPN)
        return frr_skip(reader, FRR_EVPN, "EVPN is not implemented");
    if (statement->kind == FRR_UNIMPLEMENTED)
        return frr_skip(reader, FRR_UNIMPLEMENTED, "%s is not implemented%s",
                        statement->becomes ? statement->becomes : "it", with_block);
    if (daemon && !(daemon & reader->file_of))
        return frr_skip(reader, FRR_MISTAKE, "it belongs in %s.conf%s", daemon_name(daemon),
                        with_block);
    if (daemon && !(daemon & (reader->daemons | FRR_ZEBRA)))
        return frr_skip(reader, FRR_MISTAKE, "the file 'daemons' does not say %s=yes%s",
                        daemon_name(daemon), with_block);
    if (statement->successor && !frr_is_before(reader, 703))
        return frr_skip(reader, FRR_MISTAKE, "that is Quagga's form; FRR's starts with '%s'",
                        statement->successor);
    return check_interface(reader, match) && translate(reader, match);
}

void frr_set_subject(struct frr_reader *reader, char *subject)
{
    free(reader->subject);
    reader->subject = subject;
}

static void return_to(struct frr_reader *reader, enum block block)
{
    reader->block = block;
    reader->skipping = block == BLOCK_BGP && reader->skipping_bgp;
    frr_set_subject(reader, block == BLOCK_BGP ? xstrdup("bgp address-family ipv4") : NULL);
}

void frr_reader_leave_blocks(struct frr_reader *reader)
{
    return_to(reader, BLOCK_TOP);
}

static void leave(struct frr_reader *reader, const struct frr_match *match)
{
    bool to_the_end = frr_word(match, "end");
    reader->left = to_the_end || reader->block == BLOCK_TOP;
    if (reader->block == BLOCK_FAMILY || !frr_word(match, "exit-address-family"))
        return_to(reader, to_the_end ? BLOCK_TOP : block_parent(reader->block));
    else
        reader->left = false;
}

const struct statement frr_movements[] = {
    {"exit|quit|end|exit-address-family|exit-vrf"},
    {0},
};

static void take_words(struct frr_reader *reader, const struct frr_words *words)
{
    struct frr_match match;
    enum block block = reader->block;
    struct frr_survey unwanted = {.furthest = SIZE_MAX};
    if (!frr_match_from(&reader->grammars, &block, words, &match, &unwanted)) {
        struct text reason = {0};
        if (!reader->skipping && reader->guesses++ < GUESSES_MAX)
            frr_explain_mistake(&reader->grammars, block, words, &reason);
        if (!reader->skipping)
            frr_skip(reader, FRR_MISTAKE, "%s", reason.length ? reason.bytes : "FRR refuses it");
        text_free(&reason);
        return;
    }
    if (match.statement == frr_movements) {
        leave(reader, &match);
        return;
    }

    if (block != reader->block)
        return_to(reader, block);
    bool done = !reader->skipping && obey(reader, &match);
    if (done && reader->took)
        reader->took(reader->context, &match);
    enum block opened = match.statement->opens;
    if (!opened || words->negated)
        return;
    if (opened == BLOCK_BGP) {
        reader->skipping_bgp = !done;
        return_to(reader, opened);
    }
    reader->block = opened;
    reader->skipping = !done;
}

void frr_reader_take(struct frr_reader *reader, const char *line)
{
    char *copy = xstrdup(line);
    struct frr_words words;
    reader->line = &words;
    reader->left = false;
    if (!frr_split(copy, &words))
        frr_skip(reader, FRR_MISTAKE, "it has more than %d words", FRR_WORDS_MAX - 1);
    else if (words.count || words.negated)
        take_words(reader, &words);
    reader->line = NULL;
    free(copy);
}

void frr_reader_free(struct frr_reader *reader)
{
    if (reader->session)
        session_free(reader->session);
    grammars_free(&reader->grammars);
    free(reader->subject);
}
