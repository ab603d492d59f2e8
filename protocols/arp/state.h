/* What the files of ARP share. All of it is under the core lock unless it says otherwise. */
#pragma once

#include "packetcore/observe/printer.h"
#include "protocols/arp/arp.h"

enum { OPERATION_REQUEST = 1, OPERATION_REPLY = 2 };

struct arp_message {
    uint16_t operation;
    struct mac sender_mac, target_mac;
    ip4_t sender, target;
};

/* Someone else who uses one of our addresses. */
struct arp_conflict {
    ip4_t address; /* 0 for nobody */
    struct mac mac;
    uint16_t iface;
};

struct arp {
    struct resolver resolver; /* first, so that the neighbour table's commands can take the state */
    struct node *node;
    struct core *core;
    struct neighbour_table *neighbours;
    struct arp_conflict conflict; /* left for `warn`, which the control thread runs */
    struct task warn;

    /* The control thread's own. */
    struct subscription interfaces;
    struct log_limit conflict_warnings;
};

/* packet.c */
/* This one needs no lock. False unless it is ARP for IPv4 on Ethernet. */
bool arp_parse(struct reader bytes, struct arp_message *message);
void arp_input(void *context, struct batch *batch);
void arp_solicit(struct resolver *resolver, const struct iface *iface, struct address target,
                 struct mac to);
void arp_announce(struct arp *arp, const struct iface *iface, ip4_t own);

/* print.c, for the control thread */
printer_fn arp_print;

/* commands.c, for the control thread */
extern const struct command arp_commands[];
