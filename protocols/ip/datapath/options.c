/*
 * IP options (RFC 791, 3.1; RFC 1812, 4.2.2). Record route and timestamp are updated, a source
 * route is refused, and all others pass as they are.
 */
#include "protocols/ip/state.h"

enum {
    OPTION_END = 0,
    OPTION_NOTHING = 1,
    OPTION_RECORD_ROUTE = 7,
    OPTION_TIMESTAMP = 68,
    OPTION_LOOSE_ROUTE = 131,
    OPTION_STRICT_ROUTE = 137,
    OPTION_COPIED = 0x80,
};

/* Places within an option. Its pointer counts from 1. */
enum { LENGTH_AT = 1, POINTER_AT = 2, FLAGS_AT = 3, WELL_FORMED = -1 };

enum { STAMP_ONLY = 0, STAMP_WITH_ADDRESS = 1, STAMP_IF_NAMED = 3, OVERFLOW_MAX = 15 };

/* A walk over the options that have a length. It starts zeroed. */
struct option {
    unsigned at, length;
    bool malformed;
};

static bool next_option(const uint8_t *header, struct option *option)
{
    unsigned end = ip_header_length(header);
    unsigned at = MAX(option->at + option->length, (unsigned)IP_HEADER_LENGTH);
    while (at < end && header[at] == OPTION_NOTHING)
        at++;
    if (at >= end || header[at] == OPTION_END)
        return false;
    unsigned length = at + LENGTH_AT < end ? header[at + LENGTH_AT] : 0;
    *option = (struct option){at, length, .malformed = length < 2 || at + length > end};
    return !option->malformed;
}

static bool is_full(const uint8_t *option)
{
    return option[POINTER_AT] > option[LENGTH_AT];
}

static unsigned stamp_kind(const uint8_t *option)
{
    return option[FLAGS_AT] & 0xf;
}

static bool stamp_has_address(const uint8_t *option)
{
    return stamp_kind(option) == STAMP_WITH_ADDRESS || stamp_kind(option) == STAMP_IF_NAMED;
}

/* These return the place of the bad byte, or WELL_FORMED. */
static int check_list(const uint8_t *option, unsigned fixed_length, unsigned entry_length)
{
    if (option[LENGTH_AT] < fixed_length)
        return LENGTH_AT;
    if (option[POINTER_AT] <= fixed_length)
        return POINTER_AT;
    if (!is_full(option) && option[POINTER_AT] - 1u + entry_length > option[LENGTH_AT])
        return POINTER_AT;
    return WELL_FORMED;
}

static int check_timestamp(const uint8_t *option)
{
    if (option[LENGTH_AT] <= FLAGS_AT)
        return LENGTH_AT;
    int fault = check_list(option, FLAGS_AT + 1, stamp_has_address(option) ? 8 : 4);
    if (fault == WELL_FORMED && is_full(option) && stamp_kind(option) != STAMP_IF_NAMED &&
        option[FLAGS_AT] >> 4 == OVERFLOW_MAX)
        return FLAGS_AT;
    return fault;
}

enum drop_reason ip_options_check(const uint8_t *header, uint32_t *pointer)
{
    unsigned routes = 0, timestamps = 0;
    struct option option = {0};
    while (next_option(header, &option)) {
        const uint8_t *bytes = header + option.at;
        int fault = WELL_FORMED;
        if (bytes[0] == OPTION_LOOSE_ROUTE || bytes[0] == OPTION_STRICT_ROUTE)
            return DROP_IP_SOURCE_ROUTE;
        /* Each may appear once. */
        if (bytes[0] == OPTION_RECORD_ROUTE)
            fault = routes++ ? 0 : check_list(bytes, POINTER_AT + 1, sizeof(ip4_t));
        if (bytes[0] == OPTION_TIMESTAMP)
            fault = timestamps++ ? 0 : check_timestamp(bytes);
        if (fault != WELL_FORMED) {
            *pointer = option.at + (unsigned)fault;
            return DROP_IP_BAD_OPTION;
        }
    }
    if (!option.malformed)
        return DROP_NONE;
    *pointer = option.at;
    return DROP_IP_BAD_OPTION;
}

static void append(uint8_t *option, uint32_t value)
{
    store_be32(option + option[POINTER_AT] - 1, value);
    option[POINTER_AT] += sizeof value;
}

uint32_t ip_timestamp(const struct ip *ip)
{
    nanos_t since_1970 = ip->core->now + (ip->node->clock ? 0 : clock_epoch_offset());
    return (uint32_t)(since_1970 % (86400 * SECOND) / MILLISECOND);
}

static void record_time(const struct ip *ip, uint8_t *option, ip4_t address)
{
    unsigned kind = stamp_kind(option);
    if (is_full(option)) {
        if (kind != STAMP_IF_NAMED)
            option[FLAGS_AT] += 1 << 4;
        return;
    }
    if (kind == STAMP_IF_NAMED) {
        address = load_be32(option + option[POINTER_AT] - 1);
        if (ip_address_kind(ip, address) != ADDRESS_OWN)
            return;
    }
    if (stamp_has_address(option))
        append(option, address);
    if (stamp_has_address(option) || kind == STAMP_ONLY)
        append(option, ip_timestamp(ip));
}

void ip_options_record(const struct ip *ip, uint8_t *header, ip4_t arriving, ip4_t leaving)
{
    for (struct option option = {0}; next_option(header, &option);) {
        uint8_t *bytes = header + option.at;
        if (bytes[0] == OPTION_RECORD_ROUTE && !is_full(bytes))
            append(bytes, leaving);
        if (bytes[0] == OPTION_TIMESTAMP)
            record_time(ip, bytes, arriving);
    }
    ip_seal(header);
}

void ip_options_keep_copied(uint8_t *header)
{
    for (struct option option = {0}; next_option(header, &option);)
        if (!(header[option.at] & OPTION_COPIED))
            memset(header + option.at, OPTION_NOTHING, option.length);
}

size_t ip_options_for_reply(const uint8_t *header, uint8_t options[IP_OPTIONS_MAX])
{
    struct writer out = writer_of(options, IP_OPTIONS_MAX);
    for (struct option option = {0}; next_option(header, &option);)
        if (header[option.at] == OPTION_RECORD_ROUTE || header[option.at] == OPTION_TIMESTAMP)
            write_bytes(&out, header + option.at, option.length);
    while (out.length % 4)
        write_u8(&out, OPTION_END);
    return out.length;
}

void ip_options_print(const uint8_t *header, struct text *line)
{
    struct option option = {0};
    while (next_option(header, &option)) {
        uint8_t type = header[option.at];
        if (type == OPTION_RECORD_ROUTE)
            text_append(line, " record-route");
        else if (type == OPTION_TIMESTAMP)
            text_append(line, " timestamp");
        else if (type == OPTION_LOOSE_ROUTE || type == OPTION_STRICT_ROUTE)
            text_append(line, " source-route");
        else
            text_printf(line, " option %u", type);
    }
    if (option.malformed)
        text_append(line, " malformed option");
}
