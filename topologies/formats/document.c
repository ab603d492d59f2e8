#include "topologies/formats/document.h"

#include <uthash.h>
#include <yaml.h>

#include "topologies/model/progress.h"
#include "topologies/model/settings.h"

/* A long scalar counts as several values, so that aliases cannot multiply it without bound. */
enum { BYTES_PER_VALUE = 64 };
enum { BYTES_PER_WRITTEN_VALUE = 4 };

struct anchor {
    char *name;
    struct yaml_value *value;
    UT_hash_handle hh;
};

struct builder {
    struct document *document;
    struct problems *problems;
    struct yaml_value *open[DOCUMENT_DEPTH_MAX];
    size_t depth, size, size_max;
    struct anchor *anchors_by_name;
    VECTOR(struct anchor *) anchors;
};

static bool refuse(struct builder *builder, unsigned line, const char *what, int limit)
{
    problem(builder->problems, line, "%s: the limit is %d", what, limit);
    return false;
}

static struct yaml_value *value_new(struct builder *builder, enum value_type type, unsigned line,
                                    const char *text, const yaml_char_t *anchor_name)
{
    size_t size = strlen(text) + 1;
    struct yaml_value *value = xmalloc(sizeof *value + size);
    *value = (struct yaml_value){.type = type, .line = line};
    memcpy(value->text, text, size);
    VECTOR_PUSH(&builder->document->values, value);
    if (!anchor_name)
        return value;

    struct anchor *anchor;
    HASH_FIND_STR(builder->anchors_by_name, (const char *)anchor_name, anchor);
    if (!anchor) {
        anchor = NEW(struct anchor);
        anchor->name = xstrdup((const char *)anchor_name);
        HASH_ADD_STR(builder->anchors_by_name, name, anchor);
        VECTOR_PUSH(&builder->anchors, anchor);
    }
    anchor->value = value;
    return value;
}

/* Puts a value into the list or map that is open. `size` is what it adds to the document. */
static bool place(struct builder *builder, struct yaml_value *value, size_t size, unsigned line)
{
    builder->size += size;
    if (builder->size > builder->size_max)
        return refuse(builder, line, "too many values, counting those that aliases repeat",
                      (int)builder->size_max);
    if (builder->depth > 0) {
        VECTOR_PUSH(&builder->open[builder->depth - 1]->items, value);
    } else if (!builder->document->root) {
        builder->document->root = value;
    } else if (!value_is_null(value)) {
        problem(builder->problems, line, "a second document begins here; a file holds one lab");
        return false;
    }
    return true;
}

static bool on_scalar(struct builder *builder, const yaml_event_t *event, unsigned line)
{
    const char *text = (const char *)event->data.scalar.value;
    size_t length = event->data.scalar.length;
    bool is_block = event->data.scalar.style == YAML_LITERAL_SCALAR_STYLE;
    if (length > DOCUMENT_SCALAR_MAX && !is_block)
        return refuse(builder, line, "too many characters in one value", DOCUMENT_SCALAR_MAX);
    if (strlen(text) != length) {
        problem(builder->problems, line, "this value holds a NUL character");
        return false;
    }
    /* The text of a block begins below its `|`. */
    struct yaml_value *value =
        value_new(builder, VALUE_SCALAR, line + is_block, text, event->data.scalar.anchor);
    value->plain = event->data.scalar.style == YAML_PLAIN_SCALAR_STYLE;
    value->size = 1 + length / BYTES_PER_VALUE;
    return place(builder, value, value->size, line);
}

static bool on_start(struct builder *builder, enum value_type type, const yaml_char_t *anchor,
                     unsigned line)
{
    if (builder->depth == DOCUMENT_DEPTH_MAX)
        return refuse(builder, line, "lists and maps are nested too deeply", DOCUMENT_DEPTH_MAX);
    struct yaml_value *value = value_new(builder, type, line, "", anchor);
    if (!place(builder, value, 1, line))
        return false;
    builder->open[builder->depth++] = value;
    return true;
}

static void on_end(struct builder *builder)
{
    if (builder->depth == 0)
        return;
    struct yaml_value *value = builder->open[--builder->depth];
    value->size = 1;
    VECTOR_FOREACH (item, &value->items)
        value->size += (*item)->size;
}

static bool on_alias(struct builder *builder, const char *name, unsigned line)
{
    struct anchor *anchor;
    HASH_FIND_STR(builder->anchors_by_name, name, anchor);
    /* A value has no size until it ends, so none can contain itself. */
    if (anchor && anchor->value->size)
        return place(builder, anchor->value, anchor->value->size, line);
    problem(builder->problems, line, "the alias '*%.70s' names no anchor that ends before it",
            name);
    return false;
}

static bool on_event(struct builder *builder, const yaml_event_t *event)
{
    unsigned line = (unsigned)event->start_mark.line + 1;
    switch (event->type) {
    case YAML_SCALAR_EVENT:
        return on_scalar(builder, event, line);
    case YAML_ALIAS_EVENT:
        return on_alias(builder, (const char *)event->data.alias.anchor, line);
    case YAML_SEQUENCE_START_EVENT:
        return on_start(builder, VALUE_LIST, event->data.sequence_start.anchor, line);
    case YAML_MAPPING_START_EVENT:
        return on_start(builder, VALUE_MAP, event->data.mapping_start.anchor, line);
    case YAML_SEQUENCE_END_EVENT:
    case YAML_MAPPING_END_EVENT:
        on_end(builder);
        return true;
    default:
        return true;
    }
}

static void report_syntax(const yaml_parser_t *parser, const char *text, struct problems *problems)
{
    unsigned line = (unsigned)parser->problem_mark.line + 1;
    if (parser->error == YAML_READER_ERROR)
        for (size_t i = 0; i < parser->problem_offset && text[i]; i++)
            line += text[i] == '\n';

    const char *cause = parser->problem ? parser->problem : "cannot be parsed";
    if (parser->context)
        problem(problems, line, "not valid YAML: %s, %s that begins on line %zu", cause,
                parser->context, parser->context_mark.line + 1);
    else
        problem(problems, line, "not valid YAML: %s; check the indentation and the quotes", cause);
}

/*
 * YAML forbids tabs in indentation. There a tab stands for two spaces, and elsewhere for one. A
 * Markdown fence that was pasted along with the text becomes a comment.
 */
static char *tidied(const char *text)
{
    struct text out = {0};
    while (*text) {
        if (starts_with(text, "```"))
            text_append(&out, "#");
        size_t indentation = *text == '\t' ? strspn(text, "\t -") : 0;
        size_t length = strcspn(text, "\n");
        length += text[length] == '\n';
        for (size_t at = 0; at < length;) {
            size_t run = strcspn(text + at, "\t\n");
            text_append_bytes(&out, text + at, run);
            at += run;
            if (text[at])
                text_append(&out, text[at] == '\n' ? "\n" : at < indentation ? "  " : " ");
            at++;
        }
        text += length;
    }
    return text_take(&out);
}

/*
 * In a file that indents with both tabs and spaces, nobody can tell how wide a tab was meant to be.
 * Returns the first line of the rarer kind, or 0 if the file keeps to one.
 */
static unsigned find_mixed_indentation(const char *text, bool *has_tab)
{
    unsigned lines[2] = {0}, first[2] = {0}; /* with spaces, and with a tab */
    for (unsigned line = 1; *text; line++) {
        size_t width = strspn(text, " \t");
        if (width && !strchr("#\n", text[width])) {
            bool tab = memchr(text, '\t', width) != NULL;
            if (lines[tab]++ == 0)
                first[tab] = line;
        }
        text += strcspn(text, "\n");
        text += *text == '\n';
    }
    *has_tab = lines[true] <= lines[false];
    return first[*has_tab];
}

static void report_mixed_indentation(const char *text, bool parsed, struct problems *problems)
{
    bool has_tab;
    unsigned line = find_mixed_indentation(text, &has_tab);
    if (line)
        (parsed ? problem_warn : problem)(
            problems, line, "this line is indented with %s, and others with %s; use spaces only",
            has_tab ? "a tab" : "spaces", has_tab ? "spaces" : "tabs");
}

size_t document_count_lines(const char *text)
{
    size_t lines = 0;
    for (; (text = strchr(text, '\n')); text++)
        lines++;
    return lines;
}

bool document_parse(const char *text, struct document *document, struct problems *problems)
{
    *document = (struct document){0};
    struct builder builder = {.document = document, .problems = problems};
    /* A long file may hold as many values as it can spell out. */
    builder.size_max = MAX(strlen(text) / BYTES_PER_WRITTEN_VALUE, DOCUMENT_VALUES_MAX);
    char *spaced = tidied(text);
    yaml_parser_t parser;
    yaml_parser_initialize(&parser);
    yaml_parser_set_input_string(&parser, (const unsigned char *)spaced, strlen(spaced));

    bool good = true, ended = false;
    size_t line = 0, lines = document_count_lines(text);
    while (good && !ended) {
        yaml_event_t event;
        if (!yaml_parser_parse(&parser, &event)) {
            report_syntax(&parser, spaced, problems);
            good = false;
            break;
        }
        ended = event.type == YAML_STREAM_END_EVENT;
        good = on_event(&builder, &event);
        while (line < event.start_mark.line)
            progress_count("lines read", ++line, lines);
        yaml_event_delete(&event);
    }
    progress_end(lines);

    report_mixed_indentation(text, good, problems);
    yaml_parser_delete(&parser);
    free(spaced);
    HASH_CLEAR(hh, builder.anchors_by_name);
    VECTOR_FOREACH (anchor, &builder.anchors) {
        free((*anchor)->name);
        free(*anchor);
    }
    free(builder.anchors.items);
    return good;
}

void document_free(struct document *document)
{
    VECTOR_FOREACH (value, &document->values) {
        free((*value)->items.items);
        free(*value);
    }
    free(document->values.items);
}

void value_refuse(const struct yaml_value *value, enum value_type wanted, const char *what,
                  struct problems *problems)
{
    if (wanted == VALUE_LIST)
        problem(problems, value->line, "%s must be a list: [a, b], or lines that begin with '- '",
                what);
    else
        problem(problems, value->line, "%s must be a single value, not a %s", what,
                value->type == VALUE_LIST ? "list"
                                          : "map (put quotes around text that has a colon)");
}

static bool is_merge(const struct yaml_value *key)
{
    return key->plain && strcmp(key->text, "<<") == 0;
}

/* Takes a map's keys but for merges. Those of a merged map yield to what is already there. */
static void take_fields(const struct yaml_value *map, bool merged, const char *const *keys,
                        const struct yaml_value **fields, struct problems *problems)
{
    for (size_t i = 0; i + 1 < map->items.count; i += 2) {
        const struct yaml_value *key = map->items.items[i];
        if (is_merge(key) || !value_text(key, "a key", problems))
            continue;
        struct error error;
        int index = choice_find(keys, key->text, "key", &error);
        if (index < 0)
            problem(problems, key->line, "%s", error.text);
        else if (!fields[index])
            fields[index] = map->items.items[i + 1];
        else if (!merged)
            problem(problems, key->line, "the key '%s' is repeated; it is also on line %u",
                    keys[index], fields[index]->line);
    }
}

static const struct yaml_value *merged_map(const struct yaml_value *map, struct problems *problems)
{
    const struct yaml_value *found = NULL;
    for (size_t i = 0; i + 1 < map->items.count; i += 2) {
        const struct yaml_value *key = map->items.items[i], *value = map->items.items[i + 1];
        if (is_merge(key) && (found || value->type != VALUE_MAP))
            problem(problems, key->line, "'<<' merges one map, once");
        else if (is_merge(key))
            found = value;
    }
    return found;
}

bool value_fields(const struct yaml_value *map, const char *what, const char *const *keys,
                  const struct yaml_value **fields, struct problems *problems)
{
    if (value_is_null(map))
        return false;
    if (map->type != VALUE_MAP) {
        problem(problems, map->line, "%s must be a map of keys and values, such as '%s: ...'", what,
                keys[0]);
        return false;
    }
    for (bool merged = false; map; map = merged_map(map, problems), merged = true)
        take_fields(map, merged, keys, fields, problems);
    return true;
}
