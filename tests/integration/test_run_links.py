"""The daemon on real pseudo-terminals and sockets that misbehave."""

import fcntl
import os
import termios

import pytest

from support.process import OBEY_PERMISSIONS
from support.site import FAST, bus, device, is_offline, is_online, umg96pa
from support.waiting import wait_until

LIVE = "meter2mqtt/main/live"
AVAILABILITY = "meter2mqtt/main/availability"


def simulated(simulator, tmp_path, flags, *faults):
    """One still UMG 96-PA. Returns the simulator and tables that poll it fast."""
    flags = [tmp_path / "line" if flag == "PATH" else flag for flag in flags]
    meters = simulator("--still", *flags, *(f"--fault={fault}" for fault in faults), "janitza-umg96pa")
    tables = meters.tables.replace("[[device]]", 'timeout = "150ms"\n[[device]]') + FAST
    return meters, tables


@pytest.mark.parametrize(
    "flags, faults",
    [
        (
            ["--serial", "PATH", "--baud", 115200],
            ["echo", "noise:0.2", "pieces=30ms:0.1", "bad_checksum:0.05", "late=200ms:0.02", "too_few:0.02"],
        ),
        (
            ["--serial", "PATH", "--baud", 115200, "--framing", "ascii"],
            ["noise:0.2", "bad_checksum:0.05", "truncated:0.02"],
        ),
        (["--framing", "rtu"], ["late=200ms:0.03", "wrong_unit:0.02", "close:0.03"]),
        (
            [],
            [
                "late=200ms:0.02",
                "wrong_transaction:0.02",
                "duplicate:0.1",
                "pieces=30ms:0.1",
                "heartbeat:0.02",
                "bad_header:0.02",
                "busy:0.05",
            ],
        ),
    ],
    ids=["rtu", "ascii", "rtu-over-tcp", "tcp"],
)
def test_faults_give_no_wrong_value(simulator, daemon, subscriber, tmp_path, flags, faults):
    meters, tables = simulated(simulator, tmp_path, flags, *faults)
    daemon.start(tables)
    readings = subscriber.wait_for_count("meter2mqtt/+/live", 15, lambda message: None not in message.json.values(), 90)
    held = meters.values("janitza-umg96pa")["live"]
    for reading in readings + subscriber.messages("meter2mqtt/+/live"):
        assert {key: value for key, value in reading.json.items() if value not in (None, held.get(key))}.keys() == {
            "time",
            "seq",
        }
    assert meters.stats()["faults"] > 0


def test_the_silence_is_kept_on_a_busy_line(simulator, daemon, subscriber, tmp_path):
    meters = simulator("--serial", tmp_path / "line", "--baud", 19200, "janitza-umg96pa", "ducati-r8", "lovato-dmg7000")
    daemon.start(meters.tables + FAST)
    subscriber.wait_for_count("meter2mqtt/+/live", 9)
    assert meters.stats()["short_silences"] == 0


def test_a_closed_idle_connection_changes_nothing(simulator, daemon, subscriber, tmp_path):
    meters, tables = simulated(simulator, tmp_path, [], "idle_close=80ms")
    daemon.start(tables.replace("150ms", "2s"))
    subscriber.wait_for_count("meter2mqtt/+/live", 8)
    assert meters.stats()["connections"] > 2
    assert [message.payload for message in subscriber.messages("meter2mqtt/janitza-umg96pa/availability")] == ["online"]


def test_a_mute_connection_is_replaced(simulator, daemon, subscriber):
    meters = simulator("lovato-dmg9000")
    daemon.start(meters.tables)
    subscriber.wait_for("meter2mqtt/+/live")
    meters.command("once mute")
    subscriber.wait_for("meter2mqtt/lovato-dmg9000/availability", is_offline)
    subscriber.wait_for_count("meter2mqtt/lovato-dmg9000/availability", 2, is_online)
    # The meter takes one connection, so the old one must have been closed first.
    assert (meters.stats()["connections"], meters.stats()["refused_connections"]) == (2, 0)


def test_an_adapter_may_be_absent_at_start_and_replugged(modbus_serial, daemon, subscriber):
    server = modbus_serial({1: umg96pa()})
    server.stop()
    process = daemon.start(bus(server) + device())
    process.wait_for_log("main: offline: .*does not exist; plug the adapter in")
    for time in (1, 2):
        server.start()
        subscriber.wait_for_count(AVAILABILITY, time, is_online)
        subscriber.wait_for_count("meter2mqtt/main/info", time)
        server.stop()
        subscriber.wait_for_count(AVAILABILITY, time + 1, is_offline)
    descriptors = [os.readlink(entry) for entry in os.scandir(f"/proc/{process.pid}/fd")]
    assert not [name for name in descriptors if name.startswith("/dev/pts/")]


def test_a_dead_slave_goes_offline_alone_and_returns(modbus_serial, daemon, subscriber):
    server = modbus_serial({1: umg96pa(), 2: umg96pa(231)})
    daemon.start(bus(server) + device() + device("other", slave_id=2))
    subscriber.wait_for(LIVE)
    server.slaves[1].mute = True
    subscriber.wait_for(AVAILABILITY, is_offline)
    subscriber.clear()
    subscriber.wait_for_count("meter2mqtt/other/live", 3)
    assert not subscriber.messages(LIVE)
    server.slaves[1].mute = False
    assert subscriber.wait_for(LIVE).json["voltage_l1_n"] == 230.1
    assert not subscriber.messages("meter2mqtt/other/availability")


def test_the_port_is_set_up_and_locked(modbus_serial, daemon, subscriber, cli):
    server = modbus_serial({1: umg96pa()}, baud=921600)
    daemon.start(bus(server, more='stop_bits = 2\nparity = "odd"') + device())
    subscriber.wait_for(LIVE)
    port = os.open(server.path, os.O_RDWR | os.O_NOCTTY)
    settings = fcntl.ioctl(port, 0x802C542A, bytes(44))  # TCGETS2
    os.close(port)
    assert int.from_bytes(settings[40:44], "little") == 921600
    assert (
        int.from_bytes(settings[8:12], "little") & (termios.CSTOPB | termios.PARODD) == termios.CSTOPB | termios.PARODD
    )

    second = cli("read", *server.flags)
    assert second.returncode == 1
    assert "another process holds" in second.stderr


def test_a_port_that_cannot_be_used_says_why(modbus_serial, spawn, binary, cli, tmp_path):
    server = modbus_serial({1: umg96pa()})
    assert "no kernel RS-485 mode; remove rs485" in cli("read", *server.flags, "--rs485").stderr

    plain = tmp_path / "plain"
    plain.touch()
    assert "is not a serial port" in cli("read", "--serial", plain, "--baud", 9600).stderr

    plain.chmod(0)
    denied = spawn(*OBEY_PERMISSIONS, binary, "read", "--serial", plain, "--baud", 9600)
    assert denied.wait() == 1
    assert "permission denied" in denied.stderr and "dialout" in denied.stderr


def test_a_refused_connection_mentions_other_clients_and_is_tried_again(modbus_tcp, daemon, subscriber):
    server = modbus_tcp({255: umg96pa()})
    server.stop()
    process = daemon.start(bus(server).replace("127.0.0.1", "localhost") + device(slave_id=255))
    process.wait_for_log("offline: .*(refuses the connection.*no other client|cannot connect)")
    server.start()
    subscriber.wait_for(LIVE)
    wait_until(lambda: server.connections == 1)
