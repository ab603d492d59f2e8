#include "cli/grammar/argument.h"

#include <ctype.h>
#include <inttypes.h>
#include <strings.h>

#include "base/command/names.h"
#include "base/net/ip6.h"
#include "base/text/suggest.h"
#include "packetcore/gnet/gnet.h"
#include "packetcore/gnet/on_link.h"

static bool has_range(const struct argument *argument)
{
    return argument->min != 0 || argument->max != 0;
}

static void append_choices(const char *const *choices, struct text *out)
{
    for (size_t i = 0; choices[i]; i++)
        text_printf(out, "%s%s", i == 0 ? "" : choices[i + 1] ? ", " : " or ", choices[i]);
}

static bool parse_choice(const struct argument *argument, struct value *value, struct error *error)
{
    for (value->number = 0; argument->choices[value->number]; value->number++)
        if (strcasecmp(argument->choices[value->number], value->text) == 0)
            return true;

    struct suggestion suggestion = {.typed = value->text};
    for (const char *const *choice = argument->choices; *choice; choice++)
        suggestion_offer(&suggestion, *choice);
    struct text choices = {0};
    append_choices(argument->choices, &choices);
    error_set(error, "'%.60s' is not one of %s%s", value->text, text_string(&choices),
              suggestion_hint(&suggestion).text);
    text_free(&choices);
    return false;
}

static bool parse_interface(const struct node *node, struct value *value, struct error *error)
{
    value->iface = gnet_find(node, value->text);
    if (value->iface || !error)
        return value->iface != NULL;

    struct suggestion suggestion = {.typed = value->text};
    GNET_FOREACH (iface, node)
        suggestion_offer(&suggestion, iface->name);
    return fail(error, "there is no interface '%.60s'%s", value->text,
                suggestion.best ? suggestion_hint(&suggestion).text
                                : "; 'ifconfig show' lists them");
}

/* An address or a prefix, and after a % the link that it belongs to (RFC 4007, 11). */
static bool parse_scoped(const struct node *node, bool has_length, struct value *value,
                         struct error *error)
{
    const char *percent = strchrnul(value->text, '%');
    char *cut = *percent ? xasprintf("%.*s", (int)(percent - value->text), value->text) : NULL;
    const char *text = cut ? cut : value->text;
    bool parsed = has_length ? prefix_parse(text, &value->any_prefix, error)
                             : address_parse(text, &value->any_ip, error);
    free(cut);
    if (!parsed || !*percent)
        return parsed;
    if (!address_needs_zone(value->any_ip))
        return fail(error,
                    "only an IPv6 group or link-local address takes a link; leave out '%.60s'",
                    percent);
    struct value link = {.text = percent + 1};
    if (!parse_interface(node, &link, error))
        return false;
    value->zone = link.iface->index;
    return true;
}

static bool parse_duration(const struct argument *argument, struct value *value,
                           struct error *error)
{
    if (!duration_parse(value->text, &value->number, error))
        return false;
    if (has_range(argument) && (value->number < argument->min || value->number > argument->max))
        return fail(error, "'%.60s' is out of range; give a time from %s to %s", value->text,
                    duration_word(argument->min).text, duration_word(argument->max).text);
    return true;
}

static bool parse_number(const struct argument *argument, const char *digits, struct value *value,
                         struct error *error)
{
    int64_t max = has_range(argument) ? argument->max : INT64_MAX;
    return number_parse(digits, argument->min, max, &value->number, error);
}

bool argument_parse(const struct argument *argument, const struct node *node, struct value *value,
                    struct error *error)
{
    switch (argument->type) {
    case ARG_NUMBER:
        return parse_number(argument, value->text, value, error);
    case ARG_COUNT:
        if (value->text[0] != '-')
            return fail(error, "'%.60s' is not a count such as -5", value->text);
        return parse_number(argument, value->text + 1, value, error);
    case ARG_REAL:
        return real_parse(value->text, &value->real, error);
    case ARG_DURATION:
        return parse_duration(argument, value, error);
    case ARG_RATE:
        return rate_parse(value->text, &value->rate, error);
    case ARG_PERCENT:
        return percent_parse(value->text, &value->real, error);
    case ARG_IP:
        return ip4_parse(value->text, &value->ip, error);
    case ARG_PREFIX:
        return prefix4_parse(value->text, &value->prefix, error);
    case ARG_ANY_IP:
        return address_parse(value->text, &value->any_ip, error);
    case ARG_ANY_PREFIX:
        return prefix_parse(value->text, &value->any_prefix, error);
    case ARG_SCOPED_IP:
    case ARG_SCOPED_PREFIX:
        return parse_scoped(node, argument->type == ARG_SCOPED_PREFIX, value, error);
    case ARG_MAC:
        return mac_parse(value->text, &value->mac, error);
    case ARG_INTERFACE:
        return parse_interface(node, value, error);
    case ARG_CHOICE:
        return parse_choice(argument, value, error);
    case ARG_WORD:
    case ARG_FILE:
        return value->text[0] || fail(error, "an empty word is no %s", argument->name);
    case ARG_TEXT:
    case ARG_VERBATIM:
        break;
    }
    return true;
}

static bool is_prefix(enum argument_type type)
{
    return type == ARG_PREFIX || type == ARG_ANY_PREFIX || type == ARG_SCOPED_PREFIX;
}

static bool is_address(enum argument_type type)
{
    return type == ARG_IP || type == ARG_ANY_IP || type == ARG_SCOPED_IP;
}

/* A router's name stands for its loopback, which is of no use as a next hop. */
static bool wants_neighbour(const struct argument *argument)
{
    const char *help = argument->help ? argument->help : "";
    return strcmp(argument->name, "GATEWAY") == 0 || strstr(help, "neighbour") ||
           strstr(help, "our links");
}

bool argument_parse_name(const struct argument *argument, const struct node *node,
                         const struct text *names, struct value *value, struct word *address,
                         struct error *error)
{
    enum argument_type type = argument->type;
    if (!is_address(type) && !is_prefix(type))
        return false;
    const char *length = value->text + strcspn(value->text, is_prefix(type) ? "/" : "");
    char *word = xasprintf("%.*s", (int)(length - value->text), value->text);
    struct name_query query = {word, type == ARG_IP || type == ARG_PREFIX,
                               wants_neighbour(argument) ? gnet_is_on_link : NULL, node};
    struct address found;
    enum name_result result =
        names_find((struct name_source){node->folder, names}, query, &found, error);
    if (result == NAME_UNKNOWN && isalpha((unsigned char)*word) && !strchr(word, ':'))
        error_set(error, "'%.60s' is no address, and no node of this lab", word);
    free(word);
    if (result != NAME_FOUND)
        return false;
    *address = word_printf("%s%.10s", ADDRESS_TEXT(found), length);
    value->text = address->text;
    return argument_parse(argument, node, value, error);
}

bool argument_has_unit(const struct argument *argument)
{
    enum argument_type type = argument->type;
    return type == ARG_DURATION || type == ARG_RATE || type == ARG_PERCENT;
}

static void offer_name(void *context, const char *name)
{
    struct completions *completions = context;
    completions->offer(completions, name);
}

void argument_offer(const struct argument *argument, const struct node *node, void *context,
                    struct completions *completions)
{
    completions->argument = argument;
    if (argument->complete)
        argument->complete(context, completions);
    for (const char *const *choice = argument->choices; choice && *choice; choice++)
        completions->offer(completions, *choice);
    if (is_address(argument->type))
        names_each((struct name_source){node->folder}, offer_name, completions);
    if (argument->type == ARG_INTERFACE)
        GNET_FOREACH (iface, node)
            completions->offer(completions, iface->name);
}

void argument_describe(const struct argument *argument, struct text *out)
{
    text_append(out, argument->help ? argument->help : "");
    if (argument->type == ARG_CHOICE) {
        text_append(out, " (");
        append_choices(argument->choices, out);
        text_append(out, ")");
    } else if (!has_range(argument) || argument->max == INT64_MAX) {
        return;
    } else if (argument->type == ARG_DURATION) {
        text_printf(out, " (%s to %s)", duration_word(argument->min).text,
                    duration_word(argument->max).text);
    } else {
        text_printf(out, " (%" PRId64 " to %" PRId64 ")", argument->min, argument->max);
    }
}
