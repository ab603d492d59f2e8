/*
 * AS paths (RFC 4271, 5.1.2), as ATTRIBUTE_BGP_AS_PATH holds them: numbers, the nearest AS first.
 * No AS has the number 0 (RFC 7607), so a 0 opens and closes an AS_SET: 1 2 0 5 6 0 is "1 2 {5,6}".
 */
#pragma once

#include "base/text/text.h"
#include "protocols/routing/rib/attributes.h"

enum { AS_SET_MARK = 0 };

/* It points into a set of attributes, and lives as long as that. */
struct as_path {
    const uint32_t *numbers;
    size_t count;
};

/* Empty if the attribute is absent. */
struct as_path as_path_of(const struct attributes *set);
/* As the decision process counts: a set is one. */
size_t as_path_length(struct as_path path);
size_t as_path_occurrences(struct as_path path, uint32_t as);
/* The neighbouring AS; 0 if the path is empty or starts with a set. */
uint32_t as_path_first(struct as_path path);
/* As FRR writes it, which is what regular expressions see. */
void as_path_write(struct as_path path, struct text *out);

/* Both return a set that the caller holds. The caller still holds `base`. */
const struct attributes *as_path_prepend(struct attribute_store *store,
                                         const struct attributes *base, const uint32_t *numbers,
                                         size_t count);
const struct attributes *as_path_exclude(struct attribute_store *store,
                                         const struct attributes *base, const uint32_t *numbers,
                                         size_t count);
