/*
 * Finds the first of many rules that matches, in a time that hardly depends on their number or
 * shape (the bit vector scheme of Lakshman and Stiliadis).
 *
 * The ends of the rules' ranges cut each field into intervals, and each interval has a set of the
 * rules that cover it, a bit each. A binary search for each field finds a set for each, and the
 * lowest bit that they share is the answer. Memory grows with the square of the rules, so an index
 * covers a limited span and a long list has several.
 */
#pragma once

#include "packetcore/classify/rules.h"

enum { RULE_INDEX_SPAN = 1024 };

struct rule_index *rule_index_new(const struct rule *rules, size_t count);
void rule_index_free(struct rule_index *index);

/* The position of the first rule that matches in the first `fields` fields, or -1. */
int rule_index_match(const struct rule_index *index, const uint32_t *values, unsigned fields);
