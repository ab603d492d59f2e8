/* What the parts of the Kathara reader share. */
#pragma once

#include "topologies/formats/frr_files.h"
#include "topologies/formats/kathara/kathara.h"
#include "topologies/formats/kathara/network/network.h"

#define HUB_COMMAND "set mac-limit 0"

/* A line of lab.conf such as r1[0]=A. */
struct attachment {
    struct device *device;
    char *domain;
    unsigned line;
};

/* A text that was found at a place: a command, or a file that the start-up file writes. */
struct passage {
    char *path; /* of such a file, within the machine's folder */
    char *text;
    struct place place;
};

typedef VECTOR(struct passage) passages_t;

struct machine {
    struct topo_node *node;
    VECTOR(struct attachment) attachments;
    struct kernel_network network;
    bool ipv6_is_on, ipv6_is_off; /* neither, if lab.conf is silent */
    bool networking_is_up;
    strings_t environment;
    passages_t sysctls, commands; /* of [sysctl] and [exec] */

    const char *suite; /* "frr" or "quagga", once the start-up file has started one */
    struct place suite_place;
    unsigned daemons; /* that it starts one by one */
    passages_t vtysh, written;
    passages_t advertisements; /* our commands for what its radvd would send */
    passages_t programs;       /* that only a linux node can run */
    strings_t dhcp_devices;    /* on which it starts a client */
    strings_t scripts;         /* what is left of its start-up files */
    bool has_files, is_linux;  /* files that only programs can use */
};

struct kathara {
    struct topology *topology;
    const struct lab_files *files;
    struct problems *problems;
    const char *lab_conf;              /* its name in messages */
    VECTOR(struct machine *) machines; /* by the index of their nodes */
    struct peerings peerings;
};

/* Refuses the lab, once. */
void kathara_needs(struct kathara *lab, unsigned line, const char *what);
void kathara_warn(struct kathara *lab, struct place place, const char *format, ...) PRINTF_LIKE(3);

void read_lab_conf(struct kathara *lab);
void read_startup(struct kathara *lab, struct machine *machine);
void read_radvd(struct kathara *lab, struct machine *machine, const char *path,
                struct place started);
void join_domains(struct kathara *lab);

/* A file of the machine, such as "etc/frr/daemons", as the start-up file leaves it; or NULL. */
char *machine_file(struct kathara *lab, const struct machine *machine, const char *path);
/* The folder of FRR's or Quagga's files that the machine would use, such as "etc/frr"; or NULL. */
const char *routing_folder(const struct kathara *lab, const struct machine *machine);
unsigned routing_daemons(struct kathara *lab, const struct machine *machine);
/* Reads those files into `config`, which has the machine's interfaces. */
void read_routing(struct kathara *lab, struct machine *machine, struct frr_config *config);

/* Whether all that it does is to bridge all its interfaces. */
bool is_plain_switch(const struct machine *machine);
void configure_own_node(struct kathara *lab, struct machine *machine);
