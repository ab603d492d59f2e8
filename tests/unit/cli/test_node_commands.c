/* The commands that every node has, on a simulated clock. */
#include <unistd.h>

#include "base/system/files.h"
#include "base/text/json.h"
#include "cli/commands/modules.h"
#include "tests/unit/support/command.h"
#include "tests/unit/support/simulation.h"
#include "tests/unit/support/test.h"

static struct node *plain_node(struct simulation *sim)
{
    return simulation_node(
        sim, "r1", MODULE_LIST(&general_module, &ifconfig_module, &stats_module, &monitor_module));
}

TEST(mod_changes_only_what_it_is_given)
{
    struct simulation *sim = simulation_new();
    struct node *node = plain_node(sim);
    struct iface *iface = cable_iface(simulation_probe(sim, node, "10.0.0.1/24"), 0);
    command_run(node, "ifconfig mod eth0 -rate 10mbit -delay 20ms -loss 1%% -qdisc codel -seed 7");
    command_run(node, "ifconfig mod eth0 -delay 5ms -addr 10.0.0.9");

    const struct impairment *link = &iface->config.impairment;
    CHECK_INT(link->rate.per_second, 10000000);
    CHECK_INT(link->delay, 5 * MILLISECOND);
    CHECK_NEAR(link->loss, 0.01, 1e-12);
    CHECK_TEXT(discipline_names[link->discipline], "codel");
    CHECK_INT(link->seed, 7);
    CHECK_TEXT(PREFIX4_TEXT(iface_prefix4(iface)), "10.0.0.9/24");

    command_error(node, "ifconfig mod eth0 -mtu 1400 -addr 224.0.0.1");
    CHECK_INT(iface->config.mtu, 1500);
    CHECK_CONTAINS(command_error(node, "ifconfig mod eth0"), "say what to change");
    simulation_free(sim);
}

TEST(trunks_take_lists_and_ranges)
{
    struct simulation *sim = simulation_new();
    struct node *node = plain_node(sim);
    simulation_probe(sim, node, NULL);
    command_run(node, "ifconfig mod eth0 -trunk 4094,10,11,20-22");
    CHECK_CONTAINS(command_run(node, "ifconfig show verbose"), "trunk: 10, 11, 20, 21, 22, 4094\n");
    CHECK_CONTAINS(command_run(node, "ifconfig"), "-trunk 10,11,20-22,4094\n");
    const char *bad[] = {"0", "4095", "10,", "20-10", "1-2-3", "ten"};
    for (size_t i = 0; i < ARRAY_SIZE(bad); i++)
        CHECK_CONTAINS(command_error(node, "ifconfig mod eth0 -trunk %s", bad[i]), "-trunk takes");
    simulation_free(sim);
}

TEST(wire_options_must_fit_together)
{
    static const char *const cases[][2] = {
        {"eth0", "needs a wire"},
        {"eth0 -ring a -tap b", "contradicts"},
        {"eth0 -ring a -dstport 5", "-dstport is only for"},
        {"eth0 -ring a -hostloopback", "-hostloopback is only for -slirp"},
        {"eth0 -dstip 127.0.0.1 -dstport 5", "-srcport is missing"},
        {"eth0 -vxlan 5", "-dstip is missing"},
    };
    struct simulation *sim = simulation_new();
    struct node *node = plain_node(sim);
    for (size_t i = 0; i < ARRAY_SIZE(cases); i++)
        CHECK_CONTAINS(command_error(node, "ifconfig add %s", cases[i][0]), cases[i][1]);
    CHECK(gnet_next(node, NULL) == NULL);
    simulation_free(sim);
}

TEST(changed_settings_are_part_of_the_configuration)
{
    struct simulation *sim = simulation_new();
    struct node *node = plain_node(sim);
    CHECK_TEXT(command_run(node, "config show"), "");
    command_run(node, "set MTU 1400");
    CHECK_INT(json_get_integer(command_json(node, "get mtu"), "mtu"), 1400);
    CHECK_TEXT(command_run(node, "config show"), "set mtu 1400\n");
    CHECK_CONTAINS(command_run(node, "set verbose ?"), "how much is logged");
    CHECK_CONTAINS(command_error(node, "set verbsoe 1"), "did you mean 'verbose'?");
    CHECK_CONTAINS(command_error(node, "set verbose 7"), "from 0 to 6");
    simulation_free(sim);
}

TEST(help_comes_from_the_declarations)
{
    struct simulation *sim = simulation_new();
    struct node *node = plain_node(sim);
    CHECK_CONTAINS(command_run(node, "help"), "\nInterfaces\n  ifconfig add NAME ...  ");
    CHECK_TEXT(command_run(node, "help ifc del"),
               "ifconfig del IF\n"
               "  Remove an interface with its subinterfaces, and close its wire.\n"
               "    IF           an interface\n");
    CHECK_CONTAINS(command_error(node, "help ifcnofig"), "did you mean 'ifconfig'?");
    simulation_free(sim);
}

TEST(help_looks_past_optional_words)
{
    static const struct command commands[] = {
        {"lamp on", "Light it."},
        {"[no] lamp [very [very]] bright", "Turn it up."},
        {0},
    };
    static const struct module lamp_module = {"Lamps", .commands = commands};
    struct simulation *sim = simulation_new();
    struct node *node = simulation_node(sim, "r1", MODULE_LIST(&general_module, &lamp_module));
    const char *bright = "[no] lamp [very [very]] bright\n  Turn it up.\n";
    CHECK_CONTAINS(command_run(node, "help lamp"), bright);
    CHECK_TEXT(command_run(node, "help lamp bright"), bright);
    CHECK_TEXT(command_run(node, "help no lamp"), bright);
    CHECK_TEXT(command_run(node, "complete \"help [\""), "");
    CHECK_CONTAINS(command_run(node, "?"), "  lamp               on, very\n");
    simulation_free(sim);
}

TEST(echo_is_the_shells)
{
    struct simulation *sim = simulation_new();
    struct node *node = plain_node(sim);
    CHECK_TEXT(command_run(node, "echo -ne \"\\033]0;r1\\007\""), "\033]0;r1\a");
    CHECK_TEXT(command_run(node, "echo -e -n 'a\\tb\\x41\\q\\'"), "a\tbA\\q\\");
    CHECK_TEXT(command_run(node, "echo $HOME `id` a\\n"), "$HOME `id` a\\n\n");
    CHECK_TEXT(command_run(node, "echo"), "\n");
    simulation_free(sim);
}

TEST(stats_explains_drops_and_balances)
{
    struct simulation *sim = simulation_new();
    struct node *node = plain_node(sim);
    struct cable *cable = simulation_probe(sim, node, NULL);
    const uint8_t frame[60] = {0xff, 0xff, 0xff, 0xff, 0xff, 0xff, 2, 0, 0, 0, 0, 1, 0x12, 0x34};
    cable_inject(cable, frame, sizeof frame);
    simulation_settle(sim);

    const char *text = command_run(node, "stats");
    CHECK_CONTAINS(text, "1  ether_unknown_type  no protocol here handles its EtherType\n");
    CHECK_CONTAINS(text, "1 received + 0 originated = 0 sent + 0 delivered + 1 dropped + 0 queued");
    command_run(node, "stats clear");
    const json_t *stats = command_json(node, "stats");
    CHECK_INT(json_object_size(json_object_get(stats, "drops")), 0);
    CHECK_INT(json_get_integer(json_array_get(json_object_get(stats, "interfaces"), 0), "rx_bytes"),
              0);
    simulation_free(sim);
}

TEST(monitor_filters_by_key_and_counts_what_a_slow_reader_misses)
{
    struct simulation *sim = simulation_new();
    struct node *node = plain_node(sim);
    simulation_probe(sim, node, NULL);
    simulation_probe(sim, node, NULL);
    struct running_command *monitor = command_start(node, "monitor interface eth1 -json");
    command_run(node, "ifconfig mod eth1 -metric 20");
    command_run(node, "ifconfig mod eth0 -metric 30");
    CHECK_TEXT(json_get_text(command_reply(monitor), "old", ""), "10");
    CHECK_TEXT(json_get_text(command_reply(monitor), "new", ""), "20");

    monitor->congested = true;
    for (int metric = 1; metric <= 3; metric++)
        command_run(node, "ifconfig mod eth1 -metric %d", metric);
    monitor->congested = false;
    session_drained(monitor->session);
    CHECK_INT(json_get_integer(command_reply(monitor), "missed"), 3);

    command_stop(monitor);
    CHECK(!chain_has_subscribers(&node->events[TOPIC_INTERFACE]));
    CHECK_CONTAINS(command_error(node, "monitor rotue"), "did you mean 'route'?");
    simulation_free(sim);
}

static void count_firing(void *context)
{
    ++*(int *)context;
}

TEST(a_sourced_file_gives_way_to_timers_and_can_be_stopped)
{
    struct text lines = {0};
    for (int i = 0; i < 20000; i++)
        text_append(&lines, "set verbose 0\n");
    char path[] = "/tmp/grouter-test-XXXXXX";
    int fd = mkstemp(path);
    REQUIRE(fd >= 0 && write_all(fd, lines.bytes, lines.length));
    close(fd);
    text_free(&lines);

    struct simulation *sim = simulation_new();
    struct node *node = plain_node(sim);
    struct running_command *source = command_start(node, "source %s", path);
    unlink(path);
    node_step(node);

    int firings = 0;
    struct timer timer;
    timer_init(&timer, node->timers, count_firing, &firings);
    timer_start(&timer, MILLISECOND);
    sim->clock.now += SECOND;
    node_step(node);
    CHECK_INT(firings, 1);
    CHECK(!source->ended);

    command_stop(source);
    CHECK_CONTAINS(source->error.text, "stopped after line");
    simulation_free(sim);
}
