# A prefix hijack. The bank has 203.0.113.0/24, and the thief announces the half with the bank's
# server in it. The longer prefix wins wherever it is heard, however long its AS path is. Only
# `careful` refuses it, by a prefix list, and so its own users still reach the bank.
#
#   alice -- careless ===== careful -- bob
#               |             |
#             thief          bank -- server
#
#   gtopo up bgp-hijack.yaml
#   gtopo exec careless bgp show routes 203.0.113.10
#   gtopo why alice server                            # the packet ends at the thief
#   gtopo verify                                      # so this fails, with a black hole there
#   gtopo exec careful bgp explain 203.0.113.0/25
#   gtopo exec thief no bgp network 203.0.113.0/25    # and all is well again
name: bgp-hijack
nodes:
  careless: {as: 10}
  careful:
    as: 20
    config:
      - prefix-list SANE deny 203.0.113.0/24 le 32
      - prefix-list SANE permit 0.0.0.0/0 le 32
      - bgp neighbor 10.0.0.1 prefix-list SANE in
  bank: {as: 65001}
  thief: {as: 65066, announce: [203.0.113.0/25]}
  alice: host
  bob: host
  server: host
links:
  - {ends: [careless, careful], relation: peer, subnet: 10.0.0.0/24}
  - {ends: [careless, thief], relation: transit}
  - {ends: [careful, bank], relation: transit}
  - [{node: bank, addr: 203.0.113.254/24}, {node: server, addr: 203.0.113.10/24}]
  - [careless, alice]
  - [careful, bob]
checks:
  - blocked: [alice, server]
  - reach: [alice, bob]
  - path: [bob, careful, bank, server]
