/*
 * Answers to forwarded UDP. The client is on the host's loopback and appears as the gateway, so
 * with that loopback closed, libslirp would refuse the lab's answer. It does not refuse 127.0.0.1
 * itself, so an answer to a recent client, and nothing else, is given that address on its way in.
 */
#pragma once

#include "vpl/vpl.h"

enum { SLIRP_CLIENTS_MAX = 64 };

struct slirp_answers {
    ip4_t gateway;
    struct vpl_forward forwards[VPL_FORWARDS_MAX];
    size_t forward_count;
    /* The forward that each client used, but with the client's own port as `host_port`. */
    struct vpl_forward clients[SLIRP_CLIENTS_MAX];
    unsigned oldest;
};

void slirp_answers_init(struct slirp_answers *answers, const struct vpl_config *config);
/* For each frame that libslirp emits. */
void slirp_answers_expect(struct slirp_answers *answers, gpacket_t *packet);
/* For each frame on its way into libslirp. */
void slirp_answers_admit(const struct slirp_answers *answers, gpacket_t *packet);
