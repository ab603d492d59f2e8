# IPv4 and IPv6 side by side. IS-IS carries both, and a filter that names no address stops both.
# The LANs have subnets of their own choice, and the rest is handed out.
#
#   pc -- r1 --- r2 -- web
#           \   /
#            r3
#
#   gtopo up dual-stack.yaml
#   gtopo traceroute pc web --ipv6
#   gtopo exec r1 route show -6
#   gtopo link r1 r2 down
#   gtopo why pc web --ipv6           # by way of r3
name: dual-stack
ipv6: true
nodes:
  r1:
  r2:
    config:
      - class add telnet -dst -prot tcp -port 23
      - filter add deny telnet
  r3:
  pc: host
  web: host
links:
  - {ends: [pc, r1], subnet: [192.0.2.0/24, "2001:db8:a::/64"]}
  - {ends: [r2, {node: web, addr: [198.51.100.80/24, "2001:db8:b::80/64"]}]}
  - [r1, r2]
  - [r1, r3]
  - [r3, r2]
checks:
  - reach: [pc, web]
  - reach: {from: pc, to: web, family: ipv6}
  - path: {nodes: [pc, r1, r2, web], family: ipv6}
  - route: {node: r1, prefix: "2001:db8:b::/64", source: isis, via: r2}
  - blocked: {from: pc, to: "2001:db8:b::80", protocol: tcp, port: 23}
