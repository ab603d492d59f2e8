/* The names of routers, LANs, LSPs and areas. */
#pragma once

#include "base/net/address.h"
#include "base/net/bytes.h"

/*
 * An LSP ID, as the number that its eight bytes spell: system ID, pseudonode, fragment. A node (a
 * router or a LAN) is named by its fragment 0, and a router by its pseudonode 0.
 */
typedef uint64_t isis_id_t;

#define ISIS_ID_LAST UINT64_MAX

/* How much of an ID is meant, in bytes. */
enum id_length { SYSTEM_ID = 6, NODE_ID = 7, LSP_ID = 8 };

enum { PSEUDONODE_MAX = 255, FRAGMENT_MAX = 255, AREA_LENGTH_MAX = 13 };

struct area {
    uint8_t length;
    uint8_t bytes[AREA_LENGTH_MAX];
};

static inline isis_id_t id_system(isis_id_t id)
{
    return id & ~(isis_id_t)0xffff;
}

static inline isis_id_t id_node(isis_id_t id)
{
    return id & ~(isis_id_t)0xff;
}

static inline uint8_t id_pseudonode(isis_id_t id)
{
    return (uint8_t)(id >> 8);
}

static inline isis_id_t id_with_pseudonode(isis_id_t system, uint8_t pseudonode)
{
    return system | (isis_id_t)pseudonode << 8;
}

static inline isis_id_t read_id(struct reader *reader, enum id_length length)
{
    const uint8_t *bytes = read_bytes(reader, length);
    if (!bytes)
        return 0;
    /* The two loads overlap when the ID is shorter than eight bytes. */
    return (uint64_t)load_be32(bytes) << 32 | (uint64_t)load_be32(bytes + length - 4)
                                                  << 8 * (LSP_ID - length);
}

static inline void write_id(struct writer *writer, isis_id_t id, enum id_length length)
{
    uint8_t bytes[LSP_ID];
    store_be64(bytes, id);
    write_bytes(writer, bytes, length);
}

/* The customary way: 122.1.1.2, as 122.001.001.002, becomes 1220.0100.1002. */
isis_id_t system_id_from_address(ip4_t address);

bool system_id_parse(const char *string, isis_id_t *id, struct error *error);
bool area_parse(const char *string, struct area *area, struct error *error);

/* 1220.0100.1002, then .00 for a node, then -00 for an LSP. */
struct word id_word(isis_id_t id, enum id_length length);
struct word area_word(const struct area *area);

/* Valid until the end of the statement. */
#define ID_TEXT(id, length) (id_word(id, length).text)
