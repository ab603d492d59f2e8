#!/usr/bin/env bash
# demo.sh [BUILD]: a short tour. It uses a state folder of its own, so it disturbs no other lab.
set -euo pipefail
cd "$(dirname "$0")/.."
build=${1:-build}
PATH=$(realpath "$build"):$PATH
GTOPO_DIR=$(mktemp -d)
export GTOPO_DIR
trap 'gtopo down >/dev/null 2>&1 || true; rm -rf "$GTOPO_DIR"' EXIT

say() {
    printf '\n# %s\n' "$1"
}

show() {
    printf '$ %s\n' "$*"
    "$@"
}

say "A small Internet: five autonomous systems, with BGP between them. Each node is a process."
show gtopo up topologies/examples/bgp-internet.yaml
show gtopo traceroute pc web

say "A router tells why a path lost: here a peer beats a provider."
show gtopo exec isp1 bgp show routes 198.51.100.0/24

say "Cut the link between the two peers, and the traffic climbs over the backbones."
show gtopo link isp1 isp2 down
# On a busy machine, routing may take longer than `link` waits for it.
for _ in $(seq 100); do
    gtopo verify >/dev/null 2>&1 && break
    sleep 0.05
done
show gtopo traceroute pc web

say "Hide a filter on the way, and ask what becomes of a connection."
show gtopo exec t2 class add http -dst -port 80 -prot tcp
show gtopo exec t2 filter add deny http
show gtopo why pc web --protocol tcp --port 80 || [ $? = 1 ]
show gtopo down

say "An experiment with timed events, the same on every run: RIP counts to infinity."
show gtopo play --virtual topologies/examples/count-to-infinity.yaml -o "$build/demo"

say "A hundred routers on a simulated clock, with every path checked."
echo '$ gtopo generate grid 10x10 | gtopo up --virtual -'
gtopo generate grid 10x10 | gtopo up --virtual -
show gtopo verify
show gtopo down

say "Open $build/demo/report.html for the experiment's plots, and docs/first-lab.md to go on."
