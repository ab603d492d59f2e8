/*
 * The routing messages of .lnx networks, which are IP protocol 200. All is big-endian: a 16-bit
 * command and count, then for each entry a 32-bit cost, address and mask.
 */
#pragma once

#include "packetcore/observe/printer.h"
#include "protocols/routing/dv/dv.h"

enum {
    LNX_PROTOCOL_TEST = 0,
    LNX_PROTOCOL_ROUTING = 200,
    LNX_REQUEST = 1,
    LNX_RESPONSE = 2,
    LNX_ENTRIES_MAX = 64,
    LNX_ENTRY_LENGTH = 12,
    LNX_MESSAGE_MAX = 4 + LNX_ENTRIES_MAX * LNX_ENTRY_LENGTH,
};

struct lnx_message {
    uint16_t command;
    unsigned count;
    struct dv_entry entries[LNX_ENTRIES_MAX];
};

/* The error is worded for the author of the node that sent the message. */
bool lnx_decode(struct reader bytes, struct lnx_message *message, struct error *error);
void lnx_encode(struct writer *writer, uint16_t command, const struct dv_entry *entries,
                unsigned count);

printer_fn lnx_print_routing, lnx_print_test;
