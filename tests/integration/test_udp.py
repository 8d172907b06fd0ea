"""protocol = "udp", against pymodbus behind a bad network, and against the simulator."""

import itertools
import socket
import tomllib

import pytest

from support.peers import ELSEWHERE, UdpMeter
from support.site import bus, device, is_offline, umg96pa
from support.slave import Slave
from support.waiting import LOOPBACK

# Two reads whose replies differ in nothing but their values.
DRIVER = """
[[model]]
name = "own"
[[block]]
group = "live"
points = [{ at = 5, key = "voltage_l1_n", type = "u16" }, { at = 900, key = "frequency", type = "u16" }]
"""


@pytest.fixture
def udp_meter(cleanup):
    def make(*args):
        meter = UdpMeter(*args)
        meter.start()
        cleanup.callback(meter.stop)
        return meter

    return make


@pytest.mark.parametrize("framing", ["tcp", "rtu", "ascii"])
def test_a_bad_network_gives_no_wrong_value(udp_meter, daemon, subscriber, cleanup, tmp_path, framing):
    meter = udp_meter({1: Slave(holding={5: 230, 900: 50})}, framing)
    strangers = [cleanup.enter_context(socket.socket(type=socket.SOCK_DGRAM)) for _ in range(2)]
    strangers[0].bind((ELSEWHERE, meter.port))
    strangers[1].bind((LOOPBACK, 0))
    earlier = []
    numbers = itertools.count(1)

    def send(reply, client):
        for old, old_client in earlier[-1:]:
            meter.socket.sendto(old, old_client)
            for stranger in strangers:
                # The other read's value, under this request's transaction id.
                stranger.sendto(reply[:2] + old[2:] if framing == "tcp" else old, client)
        earlier.append((reply, client))
        if next(numbers) % 9 != 0:
            for datagram in (b"", reply[:-1], b"\xff" * 2000, reply, reply):
                meter.socket.sendto(datagram, client)

    meter.send = send
    (tmp_path / "drivers").mkdir()
    (tmp_path / "drivers" / "own.toml").write_text(DRIVER)
    daemon.start(bus(meter, more='timeout = "200ms"') + device(model="own", more='poll = { live = "200ms" }'),
                 top=f'driver_dirs = ["{tmp_path / "drivers"}"]')
    subscriber.wait_for_count("meter2mqtt/main/live", 6, lambda message: None not in message.json.values())
    for message in subscriber.messages("meter2mqtt/main/live"):
        assert message.json["voltage_l1_n"] in (230, None) and message.json["frequency"] in (50, None)
    ports = list(meter.ports)
    assert len(set(ports)) == (1 if framing == "tcp" else len(ports))


@pytest.mark.parametrize("framing", ["tcp", "rtu"])
def test_a_write_whose_reply_is_lost_is_not_repeated(udp_meter, cli, framing):
    slave = Slave(fill=0)
    slave.unanswered = {2194}
    meter = udp_meter({1: slave}, framing)
    result = cli("command", *meter.flags, "--timeout", "200ms", "--retries", 3, "--model", "janitza-umg20cm",
                 "reset_alarms")
    assert "outcome unknown" in result.stdout + result.stderr
    assert [request.address for request in meter.requests if request.values] == [2194]


def test_a_closed_port_is_named(udp_meter, daemon, subscriber):
    meter = udp_meter({1: umg96pa()}, "rtu")
    process = daemon.start(bus(meter) + device())
    assert subscriber.wait_for("meter2mqtt/main/live").json["voltage_l1_n"] == 230.1
    meter.stop()
    subscriber.wait_for("meter2mqtt/main/availability", is_offline)
    process.wait_for_log(rf"nothing listens on udp://127.0.0.1:{meter.port} \(ICMP port unreachable\); check the port")


def test_scan_finds_a_simulated_meter_and_prints_its_bus(simulator, cli):
    site = simulator("--protocol", "udp", "lovato-dmg9000")
    assert site.bus()["protocol"] == "udp"
    scan = cli("scan", *site.flags(), "--slave-ids", 1)
    config = tomllib.loads(scan.stdout)
    assert config["bus"] == [site.bus()]
    assert config["device"][0]["model"] == "lovato-dmg9000"
