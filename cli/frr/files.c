/* Whole files, tried on a draft node that is made when it is first needed. */
#include "base/text/suggest.h"
#include "base/text/textfile.h"
#include "cli/control/draft.h"
#include "cli/frr/reader.h"
#include "packetcore/gnet/gnet.h"
#include "protocols/routing/policy/policy.h"

enum { MENTIONS_MAX = 4096 };

/* The first place at which a file defines a list, or uses it. */
struct mention {
    enum policy_kind kind;
    char *name;
    bool defines;
    const char *file;
    unsigned number;
};

struct frr_draft {
    struct clock clock;
    struct frr_reader reader;
    const char *file;
    unsigned number;
    VECTOR(struct mention) mentions;
};

static void add_line(void *context, enum frr_line_kind kind, const char *text)
{
    struct frr_config *config = context;
    struct text safe = {0};
    text_append_escaped(&safe, text, strlen(text));
    VECTOR_PUSH(&config->lines, (struct frr_line){kind, config->draft->file, config->draft->number,
                                                  text_take(&safe)});
}

static void add_mention(struct frr_draft *draft, enum policy_kind kind, const char *name,
                        bool defines)
{
    VECTOR_FOREACH (known, &draft->mentions)
        if (known->kind == kind && known->defines == defines && known->file == draft->file &&
            strcmp(known->name, name) == 0)
            return;
    if (draft->mentions.count < MENTIONS_MAX)
        VECTOR_PUSH(&draft->mentions,
                    (struct mention){kind, xstrdup(name), defines, draft->file, draft->number});
}

static void note_lists(void *context, const struct frr_match *match)
{
    static const char *const roles[POLICY_KIND_COUNT] = {"ACL", "PLIST", "ASLIST", "CLIST", "MAP"};
    const struct frr_config *config = context;
    for (unsigned kind = 0; kind < POLICY_KIND_COUNT && !match->words.negated; kind++)
        if (frr_word(match, roles[kind]))
            add_mention(config->draft, kind, frr_word(match, roles[kind]),
                        match->statement->defines);
}

/* A draft opens no wire, so any will do. Loopbacks and subinterfaces refuse one. */
static void add_stand_in(struct node *node, const char *name)
{
    struct text command = {0};
    text_append(&command, "ifconfig add ");
    frr_append_word(&command, name);
    if (!gnet_find(node, name) && !session_run_once(node, text_string(&command), NULL)) {
        text_append(&command, " -ring ");
        frr_append_word(&command, name);
        session_run_once(node, text_string(&command), NULL);
    }
    text_free(&command);
}

/* NULL, after a warning, if the machine has no room for a node. */
static struct node *draft_node(struct frr_config *config)
{
    if (config->draft)
        return config->draft->reader.node;
    struct frr_draft *draft = config->draft = NEW(struct frr_draft);
    struct error error;
    struct node *node = draft_new_node("draft", NULL, &draft->clock, config->modules, &error);
    draft->reader = (struct frr_reader){.node = node,
                                        .dialect = config->dialect,
                                        .daemons = config->daemons,
                                        .report = add_line,
                                        .took = note_lists,
                                        .context = config};
    draft->file = "";
    if (!node) {
        add_line(config, FRR_MISTAKE, error.text);
        return NULL;
    }
    add_stand_in(node, "lo");
    return node;
}

void frr_add_interface(struct frr_config *config, const char *name)
{
    if (draft_node(config))
        add_stand_in(draft_node(config), name);
}

void frr_add_address(struct frr_config *config, const char *interface, const char *prefix)
{
    struct text command = {0};
    text_append(&command, "ifconfig addr add ");
    frr_append_word(&command, interface);
    text_append(&command, " ");
    frr_append_word(&command, prefix);
    if (draft_node(config))
        session_run_once(draft_node(config), text_string(&command), NULL);
    text_free(&command);
}

void frr_read(struct frr_config *config, const char *file, unsigned daemons, const void *bytes,
              size_t length)
{
    if (!draft_node(config))
        return;
    struct frr_draft *draft = config->draft;
    struct text text = {0};
    struct error error;
    draft->file = file;
    draft->number = 1;
    if (!textfile_decode(bytes, length, &text, &error)) {
        add_line(config, FRR_MISTAKE, error.text);
        text_clear(&text);
    } else if ((draft->number = textfile_doubtful_line(bytes, length))) {
        add_line(config, FRR_MISTAKE, TEXTFILE_DOUBT);
    }

    draft->reader.file_of = daemons;
    frr_reader_leave_blocks(&draft->reader);
    draft->number = 0;
    for (char *rest = text.length ? text.bytes : NULL, *line; (line = strsep(&rest, "\n"));) {
        draft->number++;
        textfile_plain_punctuation(line);
        frr_reader_take(&draft->reader, line);
    }
    text_free(&text);
}

/* Appends a warning about the mention, if it deserves one. */
static void check_mention(const struct frr_draft *draft, const struct mention *mention,
                          struct text *warning)
{
    const char *kind = policy_kind_names[mention->kind];
    struct suggestion suggestion = {.typed = mention->name};
    const struct mention *namesake = NULL;
    VECTOR_FOREACH (other, &draft->mentions) {
        if (other->defines && other->kind == mention->kind)
            suggestion_offer(&suggestion, other->name);
        if (other->defines && !namesake && strcmp(other->name, mention->name) == 0 &&
            (other->kind == mention->kind || !mention->defines))
            namesake = other;
    }

    const struct policy *policy = node_module(draft->reader.node, &policy_module);
    if (mention->defines && namesake && namesake != mention) {
        text_printf(warning, "%s '%s' is also defined in %s; here the two make one list", kind,
                    mention->name, namesake->file);
    } else if (!mention->defines &&
               !policy_is_defined(policy, mention->kind, mention->name, FAMILY_NONE)) {
        text_printf(warning, "%s '%s' is not defined", kind, mention->name);
        if (namesake && namesake->kind != mention->kind)
            text_printf(warning, "; that name is of the kind %s",
                        policy_kind_names[namesake->kind]);
        else if (!namesake)
            text_append(warning, suggestion_hint(&suggestion).text);
    }
}

void frr_finish(struct frr_config *config)
{
    struct frr_draft *draft = config->draft;
    for (size_t i = 0; draft && i < draft->mentions.count; i++) {
        struct text warning = {0};
        draft->file = draft->mentions.items[i].file;
        draft->number = draft->mentions.items[i].number;
        check_mention(draft, &draft->mentions.items[i], &warning);
        if (warning.length)
            add_line(config, FRR_MISTAKE, warning.bytes);
        text_free(&warning);
    }
}

void frr_config_free(struct frr_config *config)
{
    VECTOR_FOREACH (line, &config->lines)
        free(line->text);
    free(config->lines.items);
    struct frr_draft *draft = config->draft;
    if (!draft)
        return;
    VECTOR_FOREACH (mention, &draft->mentions)
        free(mention->name);
    free(draft->mentions.items);
    frr_reader_free(&draft->reader);
    if (draft->reader.node)
        node_free(draft->reader.node);
    free(draft);
}
