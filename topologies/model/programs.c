#include "topologies/model/programs.h"

#include <string.h>

#include "base/text/suggest.h"

static const struct {
    const char *name, *package;
    bool is_service;
} programs[] = {
    {"apache2", "apache2", true},
    {"bind9", "bind9", true},
    {"bird", "bird2", true},
    {"dnsmasq", "dnsmasq", true},
    {"frr", "frr", true},
    {"haproxy", "haproxy", true},
    {"isc-dhcp-server", "isc-dhcp-server", true},
    {"named", "bind9", true},
    {"networking", "ifupdown", true},
    {"nginx", "nginx", true},
    {"quagga", "frr", true},
    {"radvd", "radvd", true},
    {"ssh", "openssh-server", true},
    {"zebra", "frr", true},
    {"a2enmod", "apache2"},
    {"a2ensite", "apache2"},
    {"apache2ctl", "apache2"},
    {"apachectl", "apache2"},
    {"arp", "net-tools"},
    {"arping", "iputils-arping"},
    {"bird6", "bird2"},
    {"brctl", "bridge-utils"},
    {"bridge", "iproute2"},
    {"conntrack", "conntrack"},
    {"curl", "curl"},
    {"dhclient", "isc-dhcp-client"},
    {"dhcpd", "isc-dhcp-server"},
    {"dhcrelay", "isc-dhcp-relay"},
    {"dig", "bind9-dnsutils"},
    {"ebtables", "iptables"},
    {"ethtool", "ethtool"},
    {"host", "bind9-host"},
    {"hping3", "hping3"},
    {"ifconfig", "net-tools"},
    {"ip", "iproute2"},
    {"ip6tables", "iptables"},
    {"iperf", "iperf"},
    {"iperf3", "iperf3"},
    {"iptables", "iptables"},
    {"iptables-legacy", "iptables"},
    {"iptables-restore", "iptables"},
    {"links", "links"},
    {"lynx", "lynx"},
    {"mtr", "mtr-tiny"},
    {"nc", "netcat-openbsd"},
    {"netstat", "net-tools"},
    {"nft", "nftables"},
    {"nmap", "nmap"},
    {"nslookup", "bind9-dnsutils"},
    {"openvpn", "openvpn"},
    {"ping", "iputils-ping"},
    {"python3", "python3"},
    {"rndc", "bind9"},
    {"route", "net-tools"},
    {"scapy", "python3-scapy"},
    {"socat", "socat"},
    {"ss", "iproute2"},
    {"sshd", "openssh-server"},
    {"sysctl", "procps"},
    {"tc", "iproute2"},
    {"tcpdump", "tcpdump"},
    {"telnet", "telnet"},
    {"traceroute", "traceroute"},
    {"tshark", "tshark"},
    {"vtysh", "frr"},
    {"wg", "wireguard-tools"},
    {"wget", "wget"},
};

const char *program_package(const char *name)
{
    for (size_t i = 0; i < ARRAY_SIZE(programs); i++)
        if (strcmp(programs[i].name, name) == 0)
            return programs[i].package;
    return NULL;
}

const char *service_like(const char *name)
{
    struct suggestion suggestion = {.typed = name};
    if (program_package(name))
        return name;
    for (size_t i = 0; i < ARRAY_SIZE(programs); i++)
        if (programs[i].is_service)
            suggestion_offer(&suggestion, programs[i].name);
    return suggestion.best;
}
