#!/bin/bash
# In a bare root: the README's two commands, which must install all that they need.
set -euo pipefail
# shellcheck source=tests/shipping/common.sh
source /steps/common.sh

shows_reading_or_ends() {
  grep -q '^meter2mqtt/[^/]*/live {' /tmp/messages || ! kill -0 "$demo"
}

scripts/run >/tmp/messages &
demo=$!
patience=7200 wait_until "scripts/run to build and start" shows_reading_or_ends
expect "it shows readings" grep -m 1 '/live {' /tmp/messages
kill -TERM "$demo"
expect "it stops with status 0" wait "$demo"
expect "it leaves nothing running" not grep -qsxE 'mosquitto|mosquitto_sub|meter2mqtt' /proc/[0-9]*/comm

read -ra options <<<"$CTEST_OPTIONS"
scripts/test "${options[@]}"
