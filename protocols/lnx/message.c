#include "protocols/lnx/message.h"

static bool read_entry(struct reader *bytes, struct dv_entry *entry, struct error *error)
{
    uint32_t cost = read_u32(bytes);
    ip4_t address = read_u32(bytes);
    ip4_t mask = read_u32(bytes);
    *entry = (struct dv_entry){.prefix = {address & mask}, .metric = MIN(cost, DV_INFINITY)};
    return netmask_to_length(mask, &entry->prefix.length, error);
}

bool lnx_decode(struct reader bytes, struct lnx_message *message, struct error *error)
{
    message->command = read_u16(&bytes);
    message->count = read_u16(&bytes);
    if (bytes.failed)
        return fail(error, "it is too short for a command and a count");
    if (message->command != LNX_REQUEST && message->command != LNX_RESPONSE)
        return fail(error, "its command is %u, not 1 or 2; is it big-endian?", message->command);
    if (message->count > LNX_ENTRIES_MAX)
        return fail(error, "it counts %u entries, and %d is the limit", message->count,
                    LNX_ENTRIES_MAX);
    if (bytes.left < (size_t)message->count * LNX_ENTRY_LENGTH)
        return fail(error, "it counts %u entries of %d bytes, but only %zu bytes follow",
                    message->count, LNX_ENTRY_LENGTH, bytes.left);

    for (unsigned i = 0; i < message->count; i++)
        if (!read_entry(&bytes, &message->entries[i], error))
            return false;
    return true;
}

void lnx_encode(struct writer *writer, uint16_t command, const struct dv_entry *entries,
                unsigned count)
{
    write_u16(writer, command);
    write_u16(writer, (uint16_t)count);
    for (unsigned i = 0; i < count; i++) {
        write_u32(writer, entries[i].metric);
        write_u32(writer, entries[i].prefix.address);
        write_u32(writer, netmask(entries[i].prefix.length));
    }
}

void lnx_print_routing(void *context, struct printout *out, struct reader bytes)
{
    (void)context;
    struct lnx_message message;
    struct error error;
    if (!lnx_decode(bytes, &message, &error)) {
        text_printf(out->line, "RIP malformed: %s", error.text);
        return;
    }
    text_append(out->line, message.command == LNX_REQUEST ? "RIP request" : "RIP response");
    for (unsigned i = 0; i < message.count; i++)
        text_printf(out->line, "%s %s cost %u", i ? "," : ":",
                    PREFIX4_TEXT(message.entries[i].prefix), message.entries[i].metric);
}

void lnx_print_test(void *context, struct printout *out, struct reader bytes)
{
    (void)context;
    text_append(out->line, "test message: ");
    text_append_escaped(out->line, bytes.next, bytes.left);
}
