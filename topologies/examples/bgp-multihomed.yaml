# A customer with two providers, of which one is only a backup. Local preference steers the traffic
# that leaves. The traffic that comes in is steered by making the path through the backup look long.
#
#          core -- web
#         /    \
#      main    backup
#         \    /
#          shop -- pc
#
#   gtopo up bgp-multihomed.yaml
#   gtopo exec shop bgp show routes 198.51.100.0/24   # the backup loses on local_pref
#   gtopo exec core bgp show routes 192.0.2.0/24      # and here on as_path
#   gtopo link main shop down
#   gtopo traceroute pc web
name: bgp-multihomed
nodes:
  core: {as: 100}
  backup: {as: 20}
  main: {as: 10}
  shop:
    as: 65001
    config:
      - route-map LESS permit 10 set local-preference 10
      - route-map LONGER permit 10 set as-path prepend 65001 65001
      - bgp neighbor 10.0.20.1 route-map LESS in
      - bgp neighbor 10.0.20.1 route-map LONGER out
  pc: host
  web: host
links:
  - {ends: [core, main], relation: transit}
  - {ends: [core, backup], relation: transit}
  - {ends: [main, shop], relation: transit, subnet: 10.0.10.0/24}
  - {ends: [backup, shop], relation: transit, subnet: 10.0.20.0/24}
  - {ends: [shop, pc], subnet: 192.0.2.0/24}
  - {ends: [core, web], subnet: 198.51.100.0/24}
checks:
  - path: [pc, shop, main, core, web]
  - path: [web, core, main, shop, pc]
  - path: [main, core, backup]          # the customer carries nothing between its providers
