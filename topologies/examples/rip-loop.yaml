# Five RIP routers in a ring, with timers fifteen times faster than the standard's.
#
#     h1 -- r1 -- r2 -- r3 -- h2
#            |           |
#           r5 --------- r4
#
#     gtopo exec r1 rip show database
#     gtopo link r2 r3 set loss=100%      (a silent failure: the routes must time out)
#     gtopo exec r1 monitor route
routing: rip
timers: {update: 2s, timeout: 12s, garbage: 8s}
nodes:
  h1: {kind: host}
  h2: {kind: host}
  r1:
  r2:
  r3:
  r4:
  r5:
links:
  - [h1, r1]
  - [r1, r2]
  - [r2, r3]
  - [r3, r4]
  - [r4, r5]
  - [r5, r1]
  - [r3, h2]
checks:
  - reach: [h1, h2]
  - path: [h1, r1, r2, r3, h2]
