/*
 * The names of a lab's nodes. gtopo keeps one list in the lab's folder, and a node looks into it
 * only when it meets a name. So no node holds a copy, and all of them see a change at once.
 *
 * The list has a line for each node, in strcmp order, and a space after every word. The entry
 * without an interface is the address that stands for the node:
 *
 *     pc =@eth0 eth0=@eth0
 *     r1 =10.255.0.1 lo=10.255.0.1 eth0=10.0.0.1
 *
 * @IF is whatever DHCP gave that interface. Each client notes this itself, in two symbolic links.
 */
#pragma once

#include "base/error.h"
#include "base/net/address.h"

#define NAMES_FILE "gtopo.names"
#define LEASES_FOLDER "gtopo.leases"

/* Outside a lab there is no list, and so no name. */
struct name_source {
    const char *folder;      /* may be NULL */
    const struct text *list; /* if set, it is read in place of the folder's */
};

struct name_query {
    const char *word; /* NODE or NODE:INTERFACE */
    bool ip4_only;
    /* If set, a plain NODE stands for its first address that this accepts, if there is one. */
    bool (*prefers)(const void *context, struct address address);
    const void *context;
};

enum name_result {
    NAME_FOUND,
    NAME_UNUSABLE, /* there is such a node, and the error says why it gives no address */
    NAME_UNKNOWN,
    NAME_NO_LAB,
};

enum name_result names_find(struct name_source source, struct name_query query,
                            struct address *address, struct error *error);
/* A copy of the text, to be freed, with an address for each name between such separators. */
char *names_replace(struct name_source source, const char *text, const char *separators);
/* The node that has this address; empty if none does. */
struct word names_owner(struct name_source source, struct address address);
/* "10.0.0.1 (r1)", or the address alone. The caller frees it. */
char *names_describe(struct name_source source, struct address address);
void names_each(struct name_source source, void (*visit)(void *context, const char *name),
                void *context);

/* A DHCP client's interface has this address, or for 0 none. It does nothing outside a lab. */
void names_note_lease(const char *folder, const char *node, const char *interface, ip4_t address);
