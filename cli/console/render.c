#include "cli/console/render.h"

#include <string.h>

#include "base/memory.h"

static void append_value(const json_t *value, bool nested, struct text *out);

static void append_real(double real, struct text *out)
{
    struct word digits = word_printf(real > 0 && real < 0.01 ? "%.6f" : "%.3f", real);
    size_t length = strlen(digits.text);
    while (digits.text[length - 1] == '0')
        length--;
    text_append_bytes(out, digits.text, length - (digits.text[length - 1] == '.'));
}

static void append_array(const json_t *array, struct text *out)
{
    if (json_array_size(array) == 0)
        text_append(out, "-");
    for (size_t i = 0; i < json_array_size(array); i++) {
        text_append(out, i ? ", " : "");
        append_value(json_array_get(array, i), true, out);
    }
}

static void append_object(const json_t *object, bool nested, struct text *out)
{
    const char *key, *separator = "";
    json_t *member;
    if (json_object_size(object) == 0)
        text_append(out, "-");
    json_object_foreach ((json_t *)object, key, member) {
        text_printf(out, "%s%s%s", separator, key, nested ? "=" : " ");
        append_value(member, true, out);
        separator = nested ? " " : ", ";
    }
}

static void append_value(const json_t *value, bool nested, struct text *out)
{
    if (json_is_string(value))
        text_append_escaped(out, json_string_value(value), json_string_length(value));
    else if (json_is_integer(value))
        text_printf(out, "%" JSON_INTEGER_FORMAT, json_integer_value(value));
    else if (json_is_real(value))
        append_real(json_real_value(value), out);
    else if (json_is_boolean(value))
        text_append(out, json_is_true(value) ? "yes" : "no");
    else if (json_is_array(value))
        append_array(value, out);
    else if (json_is_object(value))
        append_object(value, nested, out);
    else
        text_append(out, "-");
}

/* In characters, not bytes. */
static size_t width_of(const struct text *cell)
{
    size_t width = 0;
    for (size_t i = 0; i < cell->length; i++)
        width += (cell->bytes[i] & 0xc0) != 0x80;
    return width;
}

struct column {
    const char *key;
    size_t width;
    bool numeric;
};

struct table {
    VECTOR(struct column) columns;
    struct text cell;
};

static void add_column(struct table *table, const char *key)
{
    VECTOR_FOREACH (column, &table->columns)
        if (strcmp(column->key, key) == 0)
            return;
    VECTOR_PUSH(&table->columns, (struct column){key, strlen(key)});
}

static void add_columns_of(struct table *table, json_t *row)
{
    for (void *at = json_object_iter(row); at; at = json_object_iter_next(row, at))
        add_column(table, json_object_iter_key(at));
}

/* A NULL row is the heading. */
static void fill_cell(struct table *table, const struct column *column, const json_t *row)
{
    text_clear(&table->cell);
    if (row) {
        append_value(json_object_get(row, column->key), true, &table->cell);
        return;
    }
    for (const char *at = column->key; *at; at++)
        text_printf(&table->cell, "%c", *at >= 'a' && *at <= 'z' ? *at - 'a' + 'A' : *at);
}

static void measure_row(struct table *table, const json_t *row)
{
    VECTOR_FOREACH (column, &table->columns) {
        fill_cell(table, column, row);
        column->width = MAX(column->width, width_of(&table->cell));
        column->numeric |= json_is_number(json_object_get(row, column->key));
    }
}

static void append_row(struct table *table, const json_t *row, struct text *out)
{
    int owed = 0; /* spaces, written only if something follows them */
    VECTOR_FOREACH (column, &table->columns) {
        fill_cell(table, column, row);
        int padding = (int)(column->width - width_of(&table->cell));
        text_printf(out, "%*s%s", owed + (column->numeric ? padding : 0), "",
                    text_string(&table->cell));
        owed = 2 + (column->numeric ? 0 : padding);
    }
    text_append(out, "\n");
}

void render_table(const json_t *rows, const char *const *columns, struct text *out)
{
    struct table table = {0};
    size_t count = json_array_size(rows);
    for (const char *const *key = columns; key && *key; key++)
        add_column(&table, *key);
    for (size_t i = 0; i < count && !columns; i++)
        add_columns_of(&table, json_array_get(rows, i));

    for (size_t i = 0; i < count; i++)
        measure_row(&table, json_array_get(rows, i));
    if (table.columns.count)
        append_row(&table, NULL, out);
    for (size_t i = 0; i < count; i++)
        append_row(&table, json_array_get(rows, i), out);
    free(table.columns.items);
    text_free(&table.cell);
}

void render_reply(const json_t *reply, struct text *out)
{
    const char *key;
    json_t *value;
    bool first = true, after_table = false;
    json_object_foreach ((json_t *)reply, key, value) {
        /* Whoever shows the reply ends it with the error. */
        if (strcmp(key, "error") == 0)
            continue;
        bool is_table = json_is_object(json_array_get(value, 0));
        if (!first && (is_table || after_table))
            text_append(out, "\n");
        if (is_table) {
            render_table(value, NULL, out);
        } else if (json_is_array(value) && json_array_size(value) == 0) {
            text_printf(out, "%s: none\n", key);
        } else {
            text_printf(out, "%s: ", key);
            append_value(value, false, out);
            text_append(out, "\n");
        }
        first = false;
        after_table = is_table;
    }
}
