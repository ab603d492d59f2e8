#include "base/command/config.h"

#include <stdlib.h>

/* Sets a string to the formatted arguments of the calling function. */
#define FORMAT_INTO(string, format)             \
    do {                                        \
        struct text text = {0};                 \
        va_list arguments;                      \
        va_start(arguments, format);            \
        text_vprintf(&text, format, arguments); \
        va_end(arguments);                      \
        free(string);                           \
        (string) = xstrdup(text_string(&text)); \
        text_free(&text);                       \
    } while (0)

static struct config_item *last(struct config *config)
{
    return &config->items.items[config->items.count - 1];
}

void config_add(struct config *config, const char *format, ...)
{
    VECTOR_PUSH(&config->items, (struct config_item){.block = config->block});
    FORMAT_INTO(last(config)->line, format);
}

void config_undo(struct config *config, const char *format, ...)
{
    FORMAT_INTO(last(config)->undo, format);
    last(config)->permanent = false;
}

void config_permanent(struct config *config)
{
    last(config)->permanent = true;
}

void config_key(struct config *config, const char *format, ...)
{
    FORMAT_INTO(last(config)->key, format);
}

void config_overwrites(struct config *config, const char *format, ...)
{
    FORMAT_INTO(last(config)->key, format);
    last(config)->overwrites = true;
}

void config_open_block(struct config *config)
{
    config->block = config->items.count;
}

void config_close_block(struct config *config)
{
    config->block = config->items.items[config->block - 1].block;
}

void config_needs(struct config *config, const char *format, ...)
{
    FORMAT_INTO(last(config)->needs, format);
}

void config_makes_interface(struct config *config, const char *name)
{
    last(config)->interface = xstrdup(name);
}

void config_in_list(struct config *config, const char *format, ...)
{
    FORMAT_INTO(last(config)->list, format);
}

void config_modifier(struct config *config, const char *format, ...)
{
    FORMAT_INTO(last(config)->modifier, format);
}

void config_option(struct config *config, bool shown, const char *format, ...)
{
    struct config_option option = {.shown = shown};
    FORMAT_INTO(option.words, format);
    VECTOR_PUSH(&last(config)->options, option);
    if (shown)
        last(config)->implied = false;
}

void config_add_options(struct config *config, const char *command)
{
    config_add(config, "%s", command);
    config_modifier(config, "%s", command);
    config_permanent(config);
    config_implied(config);
}

void config_remark(struct config *config, const char *format, ...)
{
    FORMAT_INTO(last(config)->remark, format);
}

void config_implied(struct config *config)
{
    last(config)->implied = true;
}

void config_spares_routing(struct config *config)
{
    last(config)->spares_routing = true;
}

void config_item_write(const struct config_item *item, struct text *out)
{
    text_append(out, item->line);
    if (item->remark)
        text_printf(out, " %s", item->remark);
    VECTOR_FOREACH (option, &item->options)
        if (option->shown)
            text_printf(out, " %s", option->words);
}

void config_write_lines(const struct config *config, struct text *out)
{
    VECTOR_FOREACH (item, &config->items) {
        if (item->implied)
            continue;
        config_item_write(item, out);
        text_append(out, "\n");
    }
}

void config_free(struct config *config)
{
    VECTOR_FOREACH (item, &config->items) {
        char *strings[] = {item->line,     item->remark, item->key,       item->undo,
                           item->modifier, item->needs,  item->interface, item->list};
        for (size_t i = 0; i < ARRAY_SIZE(strings); i++)
            free(strings[i]);
        VECTOR_FOREACH (option, &item->options)
            free(option->words);
        free(item->options.items);
    }
    free(config->items.items);
    *config = (struct config){0};
}
