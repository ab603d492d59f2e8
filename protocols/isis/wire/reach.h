/*
 * What an LSP says that its node reaches: neighbours and prefixes. Both the wide metrics of
 * RFC 5305 and the older six-bit ones are read; wide ones are written. RFC 5308 adds IPv6.
 */
#pragma once

#include "protocols/isis/wire/pdu.h"

/* A link with this metric is kept out of SPF. */
enum { LINK_METRIC_UNUSABLE = 0xffffff };

struct reach {
    bool is_prefix;
    isis_id_t neighbour;
    struct prefix prefix;
    uint32_t metric;
};

/* Skips the rest of a TLV that turns out to be broken, as RFC 8918 asks. */
bool reach_read(struct item_reader *items, struct reach *reach);
/* False, with nothing written, if it does not fit. */
bool reach_write(struct item_writer *items, const struct reach *reach);

bool reach_equal(const struct reach *a, const struct reach *b);
/* The prefix, or the neighbour's ID. */
struct word reach_word(const struct reach *reach);
