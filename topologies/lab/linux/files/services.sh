#!/bin/sh
# Stands in for systemctl, service and the scripts in /etc/init.d on a linux node, which has no
# systemd. A server is known by its pid file, since other nodes run programs of the same name.

PATH=$PATH:/usr/sbin:/sbin

need() {
    [ -x "$1" ] && return
    echo "$service is not installed; it comes with Debian's package $2" >&2
    return 5
}

pid_files() {
    case $service in
    apache2) echo /run/apache2/apache2.pid ;;
    frr) echo /run/frr/*.pid ;;
    *) echo "/run/$service/$service.pid" "/run/$service.pid" ;;
    esac
}

running() {
    for file in $(pid_files); do
        pid=$(cat "$file" 2>/dev/null) && grep -qs '^State:.[^Z]' "/proc/$pid/status" && return
    done
    return 1
}

stopped() {
    ! running
}

await() {
    for _ in $(seq 200); do
        "$@" && return
        sleep 0.05
    done
    return 1
}

start_apache2() {
    need /usr/sbin/apache2 apache2 || return
    mkdir -p /run/apache2 /run/lock/apache2 /var/log/apache2
    APACHE_STARTED_BY_SYSTEMD=true /usr/sbin/apache2ctl start && await running
}

# A lab has its own root zone, which the real root's key cannot vouch for. Labs that were written
# for BIND 9.11 also have options that later versions refuse. Only the node's own files change.
start_named() {
    need /usr/sbin/named bind9 || return
    mkdir -p /run/named /var/cache/bind
    sed -i -E 's/\b(dnssec-(enable|lookaside)|additional-from-[a-z]*|filter-aaaa[a-z0-9-]*)[^;]*;//' \
        /etc/bind/named.conf*
    if ! grep -rqs dnssec-validation /etc/bind/named.conf*; then
        sed -i 's/^[[:space:]]*options[[:space:]]*{/& dnssec-validation no;/' /etc/bind/named.conf*
    fi
    /usr/sbin/named -n 1 -L /var/log/named.log && return
    tail -n 3 /var/log/named.log >&2
    named-checkconf >&2
    return 1
}

start_dnsmasq() {
    need /usr/sbin/dnsmasq dnsmasq || return
    mkdir -p /run/dnsmasq /var/lib/misc /etc/dnsmasq.d
    /usr/sbin/dnsmasq -x /run/dnsmasq/dnsmasq.pid -7 /etc/dnsmasq.d,.dpkg-dist,.dpkg-old,.dpkg-new
}

start_frr() {
    need /usr/lib/frr/zebra frr || return
    mkdir -p /run/frr /var/log/frr /var/lib/frr /etc/frr
    touch /etc/frr/vtysh.conf
    wanted=$(sed -n 's/^\([a-z0-9]*d\)=["'\'']*yes.*/\1/p' /etc/frr/daemons 2>/dev/null)
    for daemon in mgmtd zebra staticd $wanted; do
        if [ -x "/usr/lib/frr/$daemon" ] && [ ! -e "/run/frr/$daemon.pid" ]; then
            "/usr/lib/frr/$daemon" -d -A 127.0.0.1 || return
        fi
    done
    [ ! -s /etc/frr/frr.conf ] || vtysh -b || true
}

start() {
    running && return
    stop
    "start_$service"
}

stop() {
    for file in $(pid_files); do
        ! running || kill "$(cat "$file" 2>/dev/null)" 2>/dev/null
    done
    await stopped || return
    # shellcheck disable=SC2046
    rm -f $(pid_files)
}

# Any other service is left to its own script.
delegate() {
    if [ ! -x "/etc/init.d/$service" ]; then
        echo "$service: command not found in /etc/init.d" >&2
        return 5
    fi
    SYSTEMCTL_SKIP_REDIRECT=1 "/etc/init.d/$service" "$1"
}

act() {
    service=${1%.service}
    [ "$service" != bind9 ] || service=named
    case $service:$2 in
    *:enable | *:disable) return ;;
    apache2:* | named:* | dnsmasq:* | frr:*) ;;
    *) delegate "$2"; return ;;
    esac
    case $2 in
    start | stop) "$2" ;;
    restart | reload | force-reload) stop && start ;;
    status | is-active) running && echo active && return; echo inactive; return 3 ;;
    *) echo "'$2' is none of start, stop, restart, reload and status" >&2; return 2 ;;
    esac
}

systemctl() {
    action='' now='' result=0
    case " $* " in *" --now "*) now=yes ;; esac
    for word in "$@"; do
        case $word:$action:$now in
        -*) ;;
        enable::yes) action=start ;;
        disable::yes) action=stop ;;
        *::*) action=$word ;;
        *) act "$word" "$action" || result=$? ;;
        esac
    done
    return "$result"
}

case ${0##*/} in
systemctl) systemctl "$@" ;;
service) act "$1" "$2" ;;
*) act "${0##*/}" "$1" ;;
esac
