#!/bin/sh
set -e
[ "$1" != purge ] || rm -f "${DPKG_ROOT:-}/etc/apparmor.d/disable/gtopo"
