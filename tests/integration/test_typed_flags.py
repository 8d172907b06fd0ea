"""The command line as people type it. The unit tests cover the readers that it shares with the config."""

import json
import os
import re
import subprocess

import pytest

from support.waiting import LOOPBACK, PATIENCE


def test_the_host_may_carry_its_port(simulator, cli):
    port = simulator("eastron-sdm630").bus()["port"]
    result = cli("read", "--host", f"{LOOPBACK}:{port}", "--baud", 9600, "--parity", "E", "--timeout", "2,5 sec",
                 "--model", "Eastron-SDM630")
    assert result.returncode == 0 and "voltage_l1_n" in result.stdout


@pytest.mark.parametrize("flags, remedy", [
    (["--port", "2"], "--port: port is 2, but host names the port 1"),
    (["--model", "SDM630"], 'did you mean "eastron-sdm630"?'),
    (["--unit-id", "3"], 'did you mean "--slave-id"?'),
    (["--timeout", "500"], 'write --timeout "500ms"'),
    (["--baud", "9600", "--parity", "8E1"], 'write --data-bits 8, --parity "even" and --stop-bits 1'),
])
def test_a_mistake_names_the_flag_to_write(cli, flags, remedy):
    result = cli("read", "--host", f"{LOOPBACK}:1", *flags)
    assert result.returncode == 64 and remedy in result.stderr


@pytest.mark.parametrize("command", ["run", "check", "read"])
def test_a_config_without_its_flag_gets_the_flag(cli, tmp_path, command):
    path = tmp_path / "site.toml"
    path.touch()
    result = cli(command, path)
    assert result.returncode == 64 and "write --config" in result.stderr


def test_a_doubtful_port_gets_a_warning_in_terms_of_flags(cli):
    result = cli("read", "--serial", "ttyNONE", "--baud", 9600)
    assert result.returncode == 1 and 'write --serial "/dev/ttyNONE"' in result.stderr


def test_a_scan_that_finds_nothing_names_the_flags_that_narrowed_it(cli, modbus_tcp):
    result = cli("scan", *modbus_tcp({}).flags, "--slave-ids", "1", "--timeout", "50ms")
    assert result.returncode == 1 and "scan again without" in result.stderr and "--slave-ids, or" in result.stderr


@pytest.mark.parametrize("words", [["models", "fronius"], ["models", "woehner-miez", "--json"]])
def test_a_reader_that_has_had_enough_is_no_error_to_report(binary, words):
    reading, writing = os.pipe()
    os.close(reading)
    with open(writing) as output:
        result = subprocess.run([binary, *words], stdout=output, stderr=subprocess.PIPE, timeout=PATIENCE)
    assert (result.returncode, result.stderr) == (1, b"")


def test_a_search_shows_the_note_that_names_the_maker(cli):
    assert re.search(r"^sunspec-meter: .*Fronius", cli("models", "fronius").stdout, re.MULTILINE)
    assert [model["model"] for model in json.loads(cli("models", "fronius", "--json").stdout)] == ["sunspec-meter"]


def test_the_version_names_a_time_and_the_sources(cli):
    assert re.fullmatch(r"meter2mqtt \d+\.\d+\.\d+\+\d{8}\.\d{6}(\.[gs][0-9a-f]{7,}){1,2}\n", cli("--version").stdout)
