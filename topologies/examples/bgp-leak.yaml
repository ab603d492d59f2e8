# A route leak. `small` buys transit from two providers, but has lost its policy. So it passes on
# to each what it hears from the other. They prefer a customer's path to a peer's, and send their
# traffic for each other through the small customer's thin lines.
#
#   pc -- west ===== east -- web
#            \      /
#             small
#
#   gtopo up bgp-leak.yaml
#   gtopo exec west bgp show routes 198.51.100.0/24   # the shorter path loses on local_pref
#   gtopo exec small bgp neighbor 10.0.1.1 relation provider
#   gtopo exec small bgp neighbor 10.0.2.1 relation provider
#   gtopo traceroute pc web                           # straight across again
name: bgp-leak
nodes:
  west: {as: 10}
  east: {as: 20}
  small:
    as: 65001
    config: [no bgp neighbor 10.0.1.1 relation, no bgp neighbor 10.0.2.1 relation]
  pc: host
  web: host
links:
  - {ends: [west, east], relation: peer}
  - {ends: [west, small], relation: transit, subnet: 10.0.1.0/24, rate: 2mbit}
  - {ends: [east, small], relation: transit, subnet: 10.0.2.0/24, rate: 2mbit}
  - {ends: [west, pc], subnet: 192.0.2.0/24}
  - {ends: [east, web], subnet: 198.51.100.0/24}
checks:
  - path: [pc, west, small, east, web]
