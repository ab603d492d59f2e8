# RIP counts to infinity. When r1 loses the server's network, r2 hears of it before r3 does, and
# believes r3's old offer. That rumour then circles the triangle, one higher at each router, until
# it reaches 16. Split horizon stops only loops of two routers.
#
#     server -- r1 -- r2
#                \   /
#          (slow) r3 -- pc
#
#     gtopo play --virtual count-to-infinity.yaml -o report      (see "Route metrics")
name: count-to-infinity
routing: rip
nodes:
  server: host
  r1:
  r2:
  r3:
  pc: host
links:
  - {ends: [r1, server], subnet: 10.0.9.0/24}
  - {ends: [r1, r2], delay: 10ms}
  - {ends: [r2, r3], delay: 10ms}
  - {ends: [r1, r3], delay: 300ms}
  - [r3, pc]
events:
  - {at: 0s, do: ping pc server -count 30 -interval 100ms}
  - {at: 1s, do: link r1 server down}
checks:
  - reach: [pc, r1]
