#include "topologies/shell/forms.h"

#include <ctype.h>
#include <strings.h>

enum { FORM_WORDS_MAX = 8 };

/* A word in capitals is typed by the user, and stands for the same in the command. */
static const struct form {
    const char *words[FORM_WORDS_MAX + 1];
    enum form_target target;
    const char *command;
    const char *ospf_command; /* if set, it takes that one's place in a lab that runs OSPF */
} forms[] = {
    {{"show", "topology"}, FORM_TOPOLOGY, ""},
    {{"show", "topology", "node", "N"}, FORM_TOPOLOGY, ""},
    {{"show", "node", "N", "arp"}, FORM_NODE, "arp show"},
    {{"show", "node", "N", "mac"}, FORM_NODE, "mac show"},
    {{"show", "node", "N", "rt"}, FORM_NODE, "route show"},
    {{"show", "node", "N", "spf"}, FORM_NODE, "isis show spf", "ospf show routes"},
    {{"show", "node", "N", "interface", "statistics"}, FORM_NODE, "stats"},
    {{"show", "node", "N", "protocol", "isis"}, FORM_NODE, "isis show"},
    {{"show", "node", "N", "protocol", "ospf"}, FORM_NODE, "ospf show"},
    {{"run", "node", "N", "ping", "IP"}, FORM_NODE, "ping IP"},
    {{"run", "node", "N", "ping", "IP", "ero", "VIA"}, FORM_NODE, "ping IP -via VIA"},
    {{"run", "node", "N", "spf"}, FORM_NODE, "isis spf", "ospf spf"},
    {{"run", "node", "N", "resolve-arp", "IP"}, FORM_NODE, "arp resolve IP"},
    {{"run", "spf", "all"}, FORM_ROUTERS, "isis spf", "ospf spf"},
    {{"config", "node", "N", "interface", "IF", "up"}, FORM_NODE, "ifconfig up IF"},
    {{"config", "node", "N", "interface", "IF", "down"}, FORM_NODE, "ifconfig down IF"},
    {{"config", "node", "N", "interface", "IF", "metric", "M"},
     FORM_NODE,
     "ifconfig mod IF -metric M"},
    {{"config", "node", "N", "protocol", "isis"}, FORM_NODE, "isis enable"},
    {{"config", "node", "N", "protocol", "isis", "interface", "IF|all"},
     FORM_NODE,
     "isis interface IF|all"},
    {{"config", "node", "N", "yes", "protocol", "isis"}, FORM_NODE, "isis enable"},
    {{"config", "node", "N", "yes", "protocol", "isis", "interface", "IF|all"},
     FORM_NODE,
     "isis interface IF|all"},
    {{"config", "node", "N", "no", "protocol", "isis"}, FORM_NODE, "isis disable"},
    {{"config", "node", "N", "no", "protocol", "isis", "interface", "IF|all"},
     FORM_NODE,
     "isis interface IF|all disable"},
    {{"config", "node", "N", "protocol", "ospf"}, FORM_NODE, "ospf enable"},
    {{"config", "node", "N", "protocol", "ospf", "interface", "IF|all"},
     FORM_NODE,
     "ospf interface IF|all"},
    {{"config", "node", "N", "yes", "protocol", "ospf"}, FORM_NODE, "ospf enable"},
    {{"config", "node", "N", "no", "protocol", "ospf"}, FORM_NODE, "ospf disable"},
};

/* The forms that fit the words read so far. */
struct reading {
    bool out[ARRAY_SIZE(forms)];
    size_t place;
    const struct topo_node *node;
};

/* What a form expects next; NULL if it has ended or no longer fits. */
static const char *expected(const struct reading *reading, size_t form)
{
    return reading->out[form] ? NULL : forms[form].words[reading->place];
}

static bool is_variable(const char *word)
{
    return isupper((unsigned char)word[0]);
}

static bool first_to_expect(const struct reading *reading, size_t form)
{
    const char *word = expected(reading, form);
    for (size_t earlier = 0; word && earlier < form; earlier++)
        if (expected(reading, earlier) && strcmp(expected(reading, earlier), word) == 0)
            return false;
    return word != NULL;
}

static bool fail_expecting(const struct reading *reading, const char *typed, struct error *error)
{
    struct text choices = {0};
    for (size_t form = 0; form < ARRAY_SIZE(forms); form++)
        if (first_to_expect(reading, form))
            text_printf(&choices, "%s%s", choices.length ? ", " : "", expected(reading, form));
    if (!typed)
        error_set(error, "the command is incomplete; next comes: %s", text_string(&choices));
    else if (choices.length)
        error_set(error, "'%.70s' does not fit; here comes: %s", typed, text_string(&choices));
    else
        error_set(error, "'%.70s' is one word too many", typed);
    text_free(&choices);
    return false;
}

static bool read_word(struct reading *reading, const struct topology *topology, const char *typed,
                      struct error *error)
{
    const char *meant = NULL;
    size_t meanings = 0;
    for (size_t form = 0; form < ARRAY_SIZE(forms); form++) {
        const char *word = expected(reading, form);
        if (first_to_expect(reading, form) &&
            (is_variable(word) || strncasecmp(word, typed, strlen(typed)) == 0)) {
            meant = word;
            meanings++;
        }
    }
    if (meanings != 1)
        return fail_expecting(reading, typed, error);
    if (strcmp(meant, "N") == 0) {
        reading->node = topology_find(topology, typed, error);
        if (!reading->node)
            return false;
    }
    for (size_t form = 0; form < ARRAY_SIZE(forms); form++)
        reading->out[form] =
            !expected(reading, form) || strcmp(expected(reading, form), meant) != 0;
    reading->place++;
    return true;
}

static bool read_words(struct reading *reading, const struct topology *topology, char *const *words,
                       size_t count, struct error *error)
{
    *reading = (struct reading){0};
    for (size_t i = 0; i < count; i++)
        if (!read_word(reading, topology, words[i], error))
            return false;
    return true;
}

bool forms_begin_with(const struct topology *topology, char *const *words, size_t count)
{
    struct reading reading;
    return read_words(&reading, topology, words, count, NULL);
}

static const char *command_of(const struct topology *topology, const struct form *form)
{
    return form->ospf_command && topology->routing == ROUTING_OSPF ? form->ospf_command
                                                                   : form->command;
}

static void fill_in(const struct topology *topology, const struct form *form,
                    const struct words *typed, struct text *command)
{
    struct words template;
    words_split(command_of(topology, form), &template, NULL);
    for (size_t i = 0; i < template.count; i++) {
        const char *word = template.items[i];
        bool is_address = strcmp(word, "IP") == 0 || strcmp(word, "VIA") == 0;
        for (size_t place = 0; place < typed->count; place++)
            if (is_variable(template.items[i]) &&
                strcmp(form->words[place], template.items[i]) == 0)
                word = typed->items[place];
        const struct topo_node *named = is_address ? topology_find(topology, word, NULL) : NULL;
        text_append(command, i ? " " : "");
        words_append_quoted(command, named && named->address ? IP4_TEXT(named->address) : word);
    }
    words_free(&template);
}

bool forms_match(const struct topology *topology, const struct words *words,
                 struct form_match *match, struct error *error)
{
    struct reading reading;
    if (!read_words(&reading, topology, words->items, words->count, error))
        return false;
    for (size_t form = 0; form < ARRAY_SIZE(forms); form++)
        if (!reading.out[form] && !expected(&reading, form)) {
            match->target = forms[form].target;
            match->node = reading.node;
            fill_in(topology, &forms[form], words, &match->command);
            return true;
        }
    return fail_expecting(&reading, NULL, error);
}

void offer_node_names(const struct topology *topology, struct completions *completions)
{
    VECTOR_FOREACH (node, &topology->nodes)
        completions->offer(completions, (*node)->name);
}

void forms_complete(const struct topology *topology, char *const *words, size_t count,
                    struct completions *completions)
{
    struct reading reading;
    if (!read_words(&reading, topology, words, count, NULL))
        return;
    for (size_t form = 0; form < ARRAY_SIZE(forms); form++) {
        if (!first_to_expect(&reading, form))
            continue;
        const char *word = expected(&reading, form);
        if (!is_variable(word))
            completions->offer(completions, word);
        if (strcmp(word, "N") == 0)
            offer_node_names(topology, completions);
        if (strcmp(word, "IF|all") == 0)
            completions->offer(completions, "all");
        if (starts_with(word, "IF") && reading.node)
            VECTOR_FOREACH (end, &reading.node->ends)
                completions->offer(completions, (*end)->interface);
    }
}

void forms_describe(const struct topology *topology, char *const *words, size_t count,
                    struct text *out)
{
    struct reading reading;
    if (!read_words(&reading, topology, words, count, NULL))
        return;
    for (size_t form = 0; form < ARRAY_SIZE(forms); form++) {
        if (reading.out[form])
            continue;
        struct text line = {0};
        for (const char *const *word = forms[form].words; *word; word++)
            text_printf(&line, " %s", *word);
        text_printf(out, " %-50s %s\n", text_string(&line),
                    *forms[form].command ? command_of(topology, &forms[form]) : "(the links)");
        text_free(&line);
    }
}
