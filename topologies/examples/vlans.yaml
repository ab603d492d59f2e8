# Three VLANs on two switches. Only a router joins one VLAN to another: it has a leg in staff (10)
# and in students (20), and none in guests (30).
#
#     staff1, student1, guest1 -- sw1 ==trunk== sw2 -- staff2, student2, guest2
#                                 | |
#                                 r1
#
#     gtopo exec sw1 mac show
#     gtopo stop r1                   (staff and students no longer meet)
nodes:
  sw1: {kind: switch}
  sw2: {kind: switch}
  r1:
  staff1: {kind: host}
  staff2: {kind: host}
  student1: {kind: host}
  student2: {kind: host}
  guest1: {kind: host}
  guest2: {kind: host}
links:
  - {ends: [sw1, sw2], trunk: [10, 20, 30]}
  - {ends: [r1, sw1], vlan: 10, subnet: 10.10.0.0/24}
  - {ends: [r1, sw1], vlan: 20, subnet: 10.20.0.0/24}
  - {ends: [staff1, sw1], vlan: 10}
  - {ends: [staff2, sw2], vlan: 10}
  - {ends: [student1, sw1], vlan: 20}
  - {ends: [student2, sw2], vlan: 20}
  - {ends: [guest1, sw1], vlan: 30, subnet: 10.30.0.0/24}
  - {ends: [guest2, sw2], vlan: 30}
checks:
  - path: [staff1, staff2]
  - path: [student1, student2]
  - path: [staff2, r1, student2]
  - reach: [guest1, guest2]
  - blocked: [guest1, staff1]
