# A ring of four routers. The direct link from r1 to r4 costs more than the three others together.
#
#   h1 - r1 - r2 - r3 - r4 - h2
#         \____________/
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
  - [r2, r3]
  - [r3, r4]
  - {ends: [r1, r4], metric: 50}
  - [r4, h2]
checks:
  - reach: [h1, h2]
  - path: [h1, r1, r2, r3, r4, h2]
