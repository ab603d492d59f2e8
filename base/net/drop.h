/*
 * Why a packet went no further. The names are the keys of `stats -json`, so scripts rely on them;
 * the sentences explain them to users.
 */
#pragma once

#define DROP_REASONS(X)                                                                         \
    X(WIRE_MALFORMED, "wire_malformed", "the wire delivered something that is not a frame")     \
    X(WIRE_STRANGER, "wire_stranger", "it came from someone other than the wire's peer")        \
    X(WIRE_NO_PEER, "wire_no_peer", "nobody is at the other end of the wire")                   \
    X(WIRE_SEND_FAILED, "wire_send_failed", "the system refused to send it")                    \
    X(WIRE_BAD_OFFLOAD, "wire_bad_offload", "its offload request does not fit its headers")     \
    X(ETHER_TOO_SHORT, "ether_too_short", "the frame is shorter than an Ethernet header")       \
    X(ETHER_TOO_LONG, "ether_too_long", "the frame is longer than the interface's MTU allows")  \
    X(ETHER_OTHER_HOST, "ether_other_host", "the frame is addressed to another MAC")            \
    X(ETHER_BAD_SOURCE, "ether_bad_source", "the source MAC is a group address")                \
    X(ETHER_UNKNOWN_TYPE, "ether_unknown_type", "no protocol here handles its EtherType")       \
    X(INTERFACE_DOWN, "interface_down", "its interface is down or was deleted")                 \
    X(NO_CARRIER, "no_carrier", "its interface has no carrier")                                 \
    X(FILTER_DENIED, "filter_denied", "a filter rule denies it")                                \
    X(QUEUE_FULL, "queue_full", "its queue was full")                                           \
    X(QUEUE_DROP_FRONT, "queue_drop_front", "it was the oldest in a full dropfront queue")      \
    X(QUEUE_DROP_RANDOM, "queue_drop_random", "a full droponfull queue picked it")              \
    X(QUEUE_RED, "queue_red", "RED dropped it early")                                           \
    X(QUEUE_CODEL, "queue_codel", "CoDel dropped it to bring the delay down")                   \
    X(QUEUE_DELETED, "queue_deleted", "its queue was deleted or made smaller")                  \
    X(OUTPUT_QUEUE_FULL, "output_queue_full", "the link is slower than the traffic sent to it") \
    X(INBOX_FULL, "inbox_full", "the control thread is behind with its protocol's packets")     \
    X(LINK_LOSS, "link_loss", "the link's loss setting picked it")                              \
    X(BRIDGE_WRONG_VLAN, "bridge_wrong_vlan", "the port does not carry its VLAN")               \
    X(BRIDGE_SAME_PORT, "bridge_same_port", "its destination is on the port it came from")      \
    X(BRIDGE_NO_PORT, "bridge_no_port", "no other port of its VLAN is running")                 \
    X(BRIDGE_LINK_LOCAL, "bridge_link_local", "802.1D forbids relaying its destination MAC")    \
    X(STP_BLOCKED, "stp_blocked", "spanning tree has blocked the port")                         \
    X(STP_MALFORMED, "stp_malformed", "the BPDU is short, too old or of an unknown type")       \
    X(DHCP_MALFORMED, "dhcp_malformed", "the DHCP message is short, or its options are broken") \
    X(DHCP_POOL_FULL, "dhcp_pool_full", "every address of the DHCP pool is taken")              \
    X(DHCP_NO_POOL, "dhcp_no_pool", "no DHCP pool or relay here serves the client's network")   \
    X(DHCP_TOO_FAR, "dhcp_too_far", "it has passed too many DHCP relays")                       \
    X(ARP_MALFORMED, "arp_malformed", "the ARP packet is short, or not for IPv4 on Ethernet")   \
    X(ARP_BAD_SENDER, "arp_bad_sender", "its sender has a group MAC or an impossible address")  \
    X(ARP_DUPLICATE, "arp_duplicate", "its sender claims an address of this node")              \
    X(ARP_UNRESOLVED, "arp_unresolved", "the next hop did not answer ARP")                      \
    X(ARP_QUEUE_FULL, "arp_queue_full", "too many packets wait for the next hop's MAC")         \
    X(ARP_TABLE_FULL, "arp_table_full", "too many addresses were being resolved at once")       \
    X(ND_INVALID, "nd_invalid", "the ND or MLD message is malformed, or from beyond the link")  \
    X(ND_UNRESOLVED, "nd_unresolved", "the next hop did not answer neighbour solicitations")    \
    X(IP_TOO_SHORT, "ip_too_short", "the frame is shorter than an IP header")                   \
    X(IP_BAD_VERSION, "ip_bad_version", "its IP version is not that of its EtherType")          \
    X(IP_BAD_HEADER_LENGTH, "ip_bad_header_length", "its IP header length is impossible")       \
    X(IP_BAD_CHECKSUM, "ip_bad_checksum", "its IP header checksum is wrong")                    \
    X(IP_BAD_LENGTH, "ip_bad_length", "its total length does not fit its header or its frame")  \
    X(IP_BAD_OPTION, "ip_bad_option", "one of its IP options is malformed")                     \
    X(IP_SOURCE_ROUTE, "ip_source_route", "it carries a source route")                          \
    X(IP_MARTIAN_SOURCE, "ip_martian_source", "no other node can have its source address")      \
    X(IP_MARTIAN_DESTINATION, "ip_martian_destination", "its destination is reserved")          \
    X(IP_LINK_BROADCAST, "ip_link_broadcast", "a frame sent to a group MAC is not forwarded")   \
    X(IP_NOT_MEMBER, "ip_not_member", "nothing here has joined its multicast group")            \
    X(IP_NOT_FORWARDING, "ip_not_forwarding", "it is for another node, and forwarding is off")  \
    X(IP_NO_ROUTE, "ip_no_route", "no route covers its destination")                            \
    X(IP_BLACKHOLE, "ip_blackhole", "its route is a blackhole")                                 \
    X(IP_NO_SOURCE, "ip_no_source", "the node has no address to send it from")                  \
    X(IP_TTL_EXCEEDED, "ip_ttl_exceeded", "its time to live ran out")                           \
    X(IP_TOO_BIG, "ip_too_big", "it exceeds the MTU and may not be fragmented")                 \
    X(IP_BAD_FRAGMENT, "ip_bad_fragment", "the fragments of its packet overlap or disagree")    \
    X(IP_DUPLICATE_FRAGMENT, "ip_duplicate_fragment", "the same fragment had arrived before")   \
    X(IP_REASSEMBLY_TIMEOUT, "ip_reassembly_timeout", "the rest of its packet never came")      \
    X(IP_REASSEMBLY_FULL, "ip_reassembly_full", "too many fragments were waiting")              \
    X(IP_UNKNOWN_PROTOCOL, "ip_unknown_protocol", "nothing here handles its IP protocol")       \
    X(IP6_OFF, "ip6_off", "IPv6 does not run on its interface")                                 \
    X(IP6_NO_ZONE, "ip6_no_zone", "its destination is link-local, and no link is named")        \
    X(IP6_BEYOND_SCOPE, "ip6_beyond_scope", "link-local addresses are not forwarded")           \
    X(IP6_BAD_CHAIN, "ip6_bad_chain", "its extension headers are cut short, or too many")       \
    X(IP6_SPLIT_CHAIN, "ip6_split_chain", "its first fragment does not hold all its headers")   \
    X(IP6_BAD_FIELD, "ip6_bad_field", "the length or offset of the fragment is impossible")     \
    X(IP6_UNKNOWN_OPTION, "ip6_unknown_option", "it has an option that may not be skipped")     \
    X(CONNTRACK_FULL, "conntrack_full", "the table of connections is full")                     \
    X(NAT_TABLE_FULL, "nat_table_full", "the NAT's table of connections is full")               \
    X(NAT_NO_PORT, "nat_no_port", "the NAT found no free outside port for it")                  \
    X(NAT_NO_ADDRESS, "nat_no_address", "the NAT's outside interface has no address")           \
    X(NAT_UNSOLICITED, "nat_unsolicited", "it is from outside the NAT, and was not asked for")  \
    X(NAT_UNTRANSLATABLE, "nat_untranslatable", "it is damaged, or answers no NAT connection")  \
    X(PLUGIN_DROPPED, "plugin_dropped", "a plug-in dropped it")                                 \
    X(ICMP_MALFORMED, "icmp_malformed", "the ICMP message is too short for its type")           \
    X(ICMP_BAD_CHECKSUM, "icmp_bad_checksum", "its ICMP checksum is wrong")                     \
    X(ICMP_BROADCAST, "icmp_broadcast", "requests to a broadcast or a group are not answered")  \
    X(ICMP_UNKNOWN_TYPE, "icmp_unknown_type", "nothing here handles its ICMP type")             \
    X(ICMP_REDIRECT_IGNORED, "icmp_redirect_ignored",                                           \
      "only a host obeys a redirect, from its gateway")                                         \
    X(TCP_MALFORMED, "tcp_malformed", "its TCP header does not fit the packet")                 \
    X(TCP_BAD_CHECKSUM, "tcp_bad_checksum", "its TCP checksum is wrong")                        \
    X(TCP_NO_PORT, "tcp_no_port", "nothing listens on its TCP port")                            \
    X(UDP_BAD_LENGTH, "udp_bad_length", "its UDP length does not fit the packet")               \
    X(UDP_BAD_CHECKSUM, "udp_bad_checksum", "its UDP checksum is wrong")                        \
    X(UDP_NO_PORT, "udp_no_port", "nothing listens on its UDP port")

enum drop_reason {
    DROP_NONE,
#define DROP_ENUMERATOR(symbol, name, meaning) DROP_##symbol,
    DROP_REASONS(DROP_ENUMERATOR)
#undef DROP_ENUMERATOR
        DROP_REASON_COUNT
};

const char *drop_name(enum drop_reason reason);
const char *drop_meaning(enum drop_reason reason);
