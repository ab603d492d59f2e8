/* ARP in words, for `trace`. */
#include "protocols/arp/state.h"

void arp_print(void *context, struct printout *out, struct reader bytes)
{
    (void)context;
    struct arp_message message;
    if (!arp_parse(bytes, &message))
        text_append(out->line, "ARP malformed");
    else if (message.operation == OPERATION_REPLY)
        text_printf(out->line, "ARP reply %s is at %s", IP4_TEXT(message.sender),
                    MAC_TEXT(message.sender_mac));
    else if (message.sender == message.target)
        text_printf(out->line, "ARP announcement %s is at %s", IP4_TEXT(message.sender),
                    MAC_TEXT(message.sender_mac));
    else
        text_printf(out->line, "ARP request who has %s, tell %s", IP4_TEXT(message.target),
                    IP4_TEXT(message.sender));
}
