# A campus: VLANs, spanning tree, DHCP and NAT together.
#
#   staff --- east ---- west --- student        VLAN 10 is the staff's, and VLAN 20 the students'.
#               \       /                       The switches form a loop, so they run spanning tree.
#                 core                          gw routes between the VLANs on one trunk, lends
#                  |                            addresses in both, and translates them on the way
#                  gw --- isp --- web           out. isp has no route to the private networks.
#
#   gtopo exec west stp show          gtopo exec gw dhcp show          gtopo exec gw nat show
#   gtopo why student web             gtopo link core west down
name: campus
routing: none
nodes:
  core: {kind: switch, config: [stp enable -priority 4096]}
  east: switch
  west: switch
  staff: host
  student: host
  gw:
    config:
      - route add -net 0.0.0.0/0 -gw 198.51.100.1
      - nat outside eth1
      - dhcp reserve 02:00:00:00:00:aa 192.168.10.50
  isp: router
  web: host
links:
  - {ends: [core, east], trunk: [10, 20]}
  - {ends: [core, west], trunk: [10, 20]}
  - {ends: [east, west], trunk: [10, 20]}
  - {ends: [gw, core], trunk: [10, 20]}
  - ends: [{node: staff, mac: "02:00:00:00:00:aa"}, east]
    vlan: 10
    subnet: 192.168.10.0/24
    dhcp: true
  - {ends: [student, west], vlan: 20, subnet: 192.168.20.0/24, dhcp: true}
  - {ends: [isp, gw], subnet: 198.51.100.0/24}
  - {ends: [isp, web], subnet: 203.0.113.0/24}
checks:
  - path: [staff, gw, student]
  - reach: [staff, web]
  - reach: [student, web]
  - blocked: [web, student]
