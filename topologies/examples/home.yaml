# A home network behind NAT. The provider has no route to 192.168.1.0/24, and needs none.
#
#   gtopo why pc server                  the translation, there and back
#   gtopo ping pc server -count 1
#   gtopo exec home nat show
#   gtopo exec web sink add 80 -tcp      a server behind the port forward
#   gtopo exec server tcpgen 203.0.113.2 -port 8080 -bytes 1000000
routing: none
nodes:
  pc: host
  web: host
  home:
    config:
      - route add -gw 203.0.113.1
      - nat outside eth2
      - nat forward tcp:8080:192.168.2.2:80
  provider:
  server: host
links:
  - [{node: pc, addr: 192.168.1.2/24}, {node: home, addr: 192.168.1.1/24}]
  - [{node: web, addr: 192.168.2.2/24}, {node: home, addr: 192.168.2.1/24}]
  - [{node: home, addr: 203.0.113.2/24}, {node: provider, addr: 203.0.113.1/24}]
  - [{node: provider, addr: 198.51.100.1/24}, {node: server, addr: 198.51.100.2/24}]
checks:
  - reach: [pc, server]
  - blocked: [server, pc]
