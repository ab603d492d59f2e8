#!/bin/sh
# Loads gtopo's AppArmor profile. An AppArmor older than 4.0 neither needs it nor can read it, so
# there it is disabled. Our link is relative, which tells it from one that aa-disable has made.
set -e
[ "$1" = configure ] || exit 0
profiles=${DPKG_ROOT:-}/etc/apparmor.d

if [ ! -e "$profiles/abi/4.0" ]; then
    mkdir -p "$profiles/disable"
    [ -L "$profiles/disable/gtopo" ] || ln -s ../gtopo "$profiles/disable/gtopo"
    exit 0
fi
[ "$(readlink "$profiles/disable/gtopo")" != ../gtopo ] || rm "$profiles/disable/gtopo"
if [ -z "${DPKG_ROOT:-}" ] && aa-enabled --quiet 2>/dev/null; then
    apparmor_parser --replace --skip-read-cache --write-cache "$profiles/gtopo" ||
        echo "warning: the AppArmor profile did not load, so linux nodes may not start" >&2
fi
