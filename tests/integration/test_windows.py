"""`publish`: windows and messages on change, from an independent Modbus server to a real broker."""

import json
import struct
from datetime import datetime

import pytest

from support.slave import Slave
from support.waiting import wait_until

LIVE = "meter2mqtt/main/live"
VOLTAGE = 19000


class Meter:
    """A UMG 96-PA whose voltage can be set."""

    def __init__(self, modbus_tcp):
        self.slave = Slave(fill=0)
        self.server = modbus_tcp({1: self.slave})
        self.set(230)

    def tables(self, pace):
        return (f'[[bus]]\nname = "lan"\n{self.server.bus}[[device]]\nname = "main"\nslave_id = 1\n'
                f'model = "janitza-umg96pa"\npoll = {{ live = "200ms", status = "200ms" }}\npublish = {{ {pace} }}\n')

    def set(self, volts):
        self.slave.set(VOLTAGE, struct.unpack(">HH", struct.pack(">f", volts)))

    def polls(self):
        return sum(request.address == VOLTAGE for request in list(self.server.requests))

    def show(self, volts):
        """Returns once a whole poll has seen it."""
        self.set(volts)
        before = self.polls()
        wait_until(lambda: self.polls() >= before + 2, "two polls")


@pytest.fixture
def meter(modbus_tcp):
    return Meter(modbus_tcp)


def test_a_short_dip_is_in_the_minimum_of_an_aligned_window(meter, daemon, subscriber):
    daemon.start(meter.tables('live = "2s"'))
    for volts in (230, 170.5, 230):
        meter.show(volts)
    dip = subscriber.wait_for(LIVE, lambda message: message.json["voltage_l1_n_window_min"] == 170.5
                              and message.json["voltage_l1_n_window_max"] == 230).json
    assert 170.5 < dip["voltage_l1_n"] < 230

    windows = [message.json for message in subscriber.wait_for_count(LIVE, 3)]
    ends = [datetime.fromisoformat(window["time"]).timestamp() for window in windows]
    assert [window["seq"] for window in windows] == [1, 2, 3]
    assert all(end % 2 == 0 for end in ends) and len(set(ends)) == 3

    meta = subscriber.wait_for("meter2mqtt/main/meta").json["keys"]
    assert {key for key in meta if meta[key]["group"] == "live"} == set(dip) - {"time", "seq"}
    assert meta["voltage_l1_n_window_min"]["unit"] == "V"


@pytest.mark.parametrize("cause", ["offline", "stop"])
def test_an_open_window_is_sent_before_offline(meter, daemon, subscriber, cause):
    daemon.start(meter.tables('live = "24h"'))
    meter.show(231)
    meter.server.stop() if cause == "offline" else daemon.stop()
    offline = subscriber.wait_for("meter2mqtt/main/availability", lambda message: message.payload == "offline")
    everything = subscriber.messages()
    before = [message for message in everything[:everything.index(offline)] if message.topic == LIVE]
    assert before[-1].json["voltage_l1_n_window_max"] == 231


def test_a_window_ends_without_a_further_poll(meter, daemon, subscriber):
    daemon.start(meter.tables('live = "1s"').replace('status = "200ms"', 'status = "off"')
                 .replace('name = "lan"', 'name = "lan"\ntimeout = "30s"'))
    meter.show(230)
    seq = subscriber.wait_for(LIVE).json["seq"]
    meter.show(240)
    meter.slave.mute = True
    assert subscriber.wait_for(LIVE, lambda message: message.json["voltage_l1_n_window_max"] == 240).json["seq"] > seq
    assert [message.payload for message in subscriber.messages("meter2mqtt/main/availability")] == ["online"]


def test_an_event_does_not_wait_for_the_window(meter, daemon, subscriber, cli):
    points = {point["key"]: point for point in json.loads(cli("models", "janitza-umg96pa", "--json").stdout)["points"]}
    daemon.start(meter.tables('status = "24h"'))
    meter.show(230)
    meter.slave.set(points["rcm1_alarm"]["address"], [0xFFFF] * points["rcm1_alarm"]["words"])
    event = subscriber.wait_for("meter2mqtt/main/event", lambda message: message.json["key"] == "rcm1_alarm")
    assert event.json["event_type"] == "alarm_raised"


def test_only_changes_beyond_the_dead_band_are_published(meter, daemon, subscriber):
    daemon.start(meter.tables('live = { dead_band = { "voltage_*" = 1 } }'))
    for volts in (230, 230.6, 231.2, 230.5, 229):
        meter.show(volts)
    readings = [message.json for message in subscriber.wait_for_count(LIVE, 3)]
    assert [(reading["seq"], reading["voltage_l1_n"]) for reading in readings] == [(1, 230), (2, 231.2), (3, 229)]


def test_a_heartbeat_comes_without_a_change(meter, daemon, subscriber):
    daemon.start(meter.tables('live = { heartbeat = "1s" }'))
    first, second = (datetime.fromisoformat(message.json["time"]) for message in subscriber.wait_for_count(LIVE, 2))
    assert (second - first).total_seconds() > 0.85


def test_a_change_during_an_outage_reaches_the_live_topic(meter, daemon, broker, subscribe):
    process = daemon.start(meter.tables('live = "change"'), mqtt="retain = true")
    subscribe(broker.port).wait_for(LIVE)
    broker.stop()
    process.wait_for_log("warning")
    meter.show(210)
    broker.start()
    subscribe(broker.port).wait_for(LIVE, lambda message: message.json["voltage_l1_n"] == 210)
