/*
 * A node's configuration, as a list of items. An item is a line that makes something, and what it
 * takes to remove or change that thing. `config show` prints the lines, and config_diff.h finds the
 * steps from one list to another.
 *
 * A module adds its items in an order in which a fresh node accepts them, whatever the order in
 * which the user typed them. Where `no LINE` undoes a line, one call is enough:
 *
 *     config_add(out, "ospf enable");
 *     config_undo(out, "ospf disable");
 *     config_open_block(out);
 *     config_add(out, "ospf network %s area %u", ...);
 *
 * Every function after config_add says more about the item that was added last.
 */
#pragma once

#include <stdbool.h>

#include "base/memory.h"
#include "base/text/text.h"

struct config_option {
    char *words; /* such as "-mtu 1400" */
    bool shown;
};

/* Each field is explained at the function that sets it. A string that was not given is NULL. */
struct config_item {
    char *line, *remark, *key, *undo, *modifier, *needs, *interface, *list;
    VECTOR(struct config_option) options;
    size_t block; /* one more than the index of the item whose block it is in; 0 for none */
    bool overwrites, permanent, implied, spares_routing;
};

/* It starts zeroed. */
struct config {
    VECTOR(struct config_item) items;
    size_t block; /* for the items to come */
};

void config_add(struct config *config, const char *format, ...) PRINTF_LIKE(2);

/* The line that removes it, if that is not `no LINE`. */
void config_undo(struct config *config, const char *format, ...) PRINTF_LIKE(2);
/* No line removes it. If it is in a block, it goes by making the whole block again. */
void config_permanent(struct config *config);

/* Its name in both configurations, by default its line. If the lines differ it is made again. */
void config_key(struct config *config, const char *format, ...) PRINTF_LIKE(2);
/* The same, for a line that replaces another of this key by itself, so nothing is removed first. */
void config_overwrites(struct config *config, const char *format, ...) PRINTF_LIKE(2);

/*
 * The items that follow are part of this one, as a protocol's interfaces are, and its undo removes
 * them too. Blocks nest, and end with their module at the latest.
 */
void config_open_block(struct config *config);
void config_close_block(struct config *config);
/* It must be removed before the earlier item that has this key is, and made again after it. */
void config_needs(struct config *config, const char *format, ...) PRINTF_LIKE(2);
/* It makes this interface. Every later line that has the name as a word needs it. */
void config_makes_interface(struct config *config, const char *name);
/*
 * Its line appends to a list whose order matters. Items are removed last first, so an undo may
 * give the item's present position.
 */
void config_in_list(struct config *config, const char *format, ...) PRINTF_LIKE(2);

/*
 * Options that can be changed in place, by a line that starts with the modifier. Give the same
 * ones in the same order every time; `shown` is false for one that is at its default.
 */
void config_modifier(struct config *config, const char *format, ...) PRINTF_LIKE(2);
void config_option(struct config *config, bool shown, const char *format, ...) PRINTF_LIKE(3);
/* Adds an item that every node has and that is only options, such as "rip timers". */
void config_add_options(struct config *config, const char *command);

/* Words for its line that are not compared, such as -force. They come before the options. */
void config_remark(struct config *config, const char *format, ...) PRINTF_LIKE(2);
/* Making the item before it makes this one too, so `config show` leaves it out. */
void config_implied(struct config *config);
/* It cannot keep a route from any router, so it does not excuse a table that is incomplete. */
void config_spares_routing(struct config *config);

/* Appends the whole line that makes an item, without a newline. */
void config_item_write(const struct config_item *item, struct text *out);
/* Appends the lines that bring a fresh node to this configuration. */
void config_write_lines(const struct config *config, struct text *out);
void config_free(struct config *config);
