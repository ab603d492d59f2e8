/*
 * The router's side of plug-ins. The gr_ functions of the installed header are thin wrappers over
 * the node's own, and note each thing that they register, so that unloading can release it all.
 */
#pragma once

#include "packetcore/gnet/gnet.h"
#include "plugins/include/grouter/plugin.h"

/* Something that a plug-in has registered. It is part of a larger structure. */
struct resource {
    LIST_ENTRY(resource) link;
    void (*release)(struct resource *resource); /* undoes it, and frees that structure */
};

struct gr_plugin {
    struct node *node;
    struct plugins *all;
    const struct gr_descriptor *descriptor;
    void *library;
    int copy;     /* from library_open_copy, or -1 */
    char *source; /* what `plugin load` needs to find it again */
    void *state;
    LIST_HEAD(, resource) resources;
    struct error error;
    struct log_limit log_limit;
    uint64_t reports; /* calls of gr_waiting and gr_settled that said something new */
    struct text waiting_for;
    nanos_t waits_until;
};

struct plugins {
    VECTOR(struct gr_plugin *) loaded;
    struct plugin_route *routes; /* by prefix, whichever plug-in's they are */
    struct subscription interfaces;
    bool commands_only; /* for checking lines: plug-ins are loaded, but never started */
};

struct gr_text {
    struct text *text;
    struct config *config; /* set for the write_config hook */
};

extern const struct module plugin_module;

void resource_add(struct gr_plugin *plugin, struct resource *resource,
                  void (*release)(struct resource *));
void resource_release(struct resource *resource);

/* Whether this stands for an installed plug-in, and is no path. */
bool plugin_is_bare_name(const char *name);

/* A handle for dlsym and dlclose, or NULL. */
void *library_open(const char *path, struct error *error);
/* The same for a copy with variables of its own. The caller closes `*fd` after the handle. */
void *library_open_copy(const char *path, int *fd, struct error *error);

/* What the module's hooks of these names do for each plug-in. */
void plugin_list_config(struct gr_plugin *plugin, struct config *out);
void plugin_report_settling(const struct gr_plugin *plugin, struct settling *out);

/* The interface of that name, or NULL with the plug-in's error set. */
struct iface *plugin_iface(struct gr_plugin *plugin, const char *name);

/* Puts the descriptor's commands in the node's catalog. Warnings about them go to `call`. */
bool plugin_add_commands(struct gr_plugin *plugin, struct call *call);

/* A TOPIC_INTERFACE callback, with the struct plugins: routes end with their interface. */
void plugin_routes_follow(void *context, const struct event *event);

/* Whether it has static or global variables. `names` gets them, unless the file was stripped. */
bool library_has_variables(const char *path, struct text *names);
