/* The commands. Those without a dash use FRR's words, and `no` before one undoes it. */
#include "protocols/ospf/commands/commands.h"

#define SECONDS_MAX (UINT16_MAX * SECOND)
enum { COST_MAX = LS_INFINITY - 1, DELAY_MS_MAX = 600000 };

/* A command and its `no` form. */
#define UNDOABLE(grammar, undo, help, run, arguments)                     \
    {"ospf " grammar, help, run, arguments},                              \
    {                                                                     \
        "no ospf " undo, "Undo the command without 'no'.", run, arguments \
    }

/* clang-format off */
#define AREA_ARGUMENT {"AREA", ARG_WORD, "a number, or the same in dotted form; 0 is the backbone"}
#define IF_ARGUMENT {"IF", ARG_INTERFACE, "the interface"}
#define PRIORITY_ARGUMENT \
    {"PRIORITY", ARG_NUMBER, "the highest on a LAN becomes its DR, and 0 never; 1 by default", 0, UINT8_MAX}
#define LINK_COST_ARGUMENT {"COST", ARG_NUMBER, "by default the interface's metric", 1, LINK_COST_MAX}
#define HELLO_ARGUMENT {"HELLO", ARG_DURATION, "between hellos, in whole seconds", SECOND, SECONDS_MAX}
#define DEAD_ARGUMENT \
    {"DEAD", ARG_DURATION, "without a hello until a neighbour is given up; 0s for the default of four hellos", 0, SECONDS_MAX}
#define NUMBER_OPTION(words, help, meaning, min, max) \
    UNDOABLE(words " VALUE", words " [VALUE]", help, ospf_run_option, ARGUMENTS({"VALUE", ARG_NUMBER, meaning, min, max}))
/* clang-format on */

#define RANGE_OPTIONS "[ advertise | not-advertise ] [cost COST]"
#define NSSA_OPTIONS "[ no-summary | translate-candidate | translate-always | translate-never ]..."
#define DEFAULT_OPTIONS "[ always | metric METRIC | metric-type TYPE | route-map MAP ]..."
#define AREA_FILTER "( filter-list prefix LIST in|out | import-list LIST | export-list LIST )"
#define INTERVALS "hello-interval|dead-interval|retransmit-interval|transmit-delay"

const struct command ospf_commands[] = {
    {"ospf enable [-router-id ID]",
     "Start OSPF on this node. No interface takes part until 'ospf interface' or 'ospf network' "
     "names it.",
     ospf_run_enable,
     ARGUMENTS({"ID", ARG_IP, "by default the highest address of a loopback, else the highest"})},
    {"ospf disable", "Stop OSPF, withdraw its routes and forget its settings.", ospf_run_disable},
    {"no ospf enable", "The same as 'ospf disable'.", ospf_run_disable},
    UNDOABLE("router-id ID", "router-id [ID]", "Change the router ID, which restarts OSPF.",
             ospf_run_option, ARGUMENTS({"ID", ARG_IP, "unique among the routers"})),
    UNDOABLE("network PREFIX area AREA", "network PREFIX area AREA",
             "Run OSPF on every interface that has an address in a prefix.", ospf_run_network,
             ARGUMENTS({"PREFIX", ARG_PREFIX, "the longest that holds an address decides"},
                       AREA_ARGUMENT)),

    {"ospf interface ( all | IF ) [-area AREA] [ -p2p | -lan | -passive ] [-priority PRIORITY] "
     "[-cost COST] [-hello HELLO] [-dead DEAD]",
     "Run OSPF on an interface, in area 0 and as a LAN unless told otherwise. A passive one is "
     "advertised but sends no hellos. Settings that are left out stay as they were.",
     ospf_run_interface,
     ARGUMENTS(IF_ARGUMENT, AREA_ARGUMENT, PRIORITY_ARGUMENT, LINK_COST_ARGUMENT, HELLO_ARGUMENT,
               DEAD_ARGUMENT)},
    {"no ospf interface ( all | IF )", "Forget all OSPF settings of an interface.",
     ospf_run_interface, ARGUMENTS(IF_ARGUMENT)},
    UNDOABLE(
        "interface ( all | IF ) ( area AREA | cost COST | priority PRIORITY | " INTERVALS
        " SECONDS | network point-to-point|broadcast | passive | mtu-ignore | enable | disable )",
        "interface ( all | IF ) ( area [AREA] | cost [COST] | priority [PRIORITY] | " INTERVALS
        " [SECONDS] | network [point-to-point|broadcast] | passive | mtu-ignore | enable | disable "
        ")",
        "Change one setting of an interface, as FRR's 'ip ospf' does. Only 'area' and "
        "'enable' make OSPF run on it, and 'disable' overrules 'ospf network'.",
        ospf_run_interface_option,
        ARGUMENTS(IF_ARGUMENT, AREA_ARGUMENT, LINK_COST_ARGUMENT, PRIORITY_ARGUMENT,
                  {"SECONDS", ARG_NUMBER, "the time", 1, UINT16_MAX})),
    UNDOABLE("passive-interface ( default | IF )", "passive-interface ( default | IF )",
             "Send no hellos on an interface, or on any that is not excepted with 'no'.",
             ospf_run_passive_interface, ARGUMENTS(IF_ARGUMENT)),

    UNDOABLE("area AREA stub [no-summary]", "area AREA stub [no-summary]",
             "Give an area a default route in place of the external routes. With no-summary on its "
             "border routers, that also stands for all other areas.",
             ospf_run_area_type, ARGUMENTS(AREA_ARGUMENT)),
    UNDOABLE("area AREA nssa " NSSA_OPTIONS, "area AREA nssa " NSSA_OPTIONS,
             "Make an area a stub that may have external routes of its own.", ospf_run_area_type,
             ARGUMENTS(AREA_ARGUMENT)),
    UNDOABLE("area AREA default-cost COST", "area AREA default-cost [COST]",
             "Set the cost of the default route that a stub area or NSSA gets from this router.",
             ospf_run_area_default_cost,
             ARGUMENTS(AREA_ARGUMENT, {"COST", ARG_NUMBER, "1 by default", 0, COST_MAX})),
    UNDOABLE("area AREA [nssa] range PREFIX " RANGE_OPTIONS,
             "area AREA [nssa] range PREFIX " RANGE_OPTIONS,
             "Announce an area's networks within a prefix as one route, or not at all. With 'nssa' "
             "it is about the area's external routes.",
             ospf_run_area_range,
             ARGUMENTS(AREA_ARGUMENT, {"PREFIX", ARG_PREFIX, "the range"},
                       {"COST", ARG_NUMBER, "by default the highest of its parts", 0, COST_MAX})),
    UNDOABLE("area AREA " AREA_FILTER, "area AREA " AREA_FILTER,
             "Choose the summaries that go into an area, or out of it.", ospf_run_area_filter,
             ARGUMENTS(AREA_ARGUMENT,
                       {"LIST", ARG_WORD, "a prefix list for filter-list, else an access list"})),

    UNDOABLE(REDISTRIBUTE("| metric-type TYPE"), REDISTRIBUTE("| metric-type TYPE"),
             "Announce another source's routes as external ones, by default of type 2.",
             ospf_run_redistribute, REDISTRIBUTE_ARGUMENTS(COST_MAX)),
    UNDOABLE(
        "distribute-list LIST out SOURCE", "distribute-list LIST out SOURCE",
        "Redistribute only what an access list permits.", ospf_run_distribute_list,
        ARGUMENTS({"LIST", ARG_WORD, "the access list"},
                  {"SOURCE", ARG_CHOICE, "whose routes", .choices = redistribute_source_names})),
    UNDOABLE("default-information originate " DEFAULT_OPTIONS,
             "default-information originate " DEFAULT_OPTIONS,
             "Announce a default route while this router has one from elsewhere, or always.",
             ospf_run_default_information,
             ARGUMENTS({"METRIC", ARG_NUMBER, "10 by default, and 1 with 'always'", 0, COST_MAX},
                       {"TYPE", ARG_NUMBER, "1 adds the cost of the way to this router", 1, 2},
                       {"MAP", ARG_WORD, "a route map that may change or deny it"})),
    NUMBER_OPTION("default-metric", "Set the metric of redistributed routes that are given none.",
                  "20 by default", 0, COST_MAX),

    NUMBER_OPTION("distance", "Set the preference of OSPF's routes.", "110 by default", 1,
                  UINT8_MAX),
    NUMBER_OPTION("maximum-paths", "Limit the equal-cost next hops of a route.",
                  "16 by default, which is also the most that are used", 1, 256),
    NUMBER_OPTION("auto-cost reference-bandwidth",
                  "Scale the costs that come from the interfaces' metrics.",
                  "in Mbit/s; at the default of 100000 the cost is the metric", 1, 4294967),
    UNDOABLE("compatible rfc1583", "compatible rfc1583",
             "Choose among external routes by cost alone, whichever areas their paths cross.",
             ospf_run_option, NULL),
    UNDOABLE("max-metric router-lsa administrative", "max-metric router-lsa administrative",
             "Ask other routers to send traffic through this one only if they must.",
             ospf_run_option, NULL),

    {"ospf timers [-hello HELLO] [-dead DEAD] [-retransmit RETRANSMIT] [-refresh REFRESH] "
     "[-min-arrival ARRIVAL] [-spf-initial INITIAL] [-spf-short SHORT] [-spf-long LONG] "
     "[-spf-learn LEARN] [-spf-holddown HOLDDOWN]",
     "Change timers, or list them. The first three are for interfaces without their own. The SPF "
     "delays are those of RFC 8405.",
     ospf_run_timers,
     ARGUMENTS(
         HELLO_ARGUMENT, DEAD_ARGUMENT,
         {"RETRANSMIT", ARG_DURATION, "the longest wait for an answer", SECOND, SECONDS_MAX},
         {"REFRESH", ARG_DURATION, "between new copies of our LSAs", SECOND, 50 * MINUTE},
         {"ARRIVAL", ARG_DURATION, "the least between two copies that we accept", 0, 10 * MINUTE},
         {"INITIAL", ARG_DURATION, "from a first change to SPF", 0, 10 * MINUTE},
         {"SHORT", ARG_DURATION, "the same for changes soon after it", 0, 10 * MINUTE},
         {"LONG", ARG_DURATION, "the same in a storm", 0, 10 * MINUTE},
         {"LEARN", ARG_DURATION, "from a first change until it is a storm", 0, MINUTE},
         {"HOLDDOWN", ARG_DURATION, "without a change until a storm is over", 0, MINUTE})},
    UNDOABLE("timers ( throttle spf INITIAL SHORT LONG | lsa min-arrival ARRIVAL )",
             "timers ( throttle spf [INITIAL SHORT LONG] | lsa min-arrival [ARRIVAL] )",
             "Change timers in FRR's words, in milliseconds.", ospf_run_frr_timers,
             ARGUMENTS({"INITIAL", ARG_NUMBER, "as -spf-initial", 0, DELAY_MS_MAX},
                       {"SHORT", ARG_NUMBER, "as -spf-short", 0, DELAY_MS_MAX},
                       {"LONG", ARG_NUMBER, "as -spf-long", 0, DELAY_MS_MAX},
                       {"ARRIVAL", ARG_NUMBER, "as -min-arrival", 0, DELAY_MS_MAX})),
    {"ospf limits [-lsas COUNT]", "Change the size of the database, or show it.", ospf_run_limits,
     ARGUMENTS({"COUNT", ARG_NUMBER, "LSAs of all areas together", 1, 1 << 20})},

    {"ospf elect",
     "Elect the DR now on each LAN that still waits for other routers to start. gtopo does this "
     "once all have met.",
     ospf_run_elect},
    {"ospf spf", "Compute the routes now.", ospf_run_spf},
    {"ospf clear process|counters", "Restart OSPF with its settings, or zero its counters.",
     ospf_run_clear},
    {"ospf show", "Show the state of OSPF in brief, and its areas.", ospf_show_summary},
    {"ospf show interfaces", "List the interfaces that run OSPF, and why an adjacency fails.",
     ospf_show_interfaces, NULL, ospf_render_interfaces},
    {"ospf show neighbors", "List the neighbours.", ospf_show_neighbours},
    {"ospf show database", "List the LSAs.", ospf_show_database},
    {"ospf show database detail [ID]", "Show what LSAs say.", ospf_show_lsas,
     ARGUMENTS({"ID", ARG_IP, "a Link State ID, or the ID of the advertising router"}),
     ospf_render_lsas},
    {"ospf show routes", "Show OSPF's own table, with the type and area of each route.",
     ospf_show_routes, NULL, ospf_render_routes},
    {"ospf show counters", "Count packets, events, and refusals by reason.", ospf_show_counters},
    {0},
};
