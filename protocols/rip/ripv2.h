/* RIP's packets (RFC 2453, section 4). Version 1 has the same layout, with zeros in some fields. */
#pragma once

#include "packetcore/observe/printer.h"
#include "protocols/routing/dv/dv.h"

enum {
    RIP_PORT = 520,
    RIP_VERSION = 2,
    RIP_REQUEST = 1,
    RIP_RESPONSE = 2,
    RIP_FAMILY_IP = 2,
    RIP_FAMILY_AUTHENTICATION = 0xffff,
    RIP_HEADER_LENGTH = 4,
    RIP_ENTRY_LENGTH = 20,
    RIP_ENTRIES_MAX = 25,
    RIP_LENGTH_MAX = RIP_HEADER_LENGTH + RIP_ENTRIES_MAX * RIP_ENTRY_LENGTH,
};

#define RIP_GROUP IP4(224, 0, 0, 9)

struct ripv2_packet {
    uint8_t command, version;
    struct reader entries;
};

/* As it is on the wire, unchecked. */
struct ripv2_entry {
    uint16_t family, tag;
    ip4_t address, mask, next_hop;
    uint32_t metric;
};

/* False unless the bytes are a header and whole entries. */
bool ripv2_decode(struct reader bytes, struct ripv2_packet *packet);
/* False after the last. */
bool ripv2_read_entry(struct reader *entries, struct ripv2_entry *entry);

bool ripv2_is_authenticated(const struct ripv2_packet *packet);
bool ripv2_asks_for_table(const struct ripv2_packet *packet);

/* False if the entry's family or mask is one that names no prefix. */
bool ripv2_entry_prefix(const struct ripv2_entry *entry, struct prefix4 *prefix);
/* False if a response may not hold the entry (section 3.9.2). */
bool ripv2_entry_route(const struct ripv2_entry *entry, struct dv_entry *route);

void ripv2_write_header(struct writer *writer, uint8_t command);
void ripv2_write_entry(struct writer *writer, const struct ripv2_entry *entry);
void ripv2_write_table_request(struct writer *writer);
void ripv2_write_response(struct writer *writer, const struct dv_entry *entries, unsigned count);

printer_fn ripv2_print;
