/* Reading a .lnx file, a line at a time. check.c then looks at the lines together. */
#include <ctype.h>
#include <strings.h>

#include "base/text/suggest.h"
#include "base/text/units.h"
#include "protocols/lnx/file.h"

enum { WORDS_MAX = 7, MILLISECONDS_MAX = 86400000 };

struct line {
    unsigned number;
    const char *words[WORDS_MAX];
    unsigned count;
    struct error error;
};

struct word endpoint_word(struct endpoint endpoint)
{
    return word_printf("%s:%u", IP4_TEXT(endpoint.address), endpoint.port);
}

static bool parse_endpoint(const char *word, struct endpoint *endpoint, struct error *error)
{
    const char *colon = strrchr(word, ':');
    if (!colon)
        return fail(error, "'%.64s' has no port; write it like 127.0.0.1:5000", word);

    char *host = xasprintf("%.*s", (int)(colon - word), word);
    int64_t port = 0;
    bool parsed = ip4_parse(host, &endpoint->address, error) &&
                  number_parse(colon + 1, 1, UINT16_MAX, &port, error);
    endpoint->port = (uint16_t)port;
    free(host);
    return parsed;
}

static bool parse_prefix(const char *word, struct prefix4 *prefix, struct error *error)
{
    if (!strchr(word, '/'))
        return fail(error, "'%.64s' has no prefix length; write it like 10.0.0.1/24", word);
    return prefix4_parse(word, prefix, error);
}

static bool parse_name(const char *word, char name[IFACE_NAME_MAX + 1], struct error *error)
{
    return string_copy(name, IFACE_NAME_MAX + 1, word) ||
           fail(error, "an interface's name has at most %d characters", IFACE_NAME_MAX);
}

static bool has_room(size_t count, size_t limit, struct line *line)
{
    return count < limit || fail(&line->error, "a file has at most %zu such lines", limit);
}

static bool parse_interface(struct lnx_file *file, struct line *line)
{
    struct lnx_interface interface = {line->number};
    if (!parse_name(line->words[1], interface.name, &line->error) ||
        !parse_prefix(line->words[2], &interface.address, &line->error) ||
        !parse_endpoint(line->words[3], &interface.udp, &line->error) ||
        !has_room(file->interfaces.count, IFACE_COUNT_MAX, line))
        return false;
    VECTOR_PUSH(&file->interfaces, interface);
    return true;
}

static bool parse_neighbour(struct lnx_file *file, struct line *line)
{
    struct lnx_neighbour neighbour = {line->number};
    if (!ip4_parse(line->words[1], &neighbour.address, &line->error) ||
        !parse_endpoint(line->words[3], &neighbour.udp, &line->error) ||
        !parse_name(line->words[5], neighbour.via, &line->error) ||
        !has_room(file->neighbours.count, LNX_ITEMS_MAX, line))
        return false;
    VECTOR_PUSH(&file->neighbours, neighbour);
    return true;
}

static bool parse_routing(struct lnx_file *file, struct line *line)
{
    file->rip = strcasecmp(line->words[1], "rip") == 0;
    return file->rip || strcasecmp(line->words[1], "static") == 0 ||
           fail(&line->error, "routing is rip or static, not '%.64s'", line->words[1]);
}

static bool parse_route(struct lnx_file *file, struct line *line)
{
    struct lnx_route route = {line->number};
    if (!parse_prefix(line->words[1], &route.prefix, &line->error) ||
        !ip4_parse(line->words[3], &route.gateway, &line->error) ||
        !has_room(file->routes.count, LNX_ITEMS_MAX, line))
        return false;
    route.prefix = prefix4_network(route.prefix);
    VECTOR_PUSH(&file->routes, route);
    return true;
}

static bool parse_recipient(struct lnx_file *file, struct line *line)
{
    struct lnx_recipient recipient = {line->number};
    if (!ip4_parse(line->words[2], &recipient.address, &line->error) ||
        !has_room(file->recipients.count, LNX_ITEMS_MAX, line))
        return false;
    VECTOR_PUSH(&file->recipients, recipient);
    return true;
}

static bool parse_milliseconds(struct line *line, nanos_t *time)
{
    int64_t milliseconds;
    if (!number_parse(line->words[2], 1, MILLISECONDS_MAX, &milliseconds, &line->error))
        return false;
    *time = milliseconds * MILLISECOND;
    return true;
}

static bool parse_update_period(struct lnx_file *file, struct line *line)
{
    return parse_milliseconds(line, &file->update_period);
}

static bool parse_route_timeout(struct lnx_file *file, struct line *line)
{
    return parse_milliseconds(line, &file->route_timeout);
}

/* Every connected network is advertised anyway, as the course's own routers do. */
static bool check_originate(struct lnx_file *file, struct line *line)
{
    (void)file;
    return parse_prefix(line->words[3], &(struct prefix4){0}, &line->error);
}

/* These lines are for a student's TCP, which shares the file. */
static bool check_tcp(struct lnx_file *file, struct line *line)
{
    (void)file;
    return number_parse(line->words[2], 0, INT64_MAX, &(int64_t){0}, &line->error);
}

/* In a form, words in lower case are keywords. Those before the first value identify it. */
static const struct directive {
    const char *form[WORDS_MAX];
    bool (*parse)(struct lnx_file *file, struct line *line);
    bool once;
} directives[] = {
    {{"interface", "NAME", "IP/LEN", "IP:PORT"}, parse_interface},
    {{"neighbor", "IP", "at", "IP:PORT", "via", "NAME"}, parse_neighbour},
    {{"routing", "MODE"}, parse_routing, true},
    {{"route", "IP/LEN", "via", "IP"}, parse_route},
    {{"rip", "advertise-to", "IP"}, parse_recipient},
    {{"rip", "originate", "prefix", "IP/LEN"}, check_originate},
    {{"rip", "periodic-update-rate", "MILLISECONDS"}, parse_update_period, true},
    {{"rip", "route-timeout-threshold", "MILLISECONDS"}, parse_route_timeout, true},
    {{"tcp", "rto-min", "NUMBER"}, check_tcp, true},
    {{"tcp", "rto-max", "NUMBER"}, check_tcp, true},
};

static bool is_keyword(const char *word)
{
    return word && islower((unsigned char)*word);
}

static bool agrees_at(const struct directive *directive, const struct line *line, unsigned at)
{
    return at < line->count && strcasecmp(line->words[at], directive->form[at]) == 0;
}

static const struct directive *find_directive(struct line *line)
{
    struct suggestion first = {.typed = line->words[0]};
    struct suggestion second = {.typed = line->count > 1 ? line->words[1] : ""};
    struct text choices = {0};
    for (const struct directive *each = directives; each < directives + ARRAY_SIZE(directives);
         each++) {
        suggestion_offer(&first, each->form[0]);
        if (!agrees_at(each, line, 0))
            continue;
        if (!is_keyword(each->form[1]) || agrees_at(each, line, 1)) {
            text_free(&choices);
            return each;
        }
        suggestion_offer(&second, each->form[1]);
        text_printf(&choices, "%s%s", choices.length ? ", " : "", each->form[1]);
    }
    if (choices.length)
        error_set(&line->error, "'%s' takes one of %s%s", line->words[0], text_string(&choices),
                  suggestion_hint(&second).text);
    else
        error_set(&line->error, "unknown keyword '%.64s'%s", line->words[0],
                  suggestion_hint(&first).text);
    text_free(&choices);
    return NULL;
}

static bool check_form(const struct directive *directive, struct line *line)
{
    struct text form = {0};
    bool fits = true;
    unsigned at = 0;
    for (; directive->form[at]; at++) {
        text_printf(&form, "%s%s", at ? " " : "", directive->form[at]);
        fits &= !is_keyword(directive->form[at]) || agrees_at(directive, line, at);
    }
    fits &= at == line->count;
    if (!fits)
        error_set(&line->error, "expected '%s'", text_string(&form));
    text_free(&form);
    return fits;
}

static void split(char *text, struct line *line)
{
    text[strcspn(text, "#")] = '\0';
    char *rest, *word = strtok_r(text, " \t\r", &rest);
    for (; word && line->count < WORDS_MAX; word = strtok_r(NULL, " \t\r", &rest))
        line->words[line->count++] = word;
}

static bool parse_line(struct lnx_file *file, struct line *line, unsigned *first_seen)
{
    const struct directive *directive = find_directive(line);
    if (!directive || !check_form(directive, line))
        return false;
    unsigned *seen = &first_seen[directive - directives];
    if (directive->once && *seen)
        return fail(&line->error, "this is set on line %u already; remove one of them", *seen);
    *seen = line->number;
    return directive->parse(file, line);
}

void lnx_file_parse(const char *text, struct lnx_file *file)
{
    *file = (struct lnx_file){.update_period = 5 * SECOND, .route_timeout = 12 * SECOND};
    unsigned first_seen[ARRAY_SIZE(directives)] = {0};
    char *copy = xstrdup(text), *rest = copy;
    for (unsigned number = 1; rest && file->problems.count < LNX_PROBLEMS_MAX; number++) {
        struct line line = {number};
        split(strsep(&rest, "\n"), &line);
        if (line.count && !parse_line(file, &line, first_seen))
            lnx_file_complain(file, number, "%s", line.error.text);
    }
    free(copy);
    lnx_file_check(file);
}

void lnx_file_free(struct lnx_file *file)
{
    VECTOR_FOREACH (problem, &file->problems)
        free(problem->text);
    free(file->problems.items);
    free(file->interfaces.items);
    free(file->neighbours.items);
    free(file->routes.items);
    free(file->recipients.items);
    *file = (struct lnx_file){0};
}
