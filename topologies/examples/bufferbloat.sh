#!/bin/sh
# Sends a TCP stream through a 10 Mbit/s link, under taildrop and then under CoDel, and pings
# beside it. Needs gtopo and iperf3 on PATH.
#
# usage: bufferbloat.sh [SECONDS]    for each stream; 10 unless given
set -eu

seconds=${1:-10}
case $seconds in
'' | *[!0-9]* | 0* | [12])
    echo "usage: $0 [SECONDS], where SECONDS is 3 or more" >&2
    exit 2
    ;;
esac
if ! command -v iperf3 >/dev/null; then
    echo "error: iperf3 is missing; install the package of that name" >&2
    exit 2
fi

lab() {
    verb=$1
    shift
    gtopo "$verb" --lab bufferbloat "$@"
}

round_trips() {
    lab ping r1 server -count "$1" -interval 100ms | tail -n 1
}

# The kernel lists a listening socket with its port in hexadecimal: 5201 is 1451.
start_server() {
    lab run server -- iperf3 --server --one-off >/dev/null &
    until lab run server -- grep -qs ':1451 [0:]* 0A' /proc/net/tcp /proc/net/tcp6; do
        kill -0 $!
        sleep 0.1
    done
}

experiment() {
    printf '\n== %s\n' "$1"
    lab exec r1 ifconfig mod eth1 -qdisc "$1"
    start_server
    # Reno keeps growing until it loses a packet, and every kernel offers it.
    lab run client -- iperf3 --client 10.0.9.2 --time "$seconds" --congestion reno --format m |
        grep receiver &
    sleep 2 # past TCP's slow start
    lab exec r1 queue stats clear
    round_trips $(((seconds - 2) * 8))
    lab exec r1 queue stats | grep -e '^NAME' -e '^out:eth1'
    wait
}

gtopo up "$(dirname "$0")/bufferbloat.yaml"
trap 'lab down' EXIT
trap 'exit 130' INT TERM

printf '\n== idle\n'
round_trips 4
experiment taildrop
experiment codel
echo
