# BGP path hunting. When the origin is cut off, the bad news climbs the chain of providers slowly.
# The watcher buys transit from all of them. Each time that it loses a path it tries the next longer
# one, which is just as dead, and it gives up only when none is left.
#
#     origin -- a -- b -- c -- d
#                \   |    |   /
#                  watcher
#
#     gtopo play --virtual bgp-path-hunting.yaml -o report      (see "What the events printed")
name: bgp-path-hunting
nodes:
  origin: {as: 1, announce: [100.0.0.0/8]}
  a: {as: 10, announce: []}
  b: {as: 20, announce: []}
  c: {as: 30, announce: []}
  d: {as: 40, announce: []}
  watcher: {as: 99}
links:
  - {ends: [a, origin], relation: transit}
  - {ends: [b, a], relation: transit, delay: 200ms}
  - {ends: [c, b], relation: transit, delay: 200ms}
  - {ends: [d, c], relation: transit, delay: 200ms}
  - {ends: [a, watcher], relation: transit}
  - {ends: [b, watcher], relation: transit}
  - {ends: [c, watcher], relation: transit}
  - {ends: [d, watcher], relation: transit}
events:
  - {at: 0s, do: watcher bgp show routes 100.0.0.0/8}
  - {at: 1s, do: link a origin down}
  - {at: 1100ms, do: watcher bgp show routes 100.0.0.0/8}
  - {at: 1300ms, do: watcher bgp show routes 100.0.0.0/8}
  - {at: 1500ms, do: watcher bgp show routes 100.0.0.0/8}
  - {at: 1700ms, do: watcher bgp show routes 100.0.0.0/8}
  - {at: 3s, do: link a origin up}
checks:
  - route: {node: watcher, prefix: 100.0.0.0/8, source: bgp, via: a}
