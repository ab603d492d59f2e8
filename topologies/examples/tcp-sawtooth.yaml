# TCP's sawtooth. Reno widens its window by one segment each round trip, until the queue at the slow
# link overflows. Then it halves the window and starts to climb again.
#
#     sender -- r1 == r2 -- receiver
#
#     gtopo play --virtual tcp-sawtooth.yaml -o report      (then try -cc cubic, or limit: 5)
name: tcp-sawtooth
routing: static
nodes:
  sender: host
  r1:
  r2:
  receiver: {kind: host, config: [sink add 9000 -tcp]}
links:
  - [sender, r1]
  - {ends: [r1, r2], rate: 10mbit, delay: 20ms, limit: 30}
  - [r2, receiver]
events:
  - {at: 0s, do: sender tcpgen receiver -cc reno -time 12s}
checks:
  - reach: {from: sender, to: receiver, protocol: tcp, port: 9000, listening: true}
