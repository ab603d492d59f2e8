#include "protocols/bgp/wire/message.h"

#include <stdio.h>

enum { MARKER_SIZE = 16, VERSION = 4 };
enum { AFI_IP4 = 1, AFI_IP6 = 2 };
enum { PARAMETER_CAPABILITIES = 2, PARAMETER_EXTENDED_LENGTH = 255 };
enum {
    CAPABILITY_MULTIPROTOCOL = 1,
    CAPABILITY_ROUTE_REFRESH = 2,
    CAPABILITY_EXTENDED_NEXT_HOP = 5,
    CAPABILITY_FOUR_BYTE_AS = 65,
};

static const char *error_name(unsigned error)
{
    switch (error) {
#define BGP_ERROR_CASE(symbol, number, name) \
    case number:                             \
        return name;
        BGP_ERRORS(BGP_ERROR_CASE)
    default:
        return NULL;
    }
}

struct word bgp_error_word(unsigned error)
{
    if (error_name(error))
        return word_printf("%s", error_name(error));
    const char *kind = error_name(error & 0xff00);
    return word_printf("%s %u/%u", kind ? kind : "error", error >> 8, error & 0xff);
}

bool bgp_fail(struct notification *problem, enum bgp_error error, const char *format, ...)
{
    problem->error = error;
    problem->data = (struct reader){0};
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(problem->detail.text, sizeof problem->detail.text, format, arguments);
    va_end(arguments);
    return false;
}

enum family bgp_family_of(unsigned afi, unsigned safi)
{
    if (safi != SAFI_UNICAST)
        return FAMILY_NONE;
    return afi == AFI_IP4 ? FAMILY_IP4 : afi == AFI_IP6 ? FAMILY_IP6 : FAMILY_NONE;
}

uint16_t bgp_afi_of(enum family family)
{
    return family == FAMILY_IP6 ? AFI_IP6 : AFI_IP4;
}

static bool length_suits(unsigned type, size_t length)
{
    static const uint8_t least[] = {[BGP_OPEN] = 29,
                                    [BGP_UPDATE] = 23,
                                    [BGP_NOTIFICATION] = 21,
                                    [BGP_KEEPALIVE] = 19,
                                    [BGP_ROUTE_REFRESH] = 23};
    size_t most = type == BGP_KEEPALIVE ? BGP_HEADER_SIZE : BGP_MESSAGE_MAX;
    return length >= least[type] && length <= most;
}

/* Section 6.1. */
bool bgp_read_message(struct reader *stream, struct bgp_message *message,
                      struct notification *problem)
{
    *message = (struct bgp_message){0};
    if (stream->left < BGP_HEADER_SIZE)
        return true;
    const uint8_t *header = stream->next;
    size_t length = load_be16(header + MARKER_SIZE);
    unsigned type = header[MARKER_SIZE + 2];
    if ((load_be64(header) & load_be64(header + 8)) != UINT64_MAX)
        return bgp_fail(problem, BGP_NOT_SYNCHRONIZED, "the marker is not all ones");
    if (type < BGP_OPEN || type > BGP_ROUTE_REFRESH) {
        bgp_fail(problem, BGP_BAD_MESSAGE_TYPE, "type %u", type);
        problem->data = reader_of(header + MARKER_SIZE + 2, 1);
        return false;
    }
    if (!length_suits(type, length)) {
        bgp_fail(problem, BGP_BAD_MESSAGE_LENGTH, "%zu bytes of type %u", length, type);
        problem->data = reader_of(header + MARKER_SIZE, 2);
        return false;
    }
    if (stream->left >= length) {
        read_bytes(stream, BGP_HEADER_SIZE);
        *message = (struct bgp_message){type, read_part(stream, length - BGP_HEADER_SIZE)};
    }
    return true;
}

void bgp_begin_message(struct writer *out, unsigned type)
{
    for (unsigned i = 0; i < MARKER_SIZE / 4; i++)
        write_u32(out, UINT32_MAX);
    write_u16(out, 0);
    write_u8(out, (uint8_t)type);
}

void bgp_end_message(struct writer *out)
{
    store_be16(out->start + MARKER_SIZE, (uint16_t)out->length);
}

/* Those that we do not know are passed over (RFC 5492, section 3). */
static bool read_capability(unsigned code, struct reader value, struct bgp_open *open)
{
    if (code == CAPABILITY_MULTIPROTOCOL) {
        unsigned afi = read_u16(&value), safi = read_u16(&value) & 0xff;
        open->families |= (uint8_t)FAMILY_BIT(bgp_family_of(afi, safi));
    } else if (code == CAPABILITY_FOUR_BYTE_AS) {
        open->four_byte_as = true;
        open->as = read_u32(&value);
    } else if (code == CAPABILITY_ROUTE_REFRESH) {
        open->route_refresh = true;
    }
    while (code == CAPABILITY_EXTENDED_NEXT_HOP && value.left) {
        unsigned afi = read_u16(&value), safi = read_u16(&value), next_hop_afi = read_u16(&value);
        open->extended_next_hop |=
            bgp_family_of(afi, safi) == FAMILY_IP4 && next_hop_afi == AFI_IP6;
    }
    return !value.failed;
}

static bool read_capabilities(struct reader list, struct bgp_open *open,
                              struct notification *problem)
{
    while (list.left) {
        unsigned code = read_u8(&list);
        struct reader value = read_part(&list, read_u8(&list));
        if (list.failed || !read_capability(code, value, open))
            return bgp_fail(problem, BGP_MALFORMED_OPEN, "capability %u is cut short", code);
    }
    return true;
}

static bool read_parameters(struct reader body, struct bgp_open *open, struct notification *problem)
{
    size_t length = read_u8(&body);
    /* RFC 9072 widens the lengths to two bytes. */
    bool wide = length && body.left && *body.next == PARAMETER_EXTENDED_LENGTH;
    if (wide && read_u8(&body))
        length = read_u16(&body);
    if (length != body.left)
        return bgp_fail(problem, BGP_MALFORMED_OPEN, "the parameters do not fill the message");
    while (body.left) {
        unsigned type = read_u8(&body);
        struct reader value = read_part(&body, wide ? read_u16(&body) : read_u8(&body));
        if (body.failed)
            return bgp_fail(problem, BGP_MALFORMED_OPEN, "parameter %u is cut short", type);
        if (type != PARAMETER_CAPABILITIES)
            return bgp_fail(problem, BGP_UNSUPPORTED_PARAMETER, "type %u", type);
        if (!read_capabilities(value, open, problem))
            return false;
    }
    return true;
}

/* Section 6.2, as far as it needs no configuration. */
bool bgp_read_open(struct reader body, struct bgp_open *open, struct notification *problem)
{
    static const uint8_t our_version[] = {0, VERSION};
    *open = (struct bgp_open){0};
    unsigned version = read_u8(&body);
    open->as = read_u16(&body);
    open->hold_time = read_u16(&body);
    open->identifier = read_u32(&body);
    if (version != VERSION) {
        bgp_fail(problem, BGP_UNSUPPORTED_VERSION, "version %u", version);
        problem->data = reader_of(our_version, sizeof our_version);
        return false;
    }
    if (!read_parameters(body, open, problem))
        return false;
    if (open->as == 0)
        return bgp_fail(problem, BGP_BAD_PEER_AS, "no AS has the number 0");
    if (open->hold_time == 1 || open->hold_time == 2)
        return bgp_fail(problem, BGP_UNACCEPTABLE_HOLD_TIME, "%u s", open->hold_time);
    if (open->identifier == 0)
        return bgp_fail(problem, BGP_BAD_IDENTIFIER, "its router ID is 0.0.0.0");

    /* A router that names no family speaks plain BGP-4. */
    if (open->families == 0)
        open->families = FAMILY_BIT(FAMILY_IP4);
    open->families &= (uint8_t)~FAMILY_BIT(FAMILY_NONE);
    return true;
}

static void begin_capability(struct writer *out, uint8_t code, uint8_t length)
{
    write_u8(out, code);
    write_u8(out, length);
}

static void write_family(struct writer *out, enum family family)
{
    write_u16(out, bgp_afi_of(family));
    write_u16(out, SAFI_UNICAST);
}

static void write_capabilities(struct writer *out, const struct bgp_open *open)
{
    FOREACH_FAMILY (family) {
        if (!(open->families & FAMILY_BIT(family)))
            continue;
        begin_capability(out, CAPABILITY_MULTIPROTOCOL, 4);
        write_family(out, family);
    }
    if (open->route_refresh)
        begin_capability(out, CAPABILITY_ROUTE_REFRESH, 0);
    if (open->extended_next_hop) {
        begin_capability(out, CAPABILITY_EXTENDED_NEXT_HOP, 6);
        write_family(out, FAMILY_IP4);
        write_u16(out, AFI_IP6);
    }
    if (open->four_byte_as) {
        begin_capability(out, CAPABILITY_FOUR_BYTE_AS, 4);
        write_u32(out, open->as);
    }
}

void bgp_write_open(struct writer *out, const struct bgp_open *open)
{
    uint8_t bytes[64];
    struct writer capabilities = writer_of(bytes, sizeof bytes);
    write_capabilities(&capabilities, open);

    bgp_begin_message(out, BGP_OPEN);
    write_u8(out, VERSION);
    write_u16(out, as_in_two_bytes(open->as));
    write_u16(out, open->hold_time);
    write_u32(out, open->identifier);
    write_u8(out, (uint8_t)(2 + capabilities.length));
    write_u8(out, PARAMETER_CAPABILITIES);
    write_u8(out, (uint8_t)capabilities.length);
    write_bytes(out, bytes, capabilities.length);
    bgp_end_message(out);
}

void bgp_write_notification(struct writer *out, const struct notification *notification)
{
    bgp_begin_message(out, BGP_NOTIFICATION);
    write_u16(out, (uint16_t)notification->error);
    write_bytes(out, notification->data.next, MIN(notification->data.left, writer_room(out)));
    bgp_end_message(out);
}

void bgp_write_route_refresh(struct writer *out, enum family family)
{
    bgp_begin_message(out, BGP_ROUTE_REFRESH);
    write_family(out, family);
    bgp_end_message(out);
}

enum family bgp_read_route_refresh(struct reader body)
{
    unsigned afi = read_u16(&body), subtype = read_u8(&body), safi = read_u8(&body);
    return subtype == 0 ? bgp_family_of(afi, safi) : FAMILY_NONE;
}
