/* The frames that a Linux kernel would send, for kernel.c. Each is appended to `frames`. */
#pragma once

#include "base/net/sample.h"

struct kernel_device {
    const char *name;
    struct mac mac;
    size_t mtu;
    json_t *frames;
};

/* ARP or neighbour discovery: `sender` asks for the MAC of `target`, or tells `target` its own. */
struct resolution {
    bool is_request;
    struct address sender, target;
    struct mac mac; /* the other node's; unused in a request that is sent */
};

void kernel_send_resolution(struct kernel_device out, struct resolution message);
/* False if the frame is neither. */
bool kernel_read_resolution(const gpacket_t *frame, struct resolution *message);
/* In fragments if need be. */
void kernel_send_packet(struct kernel_device out, struct mac to, const struct sample *sample);
