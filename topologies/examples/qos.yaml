# Three kinds of traffic compete for a router that forwards 10 Mbit/s.
#
#   gtopo up topologies/examples/qos.yaml
#   gtopo exec phone pktgen 10.0.9.2 -port 5060 -tos 184 -size 200 -rate 1mbit -time 20s &
#   gtopo exec tv pktgen 10.0.9.2 -port 8000 -size 1400 -rate 20mbit -time 20s &
#   gtopo exec backup pktgen 10.0.9.2 -port 9000 -size 300 -rate 20mbit -time 20s &
#   gtopo exec r1 queue stats -watch
#
# Voice asks for less than its share and gets it at once; video and bulk split the rest 3:1 by
# bytes. Compare "gtopo exec r1 spolicy set rr", which counts packets, and fifo and priority.
name: qos
routing: static
nodes:
  phone: {kind: host}
  tv: {kind: host}
  backup: {kind: host}
  server:
    kind: host
    config:
      - sink add 5060
      - sink add 8000
      - sink add 9000
  r1:
    config:
      - class add voice -dst ( -dscp 46 )
      - class add video -dst ( -port 8000-8099 -prot udp )
      - class add bulk -dst ( -port 9000-9099 -prot udp )
      - queue add voice taildrop -size 16 -weight 4
      - queue add video taildrop -size 64 -weight 3
      - queue add bulk taildrop -weight 1
      - spolicy set wfq -rate 10mbit
links:
  - [phone, r1]
  - [tv, r1]
  - [backup, r1]
  - ends: [{node: r1, addr: 10.0.9.1/24}, {node: server, addr: 10.0.9.2/24}]
checks:
  - reach: [phone, server]
  - reach: [tv, server]
  - path: [backup, r1, server]
