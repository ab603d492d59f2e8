/* What libpcap does for us: filter expressions, and the format of capture files. */
#pragma once

#include "base/net/packet.h"

/* An expression as in pcap-filter(7), such as "icmp or udp port 53". */
struct capture_filter *capture_filter_new(const char *expression, struct error *error);
void capture_filter_free(struct capture_filter *filter);
const char *capture_filter_expression(const struct capture_filter *filter);
/* Any thread may ask. */
bool capture_filter_matches(const struct capture_filter *filter, const gpacket_t *packet);

/* Turns frames into the bytes of a pcap file, without doing any output itself. */
struct capture_encoder *capture_encoder_new(struct error *error);
void capture_encoder_free(struct capture_encoder *encoder);
/* What a file starts with. */
const struct text *capture_encoder_header(const struct capture_encoder *encoder);
/* One record, valid until the next. `time` counts from 1970. */
const struct text *capture_encode(struct capture_encoder *encoder, nanos_t time,
                                  const uint8_t *frame, uint32_t length);
