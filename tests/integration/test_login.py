"""The login and the logout of section 3.1 of the MIEZ's manual: their words against pymodbus, and their effect."""

import json
import signal
import time

import pytest

from support.site import bus, device
from support.slave import Slave, words
from support.waiting import free_port, wait_until

LOGIN = (0, words("075B CD15 416C 6265 7274 0000 0000 0000 0000"))
LOGOUT = (0, [0, 0])


@pytest.fixture
def login(tmp_path):
    (tmp_path / "pin").write_text("123456789\n")
    return f'login = {{ user = "Albert", pin_file = "{tmp_path}/pin" }}\n'


def miez():
    return Slave(inputs={0x0208: [0x0030, 0x8100]}, fill=0)


def writes(server):
    return [(request.address, request.values) for request in server.requests if request.function == 16]


@pytest.mark.parametrize("model", ["woehner-miez", "woehner-miez37100"])
@pytest.mark.parametrize("link", ["modbus_tcp", "modbus_serial"])
def test_the_login_goes_first_and_the_logout_last(model, link, request, login, daemon, subscriber):
    server = request.getfixturevalue(link)({1: miez()})
    daemon.start(bus(server) + device(model=model, more=login), flags=["--trace"])
    subscriber.wait_for("meter2mqtt/main/live")
    assert daemon.stop() == 0
    assert writes(server) == [LOGIN, LOGOUT]
    assert server.requests[0].function == server.requests[-1].function == 16
    assert "a login, not shown" in daemon.process.stderr and "07 5B CD" not in daemon.process.stderr


def test_a_driver_without_logout_writes_no_other_pin(modbus_tcp, login, daemon, subscriber, tmp_path):
    (tmp_path / "drivers").mkdir()
    (tmp_path / "drivers/mine.toml").write_text("""
        functions = [3, 16]
        model = [{ name = "mine" }]
        login = { at = 0, user_words = 7, lasts = "1h" }
        block = [{ group = "live", points = [{ at = 100, type = "u16", key = "frequency" }] }]
    """)
    server = modbus_tcp({1: miez()})
    daemon.start(bus(server) + device(model="mine", more=login), top=f'driver_dirs = ["{tmp_path}/drivers"]')
    subscriber.wait_for("meter2mqtt/main/live")
    assert daemon.stop() == 0
    assert writes(server) == [LOGIN]


def test_a_meter_that_ignores_the_logout_does_not_hold_up_the_stop(modbus_tcp, login, daemon, subscriber):
    slave = miez()
    daemon.start(bus(modbus_tcp({1: slave}), more='timeout = "5s"') + device(model="woehner-miez", more=login))
    subscriber.wait_for("meter2mqtt/main/live")
    slave.mute = True
    began = time.monotonic()
    assert daemon.stop() == 0
    assert time.monotonic() - began < 4
    assert "main: cannot log out" in daemon.process.stderr


@pytest.mark.parametrize("removed", ["login", "device", "bus"])
def test_a_reload_logs_out(removed, modbus_tcp, login, daemon, subscriber):
    server = modbus_tcp({1: miez(), 2: miez()})
    other = device("other", "woehner-miez", 2)
    daemon.start(bus(server) + other + device(model="woehner-miez", more=login))
    subscriber.wait_for("meter2mqtt/main/live")
    daemon.write_config({"login": bus(server) + other + device(model="woehner-miez", more=""),
                         "device": bus(server) + other,
                         "bus": bus(modbus_tcp({2: miez()})) + other}[removed])
    daemon.process.send_signal(signal.SIGHUP)
    wait_until(lambda: LOGOUT in writes(server), "the logout")
    assert daemon.stop() == 0
    assert writes(server) == [LOGIN, LOGOUT]


@pytest.mark.parametrize("line, status, between", [
    ("read", 0, []),
    ("command main reset_demand", 0, [(0x0606, [0, 1])]),
    ("command main output_1 on", 1, []),  # the meter shows no such output
    ("archive --from 2000-01-01", 0, [(0x0300, [0, 0, 0, 999])]),
])
def test_a_subcommand_logs_out(line, status, between, modbus_tcp, login, daemon, cli):
    server = modbus_tcp({1: miez()})
    daemon.write_config(bus(server) + device(model="woehner-miez", more=login))
    subcommand, *rest = line.split()
    assert cli(subcommand, "--config", daemon.config, *rest).returncode == status
    assert writes(server) == [LOGIN, *between, LOGOUT]


def test_an_interrupted_watch_logs_out(modbus_tcp, login, daemon, spawn, binary):
    server = modbus_tcp({1: miez()})
    daemon.write_config(bus(server) + device(model="woehner-miez", more=login))
    watch = spawn(binary, "read", "--config", daemon.config, "--watch", "--json")
    watch.wait_for_output("frequency")
    assert watch.stop(signal.SIGINT) == 0
    assert writes(server) == [LOGIN, LOGOUT]


def test_a_simulated_feeder_is_locked_again_after_a_read(login, simulator, daemon, cli):
    def tables(more):
        return (f'[[bus]]\nname = "bus"\nhost = "127.0.0.1"\nport = {port}\n'
                + device(model="woehner-miez", more=more) + device("feeder", "woehner-miez37100", more=more))

    port = free_port()
    daemon.write_config(tables(login))
    simulator("--config", daemon.config)
    assert json.loads(cli("read", "--config", daemon.config, "feeder", "--json").stdout)["voltage_l1_n"] > 200
    daemon.write_config(tables(""))
    refused = cli("command", "--config", daemon.config, "main", "reset_demand")
    assert refused.returncode == 1 and "not sent" in refused.stderr
