/* The TLVs of hellos, CSNPs and PSNPs, and lists that run over several TLVs. */
#include "protocols/isis/wire/pdu.h"

enum { LSP_ENTRY_LENGTH = 16, ENTRIES_PER_TLV = TLV_VALUE_MAX / LSP_ENTRY_LENGTH };

bool tlv_find(struct reader tlvs, enum tlv_type type, struct reader *value)
{
    for (struct tlv tlv; tlv_read(&tlvs, &tlv);) {
        if (tlv.type == type) {
            *value = tlv.value;
            return true;
        }
    }
    return false;
}

bool item_read(struct item_reader *items, enum tlv_type type, size_t size, struct reader *item)
{
    while (items->current.type != type || items->current.value.left < size)
        if (!tlv_read(&items->tlvs, &items->current))
            return false;
    *item = read_part(&items->current.value, size);
    return true;
}

bool item_write(struct item_writer *items, enum tlv_type type, const void *item, size_t size)
{
    struct writer *writer = items->writer;
    bool continues = items->value_start &&
                     writer->start[items->value_start - TLV_HEADER_LENGTH] == type &&
                     writer->length - items->value_start + size <= TLV_VALUE_MAX;
    if (writer_room(writer) < size + (continues ? 0 : TLV_HEADER_LENGTH))
        return false;
    if (!continues)
        items->value_start = tlv_begin(writer, (uint8_t)type);
    write_bytes(writer, item, size);
    tlv_end(writer, items->value_start);
    return true;
}

bool lsp_entry_read(struct item_reader *items, struct lsp_entry *entry)
{
    struct reader item;
    if (!item_read(items, TLV_LSP_ENTRIES, LSP_ENTRY_LENGTH, &item))
        return false;
    entry->lifetime = read_u16(&item);
    entry->id = read_id(&item, LSP_ID);
    entry->sequence = read_u32(&item);
    entry->checksum = read_u16(&item);
    return true;
}

bool lsp_entry_write(struct item_writer *items, const struct lsp_entry *entry)
{
    uint8_t bytes[LSP_ENTRY_LENGTH];
    struct writer item = writer_of(bytes, sizeof bytes);
    write_u16(&item, entry->lifetime);
    write_id(&item, entry->id, LSP_ID);
    write_u32(&item, entry->sequence);
    write_u16(&item, entry->checksum);
    return item_write(items, TLV_LSP_ENTRIES, bytes, sizeof bytes);
}

size_t lsp_entries_in(size_t length)
{
    size_t full_tlv = TLV_HEADER_LENGTH + ENTRIES_PER_TLV * LSP_ENTRY_LENGTH;
    size_t rest = MAX(length % full_tlv, TLV_HEADER_LENGTH) - TLV_HEADER_LENGTH;
    return length / full_tlv * ENTRIES_PER_TLV + rest / LSP_ENTRY_LENGTH;
}

void pdu_pad(struct writer *writer)
{
    static const uint8_t zeros[TLV_VALUE_MAX];
    while (!writer->failed && writer_room(writer) >= TLV_HEADER_LENGTH) {
        size_t left = writer_room(writer) - TLV_HEADER_LENGTH;
        /* Never leave one byte, which no TLV could fill. */
        size_t length = left == TLV_VALUE_MAX + 1 ? TLV_VALUE_MAX - 1 : MIN(left, TLV_VALUE_MAX);
        tlv_write(writer, TLV_PADDING, zeros, length);
    }
}

void handshake_write(struct writer *writer, const struct handshake *handshake)
{
    size_t value_start = tlv_begin(writer, TLV_HANDSHAKE);
    write_u8(writer, (uint8_t)handshake->state);
    write_u32(writer, handshake->circuit);
    if (handshake->has_neighbour) {
        write_id(writer, handshake->neighbour, SYSTEM_ID);
        write_u32(writer, handshake->neighbour_circuit);
    }
    tlv_end(writer, value_start);
}

struct protocols protocols_read(struct reader tlvs)
{
    struct reader list;
    if (!tlv_find(tlvs, TLV_PROTOCOLS, &list))
        return (struct protocols){.ip4 = true};
    return (struct protocols){memchr(list.next, NLPID_IPV4, list.left) != NULL,
                              memchr(list.next, NLPID_IPV6, list.left) != NULL};
}

void identity_write(struct writer *writer, const struct area *area, struct protocols protocols,
                    ip4_t address)
{
    size_t value_start = tlv_begin(writer, TLV_AREAS);
    write_u8(writer, area->length);
    write_bytes(writer, area->bytes, area->length);
    tlv_end(writer, value_start);

    value_start = tlv_begin(writer, TLV_PROTOCOLS);
    if (protocols.ip4)
        write_u8(writer, NLPID_IPV4);
    if (protocols.ip6)
        write_u8(writer, NLPID_IPV6);
    tlv_end(writer, value_start);
    if (address)
        tlv_write(writer, TLV_ADDRESSES, &(uint32_t){htobe32(address)}, sizeof address);
}

const char *adjacency_state_name(enum adjacency_state state)
{
    return state == ADJACENCY_UP ? "Up" : state == ADJACENCY_INIT ? "Init" : "Down";
}
