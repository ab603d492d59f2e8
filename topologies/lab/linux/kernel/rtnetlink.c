#include "topologies/lab/linux/kernel/rtnetlink.h"

#include <errno.h>
#include <string.h>

enum { ANSWER_MAX = 32768 };

struct request request_new(uint16_t type, uint16_t flags, const void *fixed, size_t size)
{
    struct request request = {{NLMSG_HDRLEN, type, (uint16_t)(NLM_F_REQUEST | flags)}};
    request_append(&request, fixed, size);
    return request;
}

static uint8_t *end_of(struct request *request)
{
    return request->body + request->header.nlmsg_len - NLMSG_HDRLEN;
}

void *request_append(struct request *request, const void *bytes, size_t size)
{
    uint8_t *end = end_of(request);
    if (size)
        memcpy(end, bytes, size);
    request->header.nlmsg_len += (uint32_t)NLMSG_ALIGN(size);
    return end;
}

struct rtattr *request_add_bytes(struct request *request, uint16_t type, const void *bytes,
                                 size_t size)
{
    struct rtattr header = {(unsigned short)RTA_LENGTH(size), type};
    struct rtattr *added = request_append(request, &header, sizeof header);
    request_append(request, bytes, size);
    return added;
}

void request_add(struct request *request, uint16_t type, uint32_t value)
{
    request_add_bytes(request, type, &value, sizeof value);
}

void request_nest(struct request *request, struct rtattr *outer)
{
    outer->rta_len = (unsigned short)(end_of(request) - (uint8_t *)outer);
}

bool request_send(int fd, struct request request, read_fn *read, json_t *result)
{
    if (send(fd, &request, request.header.nlmsg_len, 0) < 0)
        return false;
    _Alignas(struct nlmsghdr) uint8_t answer[ANSWER_MAX];
    for (ssize_t left; (left = recv(fd, answer, sizeof answer, 0)) > 0;)
        for (const struct nlmsghdr *message = (void *)answer; NLMSG_OK(message, left);
             message = NLMSG_NEXT(message, left)) {
            if (message->nlmsg_type == NLMSG_ERROR) {
                errno = -((const struct nlmsgerr *)NLMSG_DATA(message))->error;
                return errno == 0;
            }
            if (message->nlmsg_type != NLMSG_DONE)
                read(fd, message, result);
            if (message->nlmsg_type == NLMSG_DONE || !(message->nlmsg_flags & NLM_F_MULTI))
                return true;
        }
    return false;
}

void request_add_address(struct request *request, uint16_t type, struct address address)
{
    uint8_t bytes[ADDRESS_BYTES_MAX];
    if (!address.family)
        return;
    address_store(bytes, address);
    request_add_bytes(request, type, bytes, family_bits(address.family) / 8);
}
