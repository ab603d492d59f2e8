/*
 * A YAML document as a tree of values that remember their lines. Scalars stay text, so that nodes
 * named `no` or `007` keep their names. Nesting and the growth through aliases are bounded while
 * the text is parsed, which libyaml's own document loader does not do.
 */
#pragma once

#include <string.h>

#include "topologies/model/problems.h"

enum { DOCUMENT_DEPTH_MAX = 16, DOCUMENT_VALUES_MAX = 2000000, DOCUMENT_SCALAR_MAX = 4000 };

enum value_type { VALUE_SCALAR, VALUE_LIST, VALUE_MAP };

struct yaml_value {
    enum value_type type;
    unsigned line;
    bool plain;                        /* a scalar without quotes */
    size_t size;                       /* how many values it stands for, with aliases written out */
    VECTOR(struct yaml_value *) items; /* a map's keys and values alternate */
    char text[];                       /* of a scalar; "" otherwise */
};

struct document {
    struct yaml_value *root; /* NULL if the text has none */
    VECTOR(struct yaml_value *) values;
};

size_t document_count_lines(const char *text);

/* Free the document whether or not this succeeds. */
bool document_parse(const char *text, struct document *document, struct problems *problems);
void document_free(struct document *document);

/* Notes that a value is not the scalar or the list that is wanted. */
void value_refuse(const struct yaml_value *value, enum value_type wanted, const char *what,
                  struct problems *problems);

/* Whether a value is absent, empty, `~` or `null`. */
static inline bool value_is_null(const struct yaml_value *value)
{
    return !value || (value->plain && (!value->text[0] || strcmp(value->text, "~") == 0 ||
                                       strcasecmp(value->text, "null") == 0));
}

/* These two are NULL or false for an absent value, and also, with a problem, for a wrong one. */
static inline const char *value_text(const struct yaml_value *value, const char *what,
                                     struct problems *problems)
{
    if (!value)
        return NULL;
    if (value->type == VALUE_SCALAR)
        return value->text;
    value_refuse(value, VALUE_SCALAR, what, problems);
    return NULL;
}

static inline bool value_is_list(const struct yaml_value *value, const char *what,
                                 struct problems *problems)
{
    if (value_is_null(value))
        return false;
    if (value->type != VALUE_LIST)
        value_refuse(value, VALUE_LIST, what, problems);
    return value->type == VALUE_LIST;
}

/*
 * Sorts a map's values into `fields` by the index of their keys, in any letter case, in `keys`,
 * which ends with NULL. Unknown and repeated keys are problems. `<<` merges another map.
 */
bool value_fields(const struct yaml_value *map, const char *what, const char *const *keys,
                  const struct yaml_value **fields, struct problems *problems);
