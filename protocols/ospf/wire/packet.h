/* The five kinds of packet as bytes (appendix A.3). Each is a header, a fixed part and a list. */
#pragma once

#include "protocols/ospf/wire/lsa.h"

#define ALL_SPF_ROUTERS IP4(224, 0, 0, 5)
#define ALL_D_ROUTERS IP4(224, 0, 0, 6)

enum { IP_PROTOCOL_OSPF = 89, OSPF_HEADER_LENGTH = 24, LS_REQUEST_LENGTH = 12 };

enum ospf_packet_type { OSPF_HELLO = 1, OSPF_DESCRIPTION, OSPF_REQUEST, OSPF_UPDATE, OSPF_ACK };

struct ospf_hello {
    ip4_t mask;
    uint16_t hello_seconds;
    uint8_t options, priority;
    uint32_t dead_seconds;
    ip4_t dr, bdr; /* their addresses on the LAN */
};

enum { DD_MASTER = 1, DD_MORE = 2, DD_INIT = 4, DD_FLAGS = 7 };

struct ospf_description {
    uint16_t mtu;
    uint8_t options, flags;
    uint32_t sequence;
};

struct ospf_packet {
    enum ospf_packet_type type;
    ip4_t router, area;
    union {
        struct ospf_hello hello;
        struct ospf_description description;
        uint32_t lsa_count; /* of an update */
    };
    /* Router IDs in a hello, requests in a request, LSAs in an update, and else LSA headers. */
    struct reader list;
};

/* Checks all but the contents of an update's LSAs, which are refused one by one. */
enum ospf_refusal ospf_packet_decode(struct reader bytes, struct ospf_packet *packet);

/* Writes all but the list, which the caller appends before ospf_packet_end. */
void ospf_packet_begin(struct writer *out, const struct ospf_packet *packet);
/* Sets the length, the checksum and an update's number of LSAs. */
void ospf_packet_end(struct writer *out);

/* A request names an LSA by type, ID and router. The header's other fields are not used. */
struct lsa_header ls_request_read(struct reader *list);
void ls_request_write(struct writer *out, const struct lsa_header *header);
