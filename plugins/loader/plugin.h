/*
 * The router's side of plug-ins. The gr_ functions of the installed header are thin wrappers over
 * the node's own, and note each thing that they register, so that unloading can release it all.
 */
#pragma once

#include <stdio.h>

#include "base/system/crash.h"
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
    struct suspect suspect;
    FILE *output; /* stands in for stdout and stderr in a virtual lab; else NULL */
    struct log_limit log_limit;
    uint64_t held_back; /* lines of gr_log, since that was last said */
    struct timer held_back_report;
    uint64_t reports; /* calls of gr_waiting and gr_settled that said something new */
    struct text waiting_for;
    nanos_t waits_until;
};

struct plugins {
    VECTOR(struct gr_plugin *) loaded;
    struct plugin_route *routes; /* by prefix, whichever plug-in's they are */
    struct checkpoint *checkpoints[GR_LEAVING + 1];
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

/* callback.c */

struct callback {
    struct gr_plugin *plugin;
    const struct suspect *outer; /* a callback may cause another, by publishing an event */
    const char *outer_activity;
    FILE *standard_output, *standard_error;
};

/* Before any of the plug-in's code has run, and after the last. */
void callbacks_prepare(struct gr_plugin *plugin, const char *path);
void callbacks_finish(struct gr_plugin *plugin);

struct callback callback_begin(struct gr_plugin *plugin, const char *activity);
void callback_end(const struct callback *callback);

/* Every call of a plug-in's code goes through here. `activity` completes "in its ...". */
#define CALL_PLUGIN(plugin, activity, statement)                     \
    do {                                                             \
        struct callback callback = callback_begin(plugin, activity); \
        statement;                                                   \
        callback_end(&callback);                                     \
    } while (0)

/* locate.c */

/* Whether this stands for an installed plug-in, and is no path. */
bool plugin_is_bare_name(const char *name);
/* Whether the call may load a plug-in that is not installed. */
bool plugin_allows_paths(const struct call *call, struct error *refusal);
/* What the configuration will call it; NULL with the call's error set if it is forbidden. */
char *plugin_choose_source(struct call *call, const char *typed);
/* The caller frees the path. NULL with the error set if there is no such file. */
char *plugin_find_file(const char *source, struct error *error);
void plugin_complete_installed(void *context, struct completions *completions);

/* plugin.c and reload.c */

/* The loaded plug-in that the call's NAME names; NULL with its error set if there is none. */
struct gr_plugin *plugin_named(struct call *call);
/* With `afresh` the file is read even if another node of this process has it loaded. */
bool plugin_load(struct call *call, const char *source, bool afresh);
void plugin_unload(struct gr_plugin *plugin);
/* Whether the plug-in's file, as it is by now, could take its place. */
bool plugin_check_successor(const struct gr_plugin *plugin, struct error *error);
bool plugin_run_reload(struct call *call);

/* library.c and variables.c */

/* Whether some node of this process has loaded the file. */
bool library_is_open(const char *path);
/* Lets the library run on when its file is overwritten. */
void library_detach(void *library);

/* A handle for dlsym and dlclose, or NULL. */
void *library_open(const char *path, struct error *error);
/* The same for a copy with variables of its own. The caller closes `*fd` after the handle. */
void *library_open_copy(const char *path, int *fd, struct error *error);
/* Whether it has static or global variables. `names` gets them, unless the file was stripped. */
bool library_has_variables(const char *path, struct text *names);

/* The files of api/ */

/* What the module's hooks of these names do for each plug-in. */
void plugin_list_config(struct gr_plugin *plugin, struct config *out);
void plugin_report_settling(const struct gr_plugin *plugin, struct settling *out);

/* The interface of that name, or NULL with the plug-in's error set. */
struct iface *plugin_iface(struct gr_plugin *plugin, const char *name);

/* Puts the descriptor's commands in the node's catalog. Warnings about them go to `call`. */
bool plugin_add_commands(struct gr_plugin *plugin, struct call *call);

/* A TOPIC_INTERFACE callback, with the struct plugins: routes end with their interface. */
void plugin_routes_follow(void *context, const struct event *event);
