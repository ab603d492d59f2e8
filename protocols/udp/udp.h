/* UDP (RFC 768): ports for other modules. For the control thread, without the core lock. */
#pragma once

#include "protocols/ip/ip.h"

enum { UDP_DESTINATION_AT = 2, UDP_LENGTH_AT = 4, UDP_CHECKSUM_AT = 6, UDP_HEADER_LENGTH = 8 };

struct udp;

extern const struct module udp_module;

/* A listener's `receiver` gets whole frames whose lengths and checksums have been checked. */
bool udp_listen(struct udp *udp, uint16_t number, const struct listener *listener,
                struct error *error);
void udp_unlisten(struct udp *udp, uint16_t number);

/* This one may also be called under the lock. */
bool udp_is_listening(const struct udp *udp, uint16_t number);

/* A port from the dynamic range that nobody listens on; 0 if there is none. */
uint16_t udp_free_port(struct udp *udp);

/* The envelope's `protocol` is ignored. */
bool udp_send(struct udp *udp, const struct ip_envelope *envelope, uint16_t source_port,
              uint16_t destination_port, const void *payload, size_t length, struct error *error);
