/* One line on standard error that says how far long work has come, if that is a terminal. */
#pragma once

#include <stdbool.h>
#include <stddef.h>

bool progress_is_shown(void);
void progress_show(const char *stage, size_t done, size_t total);
void progress_clear(void);

/*
 * For work that takes a moment for each of `total` lines or links, and so is long only in a very
 * large lab. In others these write nothing. progress_count may be called for every item.
 */
void progress_count(const char *stage, size_t done, size_t total);
void progress_begin(const char *stage, size_t total);
void progress_end(size_t total);
