/*
 * Reads the configuration files of FRR and Quagga, and turns each line into our own commands.
 *
 * It does with a line what FRR would. Keywords may be shortened. A line that its block does not
 * know is tried in the blocks around it, and ends the block if it fits there. A line that fits
 * nowhere is skipped. Unlike FRR it then says so, with what was probably meant.
 *
 * No node has to run. Each command is tried on a draft that has the real node's interfaces, so
 * those that come out are known to be accepted, in their order.
 *
 *     statements/   what FRR accepts in each block, and what that becomes here
 *     match.c       which statement a line is, and guess.c which it was meant to be
 *     reader.c      blocks, and from a statement to commands
 *     files.c       whole files, on a draft
 *     console.c     configure terminal, on the running node
 *     show/         FRR's show commands
 */
#pragma once

#include "packetcore/node.h"

enum frr_dialect { DIALECT_FRR, DIALECT_QUAGGA };

/* Zebra counts with staticd, and always runs. */
enum frr_daemon {
    FRR_ZEBRA = 1,
    FRR_RIPD = 2,
    FRR_OSPFD = 4,
    FRR_ISISD = 8,
    FRR_BGPD = 16,
    FRR_ALL_DAEMONS = 31,
};

/* In the order in which their files are read. */
extern const struct frr_daemon_name {
    const char *name;
    enum frr_daemon daemon;
} frr_daemons[6];

/* For "ripd", "staticd" and so on; 0 for a daemon that has no counterpart here. */
enum frr_daemon frr_daemon_named(const char *name);

enum frr_line_kind {
    FRR_COMMAND,       /* `text` is one of our commands */
    FRR_MISTAKE,       /* this and the next two are for warnings */
    FRR_UNIMPLEMENTED, /* FRR would have acted on it */
    FRR_EVPN,          /* the same, and the lab makes no sense without it */
    FRR_NO_EFFECT,     /* it has none on routes, like `log` and `password`; `text` is its keyword */
};

struct frr_line {
    enum frr_line_kind kind;
    const char *file; /* the name that was given */
    unsigned number;
    char *text; /* safe to print */
};

/* Give it zeroed, with the first three set. */
struct frr_config {
    enum frr_dialect dialect;
    unsigned daemons;                    /* those that run; the blocks of others are warned of */
    const struct module *const *modules; /* grouter_modules() */

    VECTOR(struct frr_line) lines;
    struct frr_draft *draft;
};

/* Before reading: the node's interfaces, and each address that it has already. `lo` is implied. */
void frr_add_interface(struct frr_config *config, const char *name);
void frr_add_address(struct frr_config *config, const char *interface, const char *prefix);

/*
 * Reads one file, as it was saved, in any encoding. `daemons` is FRR_ALL_DAEMONS for frr.conf, or
 * the one whose own file it is. Read zebra's first. The name must outlive the configuration.
 */
void frr_read(struct frr_config *config, const char *file, unsigned daemons, const void *bytes,
              size_t length);
/* After the last file. Warns of lists and route maps that are used and not defined. */
void frr_finish(struct frr_config *config);
void frr_config_free(struct frr_config *config);

/* `configure terminal`, and FRR's show commands. */
extern const struct module frr_module;
