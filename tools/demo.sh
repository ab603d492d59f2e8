#!/usr/bin/env bash
# A tour of a four-router lab. It uses a state folder of its own, so it disturbs no other lab.
set -euo pipefail
cd "$(dirname "$0")/.."
PATH=$PWD/build:$PATH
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

say "Two hosts and a ring of four routers, which find their routes with IS-IS."
show gtopo up topologies/examples/demo.yaml
show gtopo ping h1 h2 -count 3 -interval 100ms

say "The cheapest way crosses all four routers."
show gtopo traceroute h1 h2

say "Cut a link, and the routers take the other way."
show gtopo link r2 r3 down
for _ in $(seq 100); do
    gtopo verify >/dev/null 2>&1 && break
    sleep 0.05
done
show gtopo traceroute h1 h2

say "Every packet passed through these queues."
show gtopo exec r1 queue stats
show gtopo down

say "To go on by yourself: build/gtopo up topologies/examples/demo.yaml, and docs/first-lab.md."
