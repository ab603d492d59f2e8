# A real Linux host that reaches the outside world through the lab, without root.
#
#     pc1 -- r1 -- gateway -- (your machine's network)
#             |
#            h1
#
#     gtopo run pc1 -- ip route
#     gtopo run pc1                   (a shell: try curl or traceroute)
nodes:
  pc1: {kind: linux}
  h1: {kind: host}
  r1:
  gateway: {kind: nat}
links:
  - [pc1, r1]
  - [h1, r1]
  - [r1, gateway]
checks:
  - reach: [pc1, h1]
  - reach: [h1, pc1]
  - path: [pc1, r1, gateway]
