/* The state of a .lnx node, shared by the files that lnx.h lists. */
#pragma once

#include "protocols/ip/ip.h"
#include "protocols/lnx/lnx.h"
#include "protocols/lnx/message.h"
#include "protocols/lnx/wire.h"

struct lnx {
    struct node *node;
    struct ip *ip;
    struct rib *rib;
    const struct lnx_file *file; /* NULL until lnx_start */

    struct dv *dv; /* NULL with static routing */
    struct subscription interfaces;
    struct log_limit log_limit;
};

extern const struct command lnx_commands[];

bool lnx_start_routing(struct lnx *lnx, struct error *error);
void lnx_stop_routing(struct lnx *lnx);
