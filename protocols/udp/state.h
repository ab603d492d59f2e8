/* What the files of UDP share. */
#pragma once

#include <uthash.h>

#include "protocols/ip/datapath/transport.h"
#include "protocols/udp/udp.h"

struct port {
    unsigned number;
    struct binding *binding;
    UT_hash_handle hh;
};

struct udp {
    struct node *node;
    struct ip *ip;
    struct port *ports; /* changed under the core lock */
    unsigned next_dynamic;
};

static inline struct port *find_port(const struct udp *udp, unsigned number)
{
    struct port *port;
    HASH_FIND_BYHASHVALUE(hh, udp->ports, &number, sizeof number, number, port);
    return port;
}

/* The receiver of the UDP protocol number. Under the lock. */
void udp_input(void *context, struct batch *batch);
