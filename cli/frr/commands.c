/* The commands that a user of vtysh types first. */
#include "cli/frr/reader.h"
#include "cli/frr/show/show.h"
#include "protocols/routing/policy/policy.h"

static bool run_vtysh(struct call *call)
{
    call_progress(call, "This console takes 'show ip route', 'configure terminal' and the like "
                        "as they are.\n");
    return true;
}

/* Asks for `start`, followed by the word that the user gave for `name`, if any. */
static bool ask_with(struct call *call, const char *start, const char *name, const char *end)
{
    struct text word = {0};
    if (call_has(call, name))
        frr_append_word(&word, call_text(call, name, ""));
    bool answered = frr_ask(call, "%s %s %s", start, text_string(&word), end);
    text_free(&word);
    return answered;
}

static bool show_policy(struct call *call)
{
    const char *kind = "as-path-list";
    for (unsigned i = 0; i < POLICY_KIND_COUNT; i++)
        if (call_has(call, policy_kind_names[i]))
            kind = policy_kind_names[i];
    return ask_with(call, word_printf("%s show", kind).text, "NAME", "");
}

static bool show_isis(struct call *call)
{
    return frr_ask(call, call_has(call, "neighbor") || call_has(call, "neighbors")
                             ? "isis show neighbors"
                         : call_has(call, "database")  ? "isis show database"
                         : call_has(call, "interface") ? "isis show interfaces"
                                                       : "isis show");
}

static bool clear_bgp(struct call *call)
{
    struct word how = word_printf("%s %s", call_has(call, "soft") ? "soft" : "",
                                  call_has(call, "in")    ? "in"
                                  : call_has(call, "out") ? "out"
                                                          : "");
    return ask_with(call, "bgp clear", "PEER", how.text);
}

static bool clear_ospf(struct call *call)
{
    return frr_ask(call, "ospf clear process");
}

static const struct argument arguments[] = {
    {"PREFIX", ARG_ANY_PREFIX, "a prefix, or an address within one"},
    {"IF", ARG_INTERFACE, "only this interface"},
    {"ID", ARG_IP, "a Link State ID"},
    {"ROUTER", ARG_IP, "a router ID"},
    {"PEER", ARG_WORD, "a neighbour's address; for clear, * is all"},
    {"NEIGHBOR", ARG_WORD, "only the neighbour of this address"},
    {"NAME", ARG_WORD, "only the one of this name"},
    {0},
};

#define SHOW_BGP "show (ip bgp | bgp [ipv4|ipv6 [unicast]])"
#define LSA_SOURCE "[self-originate | adv-router ROUTER]"

static const struct command commands[] = {
    {"configure [terminal]", "Take the lines that follow as FRR's, until 'end'.",
     frr_run_configure},
    {"config|conf terminal", "The same as 'configure terminal'.", frr_run_configure},
    {"vtysh", "Do nothing: this console takes FRR's commands already.", run_vtysh},
    {"show running-config", "Show the configuration of routing in FRR's words.",
     frr_show_running_config, NULL, frr_render_running_config},
    {"show ip|ipv6 route [kernel|connected|static|rip|ospf|isis|bgp | PREFIX]",
     "List the routes, or show those to one prefix.", frr_show_route, arguments, frr_render_route},
    {"show [ip] interface|interfaces brief", "List the interfaces.", frr_show_interface, NULL,
     frr_render_interface_brief},
    {"show interface|interfaces [IF]", "Show the interfaces.", frr_show_interface, arguments,
     frr_render_interface},

    {"show ip rip", "List RIP's routes.", frr_show_rip, NULL, frr_render_rip},
    {"show ip rip status", "Show RIP's timers, interfaces and neighbours.", frr_show_rip_status,
     NULL, frr_render_rip_status},

    {"show ip ospf", "Show OSPF's areas.", frr_show_ospf, NULL, frr_render_ospf},
    {"show ip ospf neighbor", "List OSPF's neighbours.", frr_show_ospf, NULL,
     frr_render_ospf_neighbours},
    {"show ip ospf interface [IF]", "Show OSPF's interfaces.", frr_show_ospf, arguments,
     frr_render_ospf_interfaces},
    {"show ip ospf route", "Show OSPF's own table.", frr_show_ospf, NULL, frr_render_ospf_routes},
    {"show ip ospf database " LSA_SOURCE, "List the LSAs.", frr_show_ospf_database, arguments,
     frr_render_ospf_database},
    {"show ip ospf database router|network|summary|asbr-summary|external|nssa-external "
     "[ID] " LSA_SOURCE,
     "Show what the LSAs of one type say.", frr_show_ospf_database, arguments,
     frr_render_ospf_lsas},
    {"clear ip ospf process", "Restart OSPF.", clear_ospf},

    {SHOW_BGP " [neighbors PEER routes|received-routes|advertised-routes]",
     "List BGP's paths, or those of one neighbour.", frr_show_bgp, arguments, frr_render_bgp_table},
    {SHOW_BGP " PREFIX", "Show the paths to one prefix.", frr_show_bgp, arguments,
     frr_render_bgp_paths},
    {SHOW_BGP " summary", "List BGP's neighbours.", frr_show_bgp_neighbours, NULL,
     frr_render_bgp_summary},
    {SHOW_BGP " neighbors [NEIGHBOR]", "Show BGP's neighbours.", frr_show_bgp_neighbours, arguments,
     frr_render_bgp_neighbours},
    {"clear [ip] bgp PEER [soft] [in|out]", "Start BGP's sessions again, or only their exchange.",
     clear_bgp, arguments},

    {"show isis neighbor|neighbors|database|interface|summary", "The same as 'isis show'.",
     show_isis},
    {"show (route-map | ip|ipv6 prefix-list|access-list | bgp community-list|as-path-access-list) "
     "[NAME]",
     "Show lists or route maps, with their hits.", show_policy, arguments, policy_render},
    {0},
};

const struct module frr_module = {.title = "FRR's commands", .commands = commands};
