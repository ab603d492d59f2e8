/*
 * A sample packet: a few header fields and a payload of zeros, as `explain` and `gtopo why` ask
 * about. Also frames as text, in which they pass from one node's answer to the next one's question.
 */
#pragma once

#include <jansson.h>

#include "base/net/ip6.h"
#include "base/net/pool.h"

enum { SAMPLE_LENGTH_DEFAULT = 84, SAMPLE_TTL = 64 };
enum { SAMPLE_FRAMES_MAX = 16 }; /* in one question */

struct sample {
    struct address source, destination; /* no source leaves the choice to the sender */
    uint8_t protocol, tos, ttl;
    uint16_t source_port, port; /* an echo's identifier stands in for the asker's port */
    uint16_t size;              /* with the IP header */
    bool dont_fragment;
    bool is_reply; /* an echo reply or a SYN-ACK, and not a request or a SYN */
};

/* Whether its protocol is the ICMP of its family. */
bool sample_is_echo(const struct sample *sample);
/* IP_HEADER_LENGTH, or 40 for IPv6. `size` must be no less. */
size_t sample_header_length(const struct sample *sample);

/* Writes what follows the IP header, checksum included. */
void sample_write_payload(const struct sample *sample, uint8_t *payload);
/* Writes the whole IP packet, `size` bytes. */
void sample_write(const struct sample *sample, uint8_t *packet);
/*
 * Reads the IP packet in a frame. Call it for each fragment, on a sample that starts zeroed: the
 * first has the ports, and the last tells the size.
 */
bool sample_read_frame(const gpacket_t *frame, struct sample *sample);
/* What the receiver would send back. */
struct sample sample_reply(const struct sample *request);

json_t *sample_to_json(const struct sample *sample);
struct sample sample_from_json(const json_t *object);

/* Appends HEX/LENGTH, where the hex leaves out the zeros at the frame's end. */
void frame_format(struct text *out, const uint8_t *bytes, size_t length);
/*
 * Reads the first of a list of HEX[/LENGTH] with commas between, and moves `*list` past it. The
 * packet comes from the pool. NULL if the text is no frame.
 */
gpacket_t *frame_parse(const char **list, struct pool *pool, struct error *error);
