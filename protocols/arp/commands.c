/* The `arp` commands, which the neighbour table carries out. */
#include "protocols/neighbour/commands.h"
#include "protocols/arp/state.h"

#define NEIGHBOUR_ARGUMENTS                                   \
    {"IP", ARG_IP, "the neighbour's address"},                \
    {                                                         \
        "IF", ARG_INTERFACE, "the interface that leads to it" \
    }

const struct command arp_commands[] = {
    {"arp show [-ip IP] [-dev IF]", "List the neighbours, and the seconds that each has left.",
     neighbour_run_show, ARGUMENTS(NEIGHBOUR_ARGUMENTS)},
    {"arp add -ip IP -mac MAC [-dev IF | -unbound]",
     "Add an entry that never expires or changes. With -unbound, or if the address is on no link, "
     "the first interface that needs it takes it.",
     neighbour_run_add, ARGUMENTS(NEIGHBOUR_ARGUMENTS, {"MAC", ARG_MAC, "its MAC"})},
    {"arp del [-ip IP] [-dev IF | -unbound]",
     "Delete one entry, those of an interface, or all. -unbound picks those that have no "
     "interface.",
     neighbour_run_del, ARGUMENTS(NEIGHBOUR_ARGUMENTS)},
    {"arp resolve IP [-dev IF]", "Find a neighbour's MAC, asking for it if it is not known.",
     neighbour_run_resolve, ARGUMENTS(NEIGHBOUR_ARGUMENTS)},
    {0},
};
