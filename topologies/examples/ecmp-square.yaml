# Two paths of equal cost. Each flow keeps to one of them.
#
#            +- north -+
#     h1 -- west      east -- h2
#            +- south -+
#
#     gtopo exec west route show
#     gtopo traceroute h1 h2        (each run is a new flow)
nodes:
  h1: {kind: host}
  h2: {kind: host}
  west:
  north:
  south:
  east:
links:
  - [h1, west]
  - [west, north]
  - [west, south]
  - [north, east]
  - [south, east]
  - [east, h2]
checks:
  - reach: [h1, h2]
  - reach: [north, south]
  - path: [h1, west, north]
  - path: [h1, west, south]
