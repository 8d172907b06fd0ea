# shellcheck shell=bash
# What the steps of scripts/test-shipping share.

fail() {
  echo "FAILED: $*" >&2
  exit 1
}

# expect WHAT COMMAND...
expect() {
  "${@:2}" || fail "$1"
  echo "ok: $1"
}

# wait_until WHAT COMMAND...: for at most $patience seconds.
wait_until() {
  local deadline=$((SECONDS + ${patience:-90}))
  until "${@:2}" >/dev/null 2>&1; do
    ((SECONDS < deadline)) || fail "waited in vain for $1"
    sleep 0.2
  done
  echo "ok: waited for $1"
}

not() {
  ! "$@"
}

# prints PATTERN COMMAND...: whether a line of the command's output matches.
prints() {
  grep -Eq -- "$1" <<<"$("${@:2}")"
}

# reading_arrives DEVICE [MOSQUITTO_SUB OPTION...]
reading_arrives() {
  prints '"frequency":[0-9]' mosquitto_sub -h 127.0.0.1 -t "meter2mqtt/$1/live" -C 1 -W 5 "${@:2}"
}
