/* Requests to a kernel, by rtnetlink(7). */
#pragma once

#include <jansson.h>
#include <stdbool.h>
#include <stdint.h>
#include <sys/socket.h>

#include <linux/rtnetlink.h>

#include "base/net/address.h"

struct request {
    struct nlmsghdr header;
    _Alignas(4) uint8_t body[1024];
};

struct request request_new(uint16_t type, uint16_t flags, const void *fixed, size_t size);
/* Appends bytes as they are, and returns where they lie. */
void *request_append(struct request *request, const void *bytes, size_t size);
struct rtattr *request_add_bytes(struct request *request, uint16_t type, const void *bytes,
                                 size_t size);
void request_add(struct request *request, uint16_t type, uint32_t value);
/* Makes all that was added after the attribute a part of it. */
void request_nest(struct request *request, struct rtattr *outer);

typedef void read_fn(int fd, const struct nlmsghdr *message, json_t *result);

/* False with errno set if the kernel refuses. `read` may be NULL under NLM_F_ACK. */
bool request_send(int fd, struct request request, read_fn *read, json_t *result);

/* Adds nothing for no address. */
void request_add_address(struct request *request, uint16_t type, struct address address);

static inline uint8_t family_number(enum family family)
{
    return family == FAMILY_IP6 ? AF_INET6 : AF_INET;
}
