"""Commands against pymodbus, with the writes that the manuals prescribe, and end to end with the simulator."""

import json
import struct
import time
from datetime import datetime, timezone

import pytest

from support.site import bus, device, real32
from support.slave import Slave, words
from support.waiting import wait_until

MAGIC = [0x1357]

# Model, command line, what the meter shows afterwards at other addresses, and every write: function, address, words.
WRITES = [
    ("ducati-r8", "averaging_period 900", {153: [0, 15]}, [(6, 0x0005, [0x000F])]),  # the manual's example
    ("ducati-r14", "analog_input_1_range_start 10", {2935: real32(10)}, [(16, 0x0869, [0x4120, 0])]),  # likewise
    ("ducati-r5", "target_cos_phi -0.95", {2021: "8000 03B6"}, [(6, 223, [0xFC4A])]),
    ("ducati-r8", "vt_primary 150000", {2011: "0002 49F0"}, [(6, 211, [2]), (6, 213, [0x49F0])]),
    ("ducati-r8", "alarm_under_current_threshold_pct 0.7", {2229: [0, 1]}, [(6, 491, [1])]),
    ("ducati-r8", "alarm_under_current_threshold_pct lowest", {2229: [0, 1]}, [(6, 491, [1])]),
    ("ducati-r8", "alarm_under_current_threshold_pct 1", {2229: [0, 2]}, [(6, 491, [2])]),
    ("ducati-r5", "harmonics_current_level 0.035", {2443: [0, 35]}, [(6, 697, [35])]),
    ("ducati-r5", "recording_interval 60", {}, [(6, 541, [60])]),
    ("ducati-r5", "voltage_dip_duration 0.02", {}, [(6, 597, [20])]),
    ("ducati-r8", "voltage_dip_duration 0.02", {2305: [0, 20]}, [(6, 597, [20])]),
    ("ducati-r14", "language english", {}, [(6, 679, [0])]),
    ("ducati-r14", "language italian", {2427: [0, 1]}, [(6, 679, [1])]),
    ("ducati-r14", "relay_16_function fan", {2119: [0, 5]}, [(6, 351, [5])]),
    ("ducati-r14", "relay_29_function running", {2197: [0, 7]}, [(6, 455, [7])]),
    ("ducati-r8", "reset_extremes", {}, [(6, 7, [5])]),
    ("ducati-r8", "--confirm factory_reset", {}, [(6, 7, [20])]),
    ("janitza-umg20cm", "reset_energy_ch3", {}, [(6, 1254, MAGIC)]),
    ("janitza-umg20cm", "reset_energy", {}, [(6, 1252 + channel, MAGIC) for channel in range(20)]),
    ("janitza-umg20cm", "reset_alarms", {}, [(6, 2194, MAGIC)]),
    ("janitza-umg20cm", "over_current_alarm_level_ch1 16", {}, [(16, 3160, real32(16)), (6, 3000, MAGIC)]),
    ("janitza-umg20cm", "ct_reversed_ch2 on", {3341: 0b1001}, [(6, 3341, [0b1101]), (6, 3000, MAGIC)]),
    ("janitza-umg20cm", "output_2_on_over_current_alarm_ch17 on", {3809: [0, 5]},
     [(16, 3809, [1, 5]), (6, 3000, MAGIC)]),
    ("janitza-umg20cm", "output_1_on_under_current_warning_ch1 off", {3811: [8, 3]},
     [(16, 3811, [8, 2]), (6, 3000, MAGIC)]),
    ("janitza-umg20cm", "outputs_include_modules on", {}, [(6, 3819, [1]), (6, 3000, MAGIC)]),
    ("janitza-umg20cm", "modules_expected 16", {}, [(6, 916, [16]), (6, 3000, MAGIC)]),
    ("janitza-umg20cm", "recording on", {6000: 0b10}, [(6, 6000, [0b11]), (6, 3000, MAGIC)]),
    ("janitza-umg20cm", "recording_interval 900", {}, [(16, 6001, [0, 0x0384]), (6, 3000, MAGIC)]),
    ("janitza-umg20cm", "analysis_channel ch20", {}, [(6, 2500, [20])]),
    ("janitza-umg96pa", "reset_alarms", {}, [(6, at, [0]) for at in (20415, 20417, 20419, 20615, 20617, 20619)]),
    ("janitza-umg96pa", "reset_pulse_count_2", {}, [(16, 30422, [0, 0, 0, 0])]),
    ("janitza-umg96pa", "ct_monitoring_rcm1 on", {}, [(6, 20051, [1])]),
    ("janitza-umg96pa", "acknowledge_rcm1_alarm", {}, [(6, 20417, [0])]),
    ("lovato-dmg7000", "reset_extremes", {}, [(6, 0x2FEF, [0])]),
    ("lovato-dmg9000", "reset_quality_statistics", {}, [(6, 0x2FEF, [0x10])]),
    ("lovato-dmg7000", "remote_2 on", {}, [(6, 0x4F00, [0xAA])]),
    ("lovato-dmg7000", "--confirm write_parameter P09.02.01=1", {},  # the manual's example
     [(6, 0x4FFF, [9]), (6, 0x5000, [2]), (6, 0x5001, [1]), (6, 0x5003, [1]), (6, 0x2F02, [5])]),
    ("woehner-miez", "reset_energy", {}, [(16, 0x0600, [0, 1])]),
    ("woehner-miez", "output_2 on", {0x9300: 0x4F02}, [(16, 0x9300, [0x0202])]),
    ("woehner-miez", "ntp_server 192.0.2.123", {}, [(16, 0x012C, words("C000 027B"))]),
    ("woehner-miez", "power_evaluation until_reset", {}, [(16, 0x0157, [1])]),
    ("woehner-miez", "voltage_extremes_reset manual", {}, [(16, 0x0154, words("FFFF FFFF"))]),
    ("woehner-miez", "rcm_extremes_reset weekly", {}, [(16, 0x0164, words("0009 3A80"))]),
    ("woehner-miez", "--confirm pq_floating_reference on", {0x0D00: "E000 0011"}, [(16, 0x0D00, words("E000 0013"))]),
    ("woehner-miez", "--confirm pq95_limit_voltage_lower 90", {}, [(16, 0x0D12, words("42B4 0000"))]),
    ("woehner-miez", "--confirm flicker_short_period 600", {}, [(16, 0x0D2E, [10])]),
    ("woehner-miez", "--confirm erase_energy_archive", {}, [(16, 0x036C, words("FFFF FFFF"))]),
]

# What shows that a meter is this model: its reply to function 17, or some of its registers.
IDENTITIES = {
    "ducati-r5": {"identity": struct.pack(">HH", 101, 0)},
    "ducati-r8": {"identity": struct.pack(">HH", 141, 0)},
    "ducati-r14": {"identity": struct.pack(">HH", 801, 0)},
    "janitza-umg20cm": {"holding": {3801: [0, 19200]}},
    "janitza-umg96pa": {"holding": dict.fromkeys([1226, 1274, 19050], real32(50))},
    "lovato-dmg7000": {"identity": b"\x70" + bytes(7)},
    "lovato-dmg9000": {"identity": b"\x90" + bytes(7)},
    "woehner-miez": {"holding": {0x0208: [0x0030, 0x8100]}},
}


def writes(server):
    return [(each.function, each.address, each.values) for each in server.requests if each.function in (5, 6, 15, 16)]


def meter(serve, model, shown=None, slave_id=1, framing="rtu"):
    """One memory behind functions 3 and 4."""
    slave = Slave(**IDENTITIES[model], fill=0)
    for address, values in (shown or {}).items():
        slave.set(address, values)
    slave.alias_inputs()
    return serve({slave_id: slave}, framing=framing)


@pytest.mark.parametrize("model, line, shown, expected", WRITES)
def test_the_writes_of_the_manuals(model, line, shown, expected, modbus_tcp, cli):
    server = meter(modbus_tcp, model, shown)
    result = cli("command", *server.flags, "--model", model, *line.split())
    assert writes(server) == expected
    assert result.returncode == 0 and "done" in result.stdout


@pytest.mark.parametrize("model, line, message", [
    ("ducati-r8", "factory_reset", "--confirm"),
    ("ducati-r8", "slave_id 5", "--confirm"),
    ("woehner-miez", "set_clock", "--confirm"),
    ("woehner-miez", "ct_primary 200", "--confirm"),
    ("woehner-miez", "erase_main_archive", "--confirm"),
    ("woehner-miez", "pq_limit_dip 90", "--confirm"),
    ("woehner-miez", "ntp_server 192.0.2.256", "an address such as"),
    ("woehner-miez", "ntp_server 192.0.2", "an address such as"),
    ("lovato-dmg9000", "write_parameter P02.01=3", "--confirm"),
    ("ducati-r8", "target_cos_phi 1.2", "0.5 to 1"),
    ("ducati-r5", "reset_step_6", "no command"),
    ("ducati-r8", "alarm_under_current_threshold_pct 0.5", "or 0.7"),
    ("ducati-r14", "language german", "italian"),
    ("lovato-dmg7000", "tarif 2", 'did you mean "tariff"'),
])
def test_a_bad_command_line_sends_nothing(model, line, message, modbus_tcp, cli):
    server = meter(modbus_tcp, model)
    result = cli("command", *server.flags, "--model", model, *line.split())
    assert result.returncode == 64 and message in result.stderr
    assert server.requests == []


@pytest.mark.parametrize("model, line, shown, done", [
    ("lovato-dmg7000", "sync_clock", {}, True),
    ("lovato-dmg7000", "--confirm write_parameter P01.01:2=100000", {}, True),
    ("ducati-r14", "analog_input_1_range_start 10", {2935: real32(10)}, False),
])
def test_only_a_lovato_may_confirm_function_16_with_a_count_of_bytes(model, line, shown, done, modbus_tcp, cli):
    server = meter(modbus_tcp, model, shown)
    server.slaves[1].counts_bytes = True
    result = cli("command", *server.flags, "--model", model, *line.split())
    assert [function for function, _, _ in writes(server)].count(16) == 1
    assert (result.returncode == 0, "outcome unknown" in result.stderr) == (done, not done)


@pytest.mark.parametrize("link, framing", [("modbus_tcp", "tcp"), ("modbus_serial", "rtu"), ("modbus_serial", "ascii")])
def test_a_lovato_parameter_is_saved_after_a_count_of_bytes_in_each_framing(link, framing, request, cli):
    server = meter(request.getfixturevalue(link), "lovato-dmg7000", framing=framing)
    server.slaves[1].counts_bytes = True
    assert cli("command", *server.flags, "--confirm", "write_parameter", "P01.01:2=100000").returncode == 0
    assert writes(server)[-2:] == [(16, 0x5003, words("0001 86A0")), (6, 0x2F02, [5])]


@pytest.mark.parametrize("fill", [0, 0xFFFF])
def test_a_meter_whose_identity_is_blank_takes_commands(modbus_tcp, cli, fill):
    """Without its measuring voltage, a UMG 96-PA shows no frequency."""
    server = modbus_tcp({1: Slave(fill=fill)})
    result = cli("command", *server.flags, "--model", "janitza-umg96pa", "acknowledge_rcm1_alarm")
    assert result.returncode == 0 and "it is taken to be a janitza-umg96pa" in result.stderr
    assert writes(server) == [(6, 20417, [0])]


def test_a_meter_that_fits_two_other_models_gets_no_write(modbus_tcp, cli, tmp_path):
    (tmp_path / "twins.toml").write_text("""
        defaults.type = "u16"
        model = [{ name = "twin-a", identify = [{ at = 7, one_of = [4660] }] },
                 { name = "twin-b", identify = [{ at = 7, one_of = [4660] }] }]
        block = [{ group = "live", points = [{ at = 0, key = "frequency" }] }]
    """)
    server = modbus_tcp({1: Slave({7: 4660}, fill=0)})
    result = cli("command", *server.flags, "--driver-dir", tmp_path, "--model", "woehner-miez", "reset_energy")
    assert "identifies itself as twin-a or twin-b" in result.stderr
    assert writes(server) == []


def test_assume_model_writes_to_an_unknown_meter_but_not_to_another_model(modbus_tcp, cli):
    line = ["--model", "janitza-umg96pa", "acknowledge_rcm1_alarm"]
    unknown = modbus_tcp({1: Slave(fill=0x4444)})
    result = cli("command", *unknown.flags, *line)
    assert result.returncode == 1 and "not sent" in result.stderr and "--assume-model" in result.stderr
    assert writes(unknown) == []
    assert cli("command", *unknown.flags, "--assume-model", *line).returncode == 0
    assert writes(unknown) == [(6, 20417, [0])]

    other = meter(modbus_tcp, "lovato-dmg7000")
    result = cli("command", *other.flags, "--assume-model", *line)
    assert result.returncode == 1 and "identifies itself as lovato-dmg7000" in result.stderr
    assert writes(other) == []


def test_an_output_that_the_meter_keeps_for_itself(modbus_tcp, cli):
    server = meter(modbus_tcp, "woehner-miez", {0x9300: 0x4F02})
    result = cli("command", *server.flags, "--model", "woehner-miez", "output_5", "on")
    assert result.returncode == 1 and "its own configuration controls it" in result.stderr
    assert writes(server) == []


def miez_clock(seconds):
    """Milliseconds since 2000."""
    return {0x0204: list(struct.unpack(">4H", struct.pack(">Q", int((seconds - 946684800) * 1000))))}


def test_the_miez_clock_is_adjusted_and_never_set(modbus_tcp, cli):
    server = meter(modbus_tcp, "woehner-miez", miez_clock(time.time() - 600))
    before = time.time()
    result = cli("command", *server.flags, "--model", "woehner-miez", "sync_clock")
    [(function, address, values)] = writes(server)
    assert (function, address) == (16, 0x0110)
    assert before - 1 <= int("".join(f"{word:04X}" for word in values), 16) / 1000 <= time.time()
    assert result.returncode == 1 and "took the write, but holds" in result.stderr, "this meter ignores it"

    far = meter(modbus_tcp, "woehner-miez", miez_clock(time.time() - 27 * 3600))
    assert "at most 26h" in cli("command", *far.flags, "--model", "woehner-miez", "sync_clock").stderr
    assert writes(far) == []


@pytest.mark.parametrize("minutes_to_change", [20, -20])
def test_the_lovato_clock_is_set_in_the_hour_that_is_repeated(minutes_to_change, modbus_tcp, cli):
    now = time.gmtime()
    # A zone whose summer time, one hour ahead of UTC, ends shortly after or before now.
    hour, minute = divmod((now.tm_hour + 1) * 60 + now.tm_min + minutes_to_change, 60)
    zone = f"STD0DST,{(now.tm_yday + 180) % 365},{now.tm_yday - 1}/{hour}:{minute:02}"
    server = meter(modbus_tcp, "lovato-dmg7000")
    result = cli("command", *server.flags, "--model", "lovato-dmg7000", "--json", "sync_clock", env={"TZ": zone})
    assert result.returncode == 0
    held = datetime.fromisoformat(json.loads(result.stdout)["value"]).timestamp()
    [(_, _, fields)] = writes(server)
    assert datetime(*fields, tzinfo=timezone.utc).timestamp() - held == (3600 if minutes_to_change > 0 else 0)


@pytest.mark.parametrize("zone, known", [("Europe/Berlin", True), (":/usr/share/zoneinfo/UTC", True), ("UTC", True),
                                         ("CET-1CEST,M3.5.0,M10.5.0/3", True), ("Europe/Berlim", False)])
def test_an_unknown_time_zone_is_named(zone, known, cli):
    assert ("is no time zone on this machine" in cli("models", env={"TZ": zone}).stderr) != known


def test_no_command_is_broadcast(modbus_tcp, cli, tmp_path):
    server = meter(modbus_tcp, "lovato-dmg7000", slave_id=0)
    config = tmp_path / "config.toml"
    config.write_text(bus(server) + device(model="lovato-dmg7000", slave_id=0, more=""))
    assert "main has slave_id = 0, which is the broadcast address" in cli("check", "--config", config).stderr
    result = cli("command", "--config", config, "main", "sync_clock")
    assert result.returncode == 1 and "not sent: a write to unit 0 would reach every slave" in result.stderr
    assert writes(server) == []


def test_the_lovato_clock_gets_local_time(modbus_tcp, cli):
    server = meter(modbus_tcp, "lovato-dmg7000")
    before = time.time()
    assert cli("command", *server.flags, "--model", "lovato-dmg7000", "sync_clock", env={"TZ": "XXX-3"}).returncode == 0
    [(function, address, fields)] = writes(server)
    assert (function, address) == (16, 0x28EF)
    assert before - 1 <= datetime(*fields, tzinfo=timezone.utc).timestamp() - 3 * 3600 <= time.time()


def test_reading_all_groups_writes_nothing(modbus_tcp, cli):
    server = meter(modbus_tcp, "janitza-umg20cm")
    assert cli("read", *server.flags, "--model", "janitza-umg20cm", "--group", "all").returncode == 0
    assert writes(server) == []


@pytest.mark.parametrize("model", ["janitza-umg20cm", "lovato-dmg8000", "woehner-miez"])
def test_the_simulated_clocks(model, simulator, cli):
    result = cli("command", *simulator(model).flags(), "--json", "sync_clock")
    assert json.loads(result.stdout)["ok"]


def result_of(subscriber, name, number, **members):
    subscriber.publish(f"meter2mqtt/main/command/{name}", json.dumps({"id": number, **members}))
    return subscriber.wait_for("meter2mqtt/main/result", lambda message: message.json["id"] == number).json


def test_commands_over_mqtt(simulator, daemon, subscriber):
    meters = simulator("woehner-miez")
    more = 'poll = { energy = "200ms" }\nallow = ["reset_energy", "output_{1,2}"]'
    subscriber.publish("meter2mqtt/main/command/reset_energy", '{"id": 0}', retain=True)
    daemon.start(f'[[bus]]\nname = "bus"\nhost = "127.0.0.1"\nport = {meters.bus()["port"]}\n'
                 + device(model="woehner-miez", more=more))
    assert "retained" in subscriber.wait_for("meter2mqtt/main/result").json["error"]
    before = subscriber.wait_for("meter2mqtt/main/energy").json["active_energy_import"]
    assert before > 1000

    result = result_of(subscriber, "output_2", 1, value=True)
    assert result == {"time": result["time"], "command": "output_2", "id": 1, "ok": True, "error": None, "value": True}
    subscriber.wait_for("meter2mqtt/main/+", lambda message: '"output_2":true' in message.payload)
    assert "allow" in result_of(subscriber, "output_3", 2, value=True)["error"]

    assert result_of(subscriber, "reset_energy", 3)["ok"]
    subscriber.wait_for("meter2mqtt/main/event", lambda message: "counter_reset" in message.payload)
    energy = "meter2mqtt/main/energy"
    wait_until(lambda: (subscriber.messages(energy)[-1].json["active_energy_import"] or before) < 1000,
               "the counter to start again")
    assert [message.json["id"] for message in subscriber.messages("meter2mqtt/main/result")] == [0, 1, 2, 3]


def test_mqtt_5_refuses_a_retained_command_at_once(modbus_tcp, daemon, subscriber):
    server = meter(modbus_tcp, "ducati-r8")
    daemon.start(bus(server) + device(model="ducati-r8", more='allow = ["reset_extremes"]'), mqtt='version = "5"')
    subscriber.wait_for("meter2mqtt/main/live")
    subscriber.publish("meter2mqtt/main/command/reset_extremes", "PRESS", retain=True)
    assert "retained" in subscriber.wait_for("meter2mqtt/main/result").json["error"]
    assert writes(server) == []


def test_a_command_on_a_line_that_the_daemon_holds(modbus_serial, daemon, subscriber, cli):
    daemon.start(bus(modbus_serial({1: Slave(fill=0)})) + device(model="ducati-r8", more=""))
    subscriber.wait_for("meter2mqtt/main/live")
    result = cli("command", "--config", daemon.config, "main", "reset_extremes")
    assert result.returncode == 1 and "not sent" in result.stderr and "proxy" in result.stderr
