# Two Linux hosts, and between them a slow link behind a large buffer. One TCP stream fills the
# buffer, and everything else then waits in it. bufferbloat.sh runs the experiment.
name: bufferbloat
routing: static
nodes:
  client: {kind: linux}
  server: {kind: linux}
  r1:
  r2:
links:
  - [client, r1]
  - ends: [r1, r2]
    rate: 10mbit
    delay: 5ms
    limit: 200    # a quarter of a second of full-sized packets
  - ends: [{node: r2, addr: 10.0.9.1/24}, {node: server, addr: 10.0.9.2/24}]
checks:
  - reach: [client, server]
  - path: [client, r1, r2, server]
