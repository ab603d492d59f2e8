/* libslirp, which turns frames into the host's sockets and back. One thread at a time uses it. */
#pragma once

#include "vpl/driver.h"

struct slirp_stack;

ip4_t slirp_name_server(struct prefix4 gateway);

/* `emit` gets each frame for the node. It must not call back into the stack. */
struct slirp_stack *slirp_stack_new(const struct vpl_config *config,
                                    void (*emit)(void *context, const void *frame, size_t length),
                                    void *context, struct error *error);
void slirp_stack_free(struct slirp_stack *stack);

void slirp_stack_input(struct slirp_stack *stack, const void *frame, size_t length);
/* Sleeps in vpl_wait, which `other_fd` ends too, and then serves the sockets and timers once. */
void slirp_stack_poll(struct slirp_stack *stack, struct vpl *wire, int other_fd, nanos_t timeout);
/* Emits the frames that were waiting for an ARP answer. */
void slirp_stack_flush(struct slirp_stack *stack);
