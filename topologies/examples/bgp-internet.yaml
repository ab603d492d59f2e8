# A small Internet. Two backbones peer, and each has a customer. The two customers peer as well, and
# one has a customer of its own. AS 100 has two routers, which run OSPF and iBGP.
#
#      t1a -- t1b ===== t2          === peers
#       |               |           |   the upper one is the provider
#      isp1 ========== isp2
#       |               |
#     campus -- pc     web
#
#   gtopo up bgp-internet.yaml
#   gtopo exec isp1 bgp show routes 198.51.100.0/24   # a peer's path beats a provider's
#   gtopo link isp1 isp2 down
#   gtopo traceroute pc web                           # over the backbones
name: bgp-internet
routing: ospf
nodes:
  t1a: {as: 100}
  t1b: {as: 100}
  t2: {as: 200}
  isp1: {as: 10}
  isp2: {as: 20}
  campus: {as: 1}
  pc: host
  web: host
links:
  - [t1a, t1b]
  - {ends: [t1b, t2], relation: peer}
  - {ends: [t1a, isp1], relation: transit}
  - {ends: [t2, isp2], relation: transit}
  - {ends: [isp1, isp2], relation: peer}
  - {ends: [isp1, campus], relation: transit}
  - {ends: [campus, pc], subnet: 192.0.2.0/24}
  - {ends: [isp2, web], subnet: 198.51.100.0/24}
checks:
  - path: [pc, campus, isp1, isp2, web]
  - path: [t1a, t1b, t2, isp2, web]     # isp1 does not carry its provider's traffic to a peer
