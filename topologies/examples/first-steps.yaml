# Two hosts and four routers, with a short way and a long way between them.
#
#     h1 -- r1 -- r2 -- r4 -- h2
#            \         /
#             +- r3 --+     (metric 20)
#
#     gtopo traceroute h1 h2
#     gtopo link r1 r2 down
#     gtopo traceroute h1 h2
nodes:
  h1: {kind: host}
  h2: {kind: host}
  r1:
  r2:
  r3:
  r4:
links:
  - [h1, r1]
  - [r1, r2]
  - [r2, r4]
  - {ends: [r1, r3], metric: 20}
  - {ends: [r3, r4], metric: 20}
  - [r4, h2]
checks:
  - reach: [h1, h2]
  - path: [h1, r1, r2, r4, h2]
