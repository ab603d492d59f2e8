/*
 * Command lines, run on a whole node with a simulated clock. The session is confined to a folder
 * that cannot exist, so no line reaches a file or opens a wire.
 */
#include "base/command/grammar.h"
#include "cli/commands/modules.h"
#include "cli/control/session.h"
#include "cli/grammar/complete.h"
#include "grouter/modules.h"
#include "tests/fuzz/fuzz.h"
#include "tests/unit/support/simulation.h"

enum { LINES_MAX = 8, STEPS_PER_LINE = 4 };

/* Compiling them anew would be most of an input's time. */
static struct grammars grammars;

static void ignore_offer(struct completions *completions, const char *name)
{
    (void)completions;
    (void)name;
}

/* A refusal says why, on one line. */
static void check_end(void *context, enum outcome outcome, const char *error)
{
    ++*(unsigned *)context;
    if (outcome == OUTCOME_REFUSED && (!error || !error[0] || strpbrk(error, "\r\n\033")))
        abort();
}

static void run_line(struct simulation *sim, struct node *node, struct session *session,
                     const char *line)
{
    session_run(session, line);
    for (int step = 0; step < STEPS_PER_LINE && session_busy(session); step++) {
        sim->clock.now += 100 * MILLISECOND;
        node_step(node);
    }
    session_interrupt(session);
}

int LLVMFuzzerTestOneInput(const uint8_t *bytes, size_t length)
{
    struct simulation *sim = simulation_new();
    struct node *node = simulation_node(sim, "r1", grouter_modules());
    *general_log_stream(node) = NULL;
    simulation_probe(sim, node, "10.0.0.1/24");

    unsigned lines = 0, ends = 0;
    struct session_peer peer = {session_discard_output, check_end, .context = &ends};
    struct session *session = session_new(node, peer, NULL);
    session_confine(session, &(struct confinement){.lab_folder = "/dev/null/lab"});
    session_state(session)->shared_grammars = &grammars;

    struct text input = {0};
    text_append_bytes(&input, bytes, length);
    for (char *rest = input.bytes; rest && lines < LINES_MAX;) {
        const char *line = strsep(&rest, "\n");
        if (!rest) /* the last alone, since completion compiles the grammars for itself */
            complete_line(node, NULL, line, &(struct completions){ignore_offer});
        run_line(sim, node, session, line);
        if (ends != ++lines)
            abort();
    }
    text_free(&input);
    session_free(session);
    simulation_free(sim);
    return 0;
}

void fuzz_seeds(void (*add)(const void *bytes, size_t length))
{
    static const char *const seeds[] = {
        "ifconfig add lo -addr 1.1.1.1\nifconfig show verbose\nconfig show -json",
        "ifconfig mod eth0 -rate 10 mbit -delay 5ms -loss 1% -qdisc red\nping -2 10.0.0.2",
        "ifconfig mod eth0 -addr 0.0.0.0 -trunk 1,5-9\nifconfig down eth0\nifconfig del eth0",
        "route add -net 10.1.0.0/16 -gw 10.0.0.2\nroute show\nroute del 0\ntraceroute 10.1.0.1",
        "arp add -ip 10.0.0.2 -mac 02:00:00:00:00:02\npktgen 10.0.0.2 -count 9\nstats",
        "class add a -src ( -net 10.0/16 -port 1-9 )\nqueue add a red -size 9\nfilter add deny a",
        "spolicy set wfq -rate 1mbit\nqueue stats -csv\nexplain 10.0.0.2 -size 2000 -df",
        "isis enable\nisis interface all -p2p\nisis show\nrip enable\nrip interface eth0",
        "set verbose 2\nget\nhelp route add\necho -ne \"\\033a\" 'b'\nroute ?\nmonitor route 1/8",
        "ospf enable\nospf interface all -area 1\nospf area 1 nssa\nospf show database detail",
        "bgp enable 1\nbgp neighbor 10.0.0.2 remote-as 2\nbgp network 9.0.0.0/8\nbgp show routes",
        "prefix-list p permit 9.0.0.0/8 le 24\npolicy test prefix-list p 9.1.0.0/16\npolicy show",
        "route-map m permit 1 set community 1:2 additive\nrip redistribute static route-map m",
        "ipv6 enable eth0\nipv6 advertise eth0\nping fe80::1%eth0 -count 1\nnd show",
        "nat outside eth0\nnat forward tcp:80:10.1.0.2:80\ndhcp serve eth0\nstp enable\nnat show",
        "tcpgen 10.0.0.2 -bytes 9000\ntcp show\nshow ip route\nshow running-config",
        "configure terminal\nrouter ospf\nnetwork 10.0.0.0/8 area 0\nend\nshow ip ospf neighbor",
    };
    for (size_t i = 0; i < ARRAY_SIZE(seeds); i++)
        add(seeds[i], strlen(seeds[i]));
}
