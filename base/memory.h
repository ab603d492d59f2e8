/*
 * Allocation that cannot fail. Every table and queue has its own bound, so running out of
 * memory means that the machine is exhausted, and the process ends with a message.
 */
#pragma once

#include <stdlib.h>

#include "base/macros.h"

void *xmalloc(size_t size) __attribute__((returns_nonnull));
void *xcalloc(size_t count, size_t size) __attribute__((returns_nonnull));
void *xreallocarray(void *array, size_t count, size_t size) __attribute__((returns_nonnull));
void *xmemdup(const void *bytes, size_t size) __attribute__((returns_nonnull));
char *xstrdup(const char *string) __attribute__((returns_nonnull));
char *xasprintf(const char *format, ...) PRINTF_LIKE(1) __attribute__((returns_nonnull));

/* A zeroed object. */
#define NEW(type) ((type *)xcalloc(1, sizeof(type)))

/* A growing array. It starts zeroed; free(vector.items) ends it. */
#define VECTOR(type)            \
    struct {                    \
        type *items;            \
        size_t count, capacity; \
    }

/* Appends an item. Pointers to earlier items may move. */
#define VECTOR_PUSH(vector, ...)                                                                  \
    do {                                                                                          \
        (vector)->items = vector_make_room((vector)->items, (vector)->count, &(vector)->capacity, \
                                           sizeof(__typeof__(*(vector)->items)));                 \
        (vector)->items[(vector)->count] = (__VA_ARGS__);                                         \
        (vector)->count++;                                                                        \
    } while (0)

/* Puts an item before the one at `index`, which may be the count. Pointers to items may move. */
#define VECTOR_INSERT(vector, index, ...)                                                         \
    do {                                                                                          \
        size_t gap_ = (index);                                                                    \
        (vector)->items = vector_make_room((vector)->items, (vector)->count, &(vector)->capacity, \
                                           sizeof(__typeof__(*(vector)->items)));                 \
        vector_open_gap((vector)->items, &(vector)->count, gap_,                                  \
                        sizeof(__typeof__(*(vector)->items)));                                    \
        (vector)->items[gap_] = (__VA_ARGS__);                                                    \
    } while (0)

/* Removes an item and keeps the order of the rest. */
#define VECTOR_REMOVE(vector, index)                             \
    vector_close_gap((vector)->items, &(vector)->count, (index), \
                     sizeof(__typeof__(*(vector)->items)))

#define VECTOR_FOREACH(item, vector)                             \
    for (__typeof__(*(vector)->items) *(item) = (vector)->items; \
         (item) && (item) < (vector)->items + (vector)->count; (item)++)

void *vector_make_room(void *items, size_t count, size_t *capacity, size_t size)
    __attribute__((returns_nonnull));
void vector_open_gap(void *items, size_t *count, size_t index, size_t size);
void vector_close_gap(void *items, size_t *count, size_t index, size_t size);
