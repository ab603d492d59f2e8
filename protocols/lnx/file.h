/* A .lnx file: one node of a CSCI 1680 virtual network. docs/lnx.md gives the lines. */
#pragma once

#include "base/event/clock.h"
#include "base/memory.h"
#include "base/net/address.h"
#include "packetcore/gnet/gnet.h"

enum { LNX_FILE_MAX = 1 << 20, LNX_ITEMS_MAX = 4096, LNX_PROBLEMS_MAX = 50 };

struct endpoint {
    ip4_t address;
    uint16_t port;
};

struct lnx_interface {
    unsigned line;
    char name[IFACE_NAME_MAX + 1];
    struct prefix4 address;
    struct endpoint udp;
};

struct lnx_neighbour {
    unsigned line;
    ip4_t address;
    struct endpoint udp;
    char via[IFACE_NAME_MAX + 1];
};

struct lnx_route {
    unsigned line;
    struct prefix4 prefix;
    ip4_t gateway;
};

struct lnx_recipient {
    unsigned line;
    ip4_t address;
};

struct lnx_problem {
    unsigned line; /* 0 for the file as a whole */
    char *text;
};

struct lnx_file {
    VECTOR(struct lnx_interface) interfaces;
    VECTOR(struct lnx_neighbour) neighbours;
    VECTOR(struct lnx_route) routes;
    VECTOR(struct lnx_recipient) recipients;
    bool rip;
    nanos_t update_period, route_timeout;

    /* In order of line. The rest may be used only if there is none. */
    VECTOR(struct lnx_problem) problems;
};

/* Reads decoded text, and notes every problem in it. Free the file either way. */
void lnx_file_parse(const char *text, struct lnx_file *file);
void lnx_file_free(struct lnx_file *file);

/* Each of these returns NULL if there is none. */
const struct lnx_interface *lnx_interface_named(const struct lnx_file *file, const char *name);
const struct lnx_interface *lnx_interface_towards(const struct lnx_file *file, ip4_t address);
const struct lnx_neighbour *lnx_find_neighbour(const struct lnx_file *file, ip4_t address);

struct word endpoint_word(struct endpoint endpoint);

/* For the parser: checks the lines against each other, and notes what is wrong with one. */
void lnx_file_check(struct lnx_file *file);
void lnx_file_complain(struct lnx_file *file, unsigned line, const char *format, ...)
    PRINTF_LIKE(3);
