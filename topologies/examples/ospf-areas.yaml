# OSPF with three areas. a, b and c share the backbone's LAN. Area 2 is totally stubby, so its
# router gets only a default route, and w1 brings in a route from outside OSPF.
#
#   pc -- w1 -- a --+-- b -- e1 -- server
#          \        |
#           w2 ---- c
#
#   gtopo up ospf-areas.yaml
#   gtopo exec a ospf show interfaces      # a was given priority, and is the DR
#   gtopo exec b ospf show routes
#   gtopo exec e1 route show
#   gtopo why c pc                         # through area 1, although the backbone is shorter
name: ospf-areas
routing: ospf
nodes:
  a: {config: [ospf interface eth0 -priority 10]}
  b: {config: [ospf area 2 stub no-summary]}
  c:
  w1:
    config:
      - route add -net 203.0.113.0/24 -blackhole
      - ospf redistribute static
  w2:
  e1: {config: [ospf area 2 stub]}
  pc: host
  server: host
links:
  - [a, b, c]
  - {ends: [a, w1], area: 1}
  - {ends: [c, w2], area: 1, metric: 30}
  - {ends: [w1, w2], area: 1}
  - {ends: [b, e1], area: 2}
  - [pc, w1]
  - [server, e1]
checks:
  - reach: [pc, server]
  - path: [c, w2, w1, pc]
