/* The one list of what a node is made of. A module comes after those that it uses. */
#include "grouter/modules.h"

#include "cli/commands/modules.h"
#include "cli/commands/qos/qos.h"
#include "cli/commands/recordings.h"
#include "cli/frr/frr.h"
#include "packetcore/observe/printer.h"
#include "plugins/loader/plugin.h"
#include "protocols/arp/arp.h"
#include "protocols/bgp/bgp.h"
#include "protocols/bridge/bridge.h"
#include "protocols/conntrack/conntrack.h"
#include "protocols/dhcp/dhcp.h"
#include "protocols/gnc/gnc.h"
#include "protocols/icmp/icmp.h"
#include "protocols/ip/ip.h"
#include "protocols/isis/isis.h"
#include "protocols/nat/nat.h"
#include "protocols/nd/nd.h"
#include "protocols/ospf/ospf.h"
#include "protocols/rip/rip.h"
#include "protocols/routing/policy/policy.h"
#include "protocols/routing/rib/rib.h"
#include "protocols/stp/stp.h"
#include "protocols/tcp/tcp.h"
#include "protocols/traffic/traffic.h"
#include "protocols/udp/udp.h"

const struct module *const *grouter_modules(void)
{
    static const struct module *const modules[] = {
        /* the packet core's commands */
        &printers_module, &general_module, &ifconfig_module, &stats_module, &qos_module,
        /* the IP stack */
        &rib_module, &arp_module, &ip_module, &icmp_module, &nd_module, &udp_module, &tcp_module,
        &conntrack_module, &nat_module,
        /* tools */
        &ping_module, &traceroute_module, &gnc_module, &gnc_tcp_module, &explain_module,
        &pktgen_module, &tcpgen_module, &sink_module,
        /* switching, routing and plug-ins */
        &bridge_module, &stp_module, &dhcp_module, &policy_module, &rip_module, &isis_module,
        &ospf_module, &bgp_module, &plugin_module,
        /* watching */
        &capture_module, &trace_module, &monitor_module,
        /* the words of FRR, for all of the above */
        &frr_module, &service_module, NULL};
    return modules;
}
