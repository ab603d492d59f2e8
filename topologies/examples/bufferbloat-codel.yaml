# Bufferbloat, without CoDel and then with it. An upload fills the large buffer at the slow link, and
# every ping has to wait behind it. CoDel keeps the queue short, and the link stays as busy.
#
#     client -- r1 == r2 -- server
#
#     gtopo play --virtual bufferbloat-codel.yaml -o report
name: bufferbloat-codel
routing: static
nodes:
  client: host
  r1:
  r2:
  server: {kind: host, config: [sink add 9000 -tcp]}
links:
  - [client, r1]
  - ends: [r1, r2]
    rate: 10mbit
    delay: 5ms
    limit: 200    # a quarter of a second of full-sized packets
  - [r2, server]
events:
  - {at: 0s, do: client ping server -count 200 -interval 100ms}
  - {at: 1s, do: client tcpgen server -time 8s}
  - {at: 10s, do: link r1 r2 set qdisc=codel}
  - {at: 11s, do: client tcpgen server -time 8s}
checks:
  - reach: [client, server]
