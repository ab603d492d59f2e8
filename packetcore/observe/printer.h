/*
 * Packets in words, for `trace`. Each protocol registers a printer for its own header and hands its
 * payload on. Printers run on the control thread and get whatever arrived, however broken.
 */
#pragma once

#include "base/net/bytes.h"
#include "packetcore/node.h"

enum layer {
    LAYER_ETHER_TYPE,
    LAYER_LLC_SAP,
    LAYER_IP_PROTOCOL,
    LAYER_IP6_PROTOCOL, /* one that IPv4 does not have */
    LAYER_UDP_PORT,
    LAYER_TCP_PORT
};

struct printout {
    struct printers *printers;
    struct text *line;
    unsigned depth;
};

/* Appends a description such as "UDP 520 > 520", with no separator before it and no newline. */
typedef void printer_fn(void *context, struct printout *out, struct reader bytes);

/* Holds a node's printers, so it precedes the modules that add one. */
extern const struct module printers_module;

/* False if that number has a printer. */
bool printer_add(struct node *node, enum layer layer, uint16_t number, printer_fn *print,
                 void *context);
/* For a number that a plug-in may want too. It prints while there is no other. */
void printer_add_default(struct node *node, enum layer layer, uint16_t number, printer_fn *print);
void printer_remove(struct node *node, enum layer layer, uint16_t number);

/* Has the printer for `number` describe a payload, after a separator. False if there is none. */
bool print_payload(struct printout *out, enum layer layer, uint16_t number, struct reader payload);

/* Describes a whole Ethernet frame on one line, safe for a terminal. */
void print_frame(struct node *node, const uint8_t *bytes, size_t length, struct text *line);
