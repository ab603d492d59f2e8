/*
 * Hop-by-hop and destination options (RFC 8200, 4.2). None of them asks anything of this node, so
 * the work is to refuse those that must not be ignored.
 */
#include "protocols/ip/ip6/ip6.h"

enum { OPTION_PAD1 = 0, OPTION_PADN = 1, OPTIONS_START = 2 };

/* Linux's limits. More padding could only hide data (RFC 4942, 2.1.9.5). */
enum { PADDING_MAX = 7, OPTIONS_MAX = 8 };

/* The top two bits of an option's type say what a node does if it does not know the option. */
enum action { SKIP, DISCARD, REPORT, REPORT_UNLESS_MULTICAST };

static bool is_zero(struct reader bytes)
{
    while (bytes.left)
        if (read_u8(&bytes))
            return false;
    return true;
}

/* `refused` is set to an option that may not be skipped. */
static enum drop_reason check_options(struct reader options, const uint8_t **refused)
{
    for (size_t padding = 0, count = 0; options.left;) {
        const uint8_t *option = options.next;
        uint8_t type = read_u8(&options);
        struct reader data = read_part(&options, type == OPTION_PAD1 ? 0 : read_u8(&options));
        bool pads = type == OPTION_PAD1 || type == OPTION_PADN;
        padding = pads ? padding + (size_t)(options.next - option) : 0;
        count += !pads;
        if (options.failed || padding > PADDING_MAX || count > OPTIONS_MAX ||
            (pads && !is_zero(data)))
            return DROP_IP_BAD_OPTION;
        if (type >> 6 != SKIP) {
            *refused = option;
            return DROP_IP6_UNKNOWN_OPTION;
        }
    }
    return DROP_NONE;
}

static bool wants_report(const uint8_t *header, uint8_t type)
{
    enum action action = type >> 6;
    return action == REPORT ||
           (action == REPORT_UNLESS_MULTICAST && !address_is_multicast(ip6_destination(header)));
}

bool ip6_pass_options(struct ip *ip, gpacket_t *packet, struct ip6_walk *walk)
{
    const uint8_t *header = ip_header(packet), *extension = ip6_walk_on(walk), *refused = NULL;
    enum drop_reason reason = DROP_IP6_BAD_CHAIN;
    if (extension) {
        const uint8_t *first = extension + OPTIONS_START;
        reason = check_options(reader_of(first, (size_t)(walk->rest.next - first)), &refused);
    }
    if (refused && wants_report(header, *refused))
        ip_reject(ip, packet, reason, (uint32_t)(refused - header));
    else if (reason)
        core_drop(ip->core, packet, reason);
    return !reason;
}
