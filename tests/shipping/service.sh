#!/bin/bash
# In a booted root with a network of its own: the life of the package, from installing to purging.
set -euo pipefail
# shellcheck source=tests/shipping/common.sh
source /steps/common.sh

config=/etc/meter2mqtt/config.toml
login=(-u gateway -P secret)
trap '(($? == 0)) || journalctl --no-pager -n 60 -u meter2mqtt -u meters' EXIT

property() { systemctl show --value --property "$1" meter2mqtt; }
has() { [[ $(property "$1") == "$2" ]]; }
logged() { prints "$1" journalctl --quiet --output cat --unit meter2mqtt "${@:2}"; }

# A simulated adapter, whose node belongs to dialout as udev would have it.
plug_in() {
  systemd-run --quiet --collect --unit meters meter2mqtt simulate --serial /dev/ttyMETER --baud 38400 \
    janitza-umg96pa:1 janitza-umg96pa:2
  wait_until "the adapter" test -c /dev/ttyMETER
  chown root:dialout /dev/ttyMETER
  chmod 660 /dev/ttyMETER
}

add_device() {
  printf '[[device]]\nname = "%s"\nbus = "line"\nslave_id = %s\nmodel = "janitza-umg96pa"\n' "$1" "$2" >>$config
}

wait_until "the broker" systemctl is-active mosquitto
mosquitto_passwd -b -c /etc/mosquitto/passwords gateway secret
chown mosquitto /etc/mosquitto/passwords
printf 'listener 1883 127.0.0.1\npassword_file /etc/mosquitto/passwords\n' >/etc/mosquitto/conf.d/login.conf
systemctl restart mosquitto

echo "-- install"
apt-get -q install -y --no-install-recommends /packages/*-1_*.deb
expect "the unit is enabled" has UnitFileState enabled
expect "it is not started without meters" has ActiveState inactive
expect "the unedited config does not start, even with no credentials" not systemctl start meter2mqtt
expect "its exit status is 78" has ExecMainStatus 78
expect "and it is not restarted" has SubState failed
wait_until "the reason, as an error" logged "nothing to poll" --priority err

echo "-- readings"
install -d -m 700 /etc/credstore
(umask 077 && echo secret >/etc/credstore/meter2mqtt.password)
sed -i -E 's/^# (username|password_file) /\1 /' $config
printf '[[bus]]\nname = "line"\nserial = "/dev/ttyMETER"\nbaud = 38400\n' >>$config
add_device main 1
systemctl start meter2mqtt
pid=$(property MainPID)
expect "it runs unprivileged" test "$(stat -c %u "/proc/$pid")" -ne 0
expect "and under a system call filter" grep -Eq '^Seccomp:\s2' "/proc/$pid/status"
wait_until "the status without an adapter" has StatusText "0 of 1 device online"
plug_in
wait_until "a reading" reading_arrives main "${login[@]}"
wait_until "the status" has StatusText "1 of 1 device online"
expect "the log has priorities and no time stamp" logged '^meter2mqtt \S+ polls 1 device' --priority info..info
expect "the state is in its folder" prints . ls /var/lib/meter2mqtt/
systemd-analyze security --threshold=20 meter2mqtt | tail -n 1

echo "-- replug"
systemctl stop meters
wait_until "the device to go offline" has StatusText "0 of 1 device online"
plug_in
wait_until "a reading" reading_arrives main "${login[@]}"

echo "-- reload"
add_device second 2
systemctl reload meter2mqtt
wait_until "a reading of the new device" reading_arrives second "${login[@]}"
wait_until "the status" has StatusText "2 of 2 devices online"
echo "nonsense" >>$config
expect "reloading a bad config fails" not systemctl reload meter2mqtt
wait_until "the mistake's line in the log" logged "config.toml:$(wc -l <$config)" --priority err
sed -i '$d' $config
expect "readings go on" reading_arrives second "${login[@]}"
expect "it is still the first process" has MainPID "$pid"

echo "-- watchdog"
kill -STOP "$pid"
wait_until "a restart" has NRestarts 1
expect "the watchdog was the cause" logged "Watchdog timeout"
wait_until "a reading" reading_arrives main "${login[@]}"

echo "-- upgrade"
pid=$(property MainPID)
cp $config /tmp/config.toml
touch /var/lib/meter2mqtt/kept
apt-get -q install -y --no-install-recommends /packages/*-2_*.deb
expect "the config is kept" cmp $config /tmp/config.toml
expect "the state is kept" test -e /var/lib/meter2mqtt/kept
expect "the daemon is restarted" not has MainPID "$pid"
wait_until "a reading" reading_arrives main "${login[@]}"

echo "-- remove and purge"
journalctl --no-pager --unit meter2mqtt
systemctl stop meters
apt-get -q remove -y meter2mqtt
expect "removing stops it" not pgrep --exact meter2mqtt
expect "it says offline" prints '^offline$' mosquitto_sub "${login[@]}" -t meter2mqtt/main/availability -C 1 -W 5
expect "removing keeps the config" cmp $config /tmp/config.toml
apt-get -q purge -y meter2mqtt
expect "purging leaves only the administrator's password" \
  test "$(find /etc /usr /var -name 'meter2mqtt*')" = /etc/credstore/meter2mqtt.password
