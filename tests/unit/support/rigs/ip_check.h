/* What the tests of ARP, IP, ICMP and UDP expect of the frames on a cable. */
#pragma once

#include "base/text/json.h"
#include "tests/unit/support/command.h"
#include "tests/unit/support/rigs/ip_rig.h"
#include "tests/unit/support/test.h"

/* The header of the n-th IP packet on the cable, which must be there with a right checksum. */
static inline const uint8_t *sent_ip(const struct cable *cable, size_t n)
{
    const struct sent_frame *frame = find_frame(cable, ETHER_TYPE_IP, n);
    REQUIRE(frame);
    const uint8_t *header = frame->bytes + ETHER_HEADER_LENGTH;
    CHECK_INT(checksum(header, ip_header_length(header)), 0);
    CHECK_INT(ip_length(header), frame->length - ETHER_HEADER_LENGTH);
    return header;
}

/* Type and code of the n-th IP packet, which must be ICMP, as "3/1". */
static inline struct word sent_icmp(const struct cable *cable, size_t n)
{
    const uint8_t *header = sent_ip(cable, n);
    struct reader message = ip_payload(header);
    REQUIRE(header[IP_PROTOCOL_AT] == IP_PROTOCOL_ICMP);
    CHECK_INT(checksum(message.next, message.left), 0);
    return word_printf("%u/%u", message.next[0], message.next[1]);
}

/* Lets time pass until a command that was given -json has ended, and returns its reply. */
static inline const json_t *await_reply(struct simulation *sim, struct running_command *command)
{
    simulation_settle(sim);
    for (int steps = 0; !command->ended && steps < 2000; steps++)
        simulation_advance(sim, 100 * MILLISECOND);
    REQUIRE(command->ended);
    return command_reply(command);
}
