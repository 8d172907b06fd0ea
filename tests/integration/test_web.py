"""/metrics, /healthz, `meter2mqtt health` and the limits of the HTTP server."""

import http.client
import resource
import signal
import socket
from pathlib import Path

import pytest

from support.sample_site import LABEL, NAME, SERIAL
from support.spot_checks import METERS
from support.waiting import LOOPBACK, PATIENCE, free_port, wait_until
from support.web import Web

ROUTES = ["/", "/main.js", "/chart.min.js", "/metrics", "/healthz", "/api/status", "/nothing"]


def read_to_end(connection):
    with connection.makefile("rb") as stream:
        return stream.read()


def test_readings_are_in_base_units_with_escaped_labels(web):
    metrics = web.metrics(lambda metrics: "serial_number" in metrics.text and "harmonic" in metrics.text
                          and metrics.get("reading_active_energy_import_joules_total", device=NAME)
                          and metrics.get("device_online", device=NAME, bus="lan") and metrics.get("broker_connected"))
    metrics.check_with_promtool()
    assert metrics.get("reading_voltage_volts", device=NAME, phase="l1_n") == 230.1
    assert metrics.get("reading_voltage_volts", device=NAME, phase="l2_n") is None
    assert metrics.get("reading_current_amperes", device=NAME, channel="ch1", label=LABEL) == 4.8
    assert metrics.get("reading_active_power_watts", device=NAME) == 12500
    assert metrics.get("reading_thd_voltage_ratio", device=NAME, phase="l1_n") == 0.035
    assert metrics.get("reading_active_energy_import_joules_total", device=NAME) == 123456 * 3600
    assert metrics.get("reading_current_harmonic_ratio", device=NAME, phase="l1", order="3") == 0.12
    assert metrics.get("reading_alarm_over_current", device=NAME) == 0
    assert metrics.get("device_info", device=NAME, model="sample", serial_number=SERIAL) == 1
    assert metrics.get("bus_requests_total", bus="lan") > 0
    assert "# TYPE meter2mqtt_reading_active_energy_import_joules_total counter\n" in metrics.text
    assert "# TYPE meter2mqtt_reading_voltage_volts gauge\n" in metrics.text


def test_every_key_of_every_model_passes_promtool(daemon, simulator, catalog):
    tables, *devices = simulator(*METERS).tables.split("[[device]]")
    assert len(devices) == len(METERS)
    for model, table in zip(METERS, devices):
        groups = set(catalog[model]["groups"]) - {"info"}
        # Its harmonics take the place of `analysis`, and ten seconds to read.
        groups -= {"harmonics"} if model == "janitza-umg20cm" else set()
        tables += f"[[device]]{table}" + "".join(f'poll.{group} = "5s"\n' for group in groups)
    web = Web(daemon, tables)
    for row in wait_until(lambda: web.api("status")["buses"])[0]["devices"]:
        wait_until(lambda: all(group["age"] is not None for group in web.api("device", device=row["name"])["groups"]))
    metrics = web.metrics()
    assert len(metrics.samples) > 5000
    assert ',key="' not in metrics.text
    metrics.check_with_promtool()


def test_an_offline_meter_has_no_readings_and_the_daemon_stays_healthy(web, site, broker, cli, daemon):
    web.metrics(lambda metrics: metrics.readings_of(NAME) and metrics.get("broker_connected"))
    site.slave.mute = True
    broker.stop()
    metrics = web.metrics(lambda metrics: metrics.get("bus_errors_total", bus="lan", cause="timeout")
                          and metrics.get("device_online", device=NAME, bus="lan") == 0
                          and metrics.get("broker_connected") == 0)
    assert metrics.readings_of(NAME) == []
    metrics.check_with_promtool()
    health = cli("health", "--config", daemon.config)
    assert (health.returncode, health.stdout) == (0, "ok\n")
    site.slave.mute = False
    web.metrics(lambda metrics: metrics.readings_of(NAME))


def test_health_fails_for_a_daemon_that_is_frozen_or_gone(web, daemon, cli):
    daemon.process.send_signal(signal.SIGSTOP)
    try:
        frozen = cli("health", "--config", daemon.config)
    finally:
        daemon.process.send_signal(signal.SIGCONT)
    assert frozen.returncode == 1 and "timed out" in frozen.stderr
    with web.connect():
        assert daemon.stop() == 0
    gone = cli("health", "--config", daemon.config)
    assert gone.returncode == 1 and f"no answer from {web.url}healthz: connection refused" in gone.stderr


@pytest.mark.parametrize("text, message", [("", "add listen = "), ("[http]\nlisten = 'x'", "not an IP address"),
                                           ("[http]\nport = 1", '"port"')])
def test_health_needs_an_address(cli, tmp_path, text, message):
    (tmp_path / "config.toml").write_text(text)
    health = cli("health", "--config", tmp_path / "config.toml")
    assert health.returncode == 1 and message in health.stderr


def test_a_port_in_use_stops_the_start(daemon, site):
    with socket.create_server((LOOPBACK, 0)) as holder:
        address = f"{LOOPBACK}:{holder.getsockname()[1]}"
        process = daemon.start(f'[http]\nlisten = "{address}"\n{site.tables}', top=site.top)
        assert process.wait() == 1
    assert f'cannot serve [http] listen = "{address}": address already in use; stop the program' in process.stderr


def test_no_route_shows_a_secret(make_daemon, site):
    address = f"ws://{LOOPBACK}:{free_port()}"
    web = Web(make_daemon(f"{address}/hush-token"), site.tables, top=site.top,
              mqtt='username = "hush-user"\npassword = "hush-password"')
    wait_until(lambda: web.api("status")["broker_error"])
    assert web.api("status")["broker_address"] == address
    for route in ROUTES:
        assert "hush-" not in web.request(route).text


def test_every_route_has_the_policy_and_answers_head(web):
    for route in ROUTES:
        response = web.request(route)
        assert response.status == (404 if route == "/nothing" else 200)
        policy = response.headers["Content-Security-Policy"]
        assert policy.startswith("default-src 'none';") and "unsafe" not in policy
        assert "frame-ancestors 'none';" in policy
        assert response.headers["X-Content-Type-Options"] == "nosniff"
    with web.connect() as connection:
        connection.sendall(b"HEAD /healthz HTTP/1.1\r\n\r\nGET /healthz HTTP/1.1\r\nConnection: close\r\n\r\n")
        head, get, body = read_to_end(connection).split(b"\r\n\r\n")
    assert b"Content-Length: 3" in head and get.startswith(b"HTTP/1.1 200") and body == b"ok\n"


def test_bad_requests_are_refused_with_a_reason(web):
    for method in ("POST", "PUT", "DELETE"):
        response = web.request("/", method, body=b"x" * 100_000)
        assert (response.status, response.headers["Allow"]) == (405, "GET, HEAD")
    assert web.request("/", body=b"x").status == 413
    assert web.request("/", headers={"Cookie": "x" * 30_000}).status == 200
    assert web.request("/", headers={"Cookie": "x" * 33_000}).status == 431
    assert web.request("/" + "x" * 33_000).status == 431
    assert web.request("/../config.toml").status == 404
    assert web.request("/api/device?device=%").status == 404
    with web.connect() as connection:
        connection.sendall(b"\x16\x03\x01\x02\x00\x01\x00\x01\xfc\x03\x03\r\n\r\n")
        assert read_to_end(connection).endswith(b"this port speaks plain HTTP/1.1\n")


def test_slow_clients_delay_no_poll_lock_nobody_out_and_are_closed(web, cleanup, subscriber):
    silent = [cleanup.enter_context(web.connect()) for _ in range(64)]
    deaf = cleanup.enter_context(web.connect())
    deaf.sendall(b"GET /chart.min.js HTTP/1.1\r\n\r\n" * 200)
    silent[-1].sendall(b"GET /healthz HTTP/1.1\r\nHost")
    silent[0].settimeout(5)
    assert read_to_end(silent[0]) == b""
    assert web.request("/healthz").status == 200

    first = subscriber.wait_for(f"meter2mqtt/{NAME}/live").json["seq"]
    subscriber.wait_for(f"meter2mqtt/{NAME}/live", lambda message: message.json["seq"] > first + 10)
    assert [read_to_end(connection) for connection in silent[-2:]] == [b"", b""]


@pytest.mark.parametrize("host", [LOOPBACK, f"[::ffff:{LOOPBACK}]"])
def test_accept_from_refuses_other_addresses_and_keeps_room_for_its_own(daemon, site, cleanup, cli, host):
    port = free_port()
    daemon.start(f'[http]\nlisten = "{host}:{port}"\naccept_from = ["127.0.0.2", "127.0.1.0/24"]\n{site.tables}',
                 top=site.top).wait_for_log("the status page is at")

    def connect(source):
        connection = http.client.HTTPConnection(LOOPBACK, port, timeout=PATIENCE, source_address=(source, 0))
        cleanup.callback(connection.close)
        connection.connect()
        return connection

    def ask(connection, route="/healthz"):
        connection.request("GET", route, headers={"X-Forwarded-For": "127.0.0.2"})
        response = connection.getresponse()
        return response.status, response.read().decode()

    for route in ROUTES:
        assert ask(connect("127.0.0.3"), route) == (403, "127.0.0.3 is not in accept_from under [http]\n")
    health = cli("health", "--config", daemon.config)
    assert health.returncode == 1 and "127.0.0.1 is not in accept_from" in health.stderr
    oldest = connect("127.0.0.2")
    for _ in range(70):
        connect("127.0.0.3")
    assert ask(connect("127.0.1.9")) == (200, "ok\n")
    assert ask(oldest) == (200, "ok\n")


@pytest.mark.parametrize("line, message", [('accept_from = ["gateway"]', "not an IP address or a subnet"),
                                           ("accept_from = []", "remove it to accept every address"),
                                           ('embed = "self"', "embed")])
def test_a_bad_access_setting_is_refused(cli, daemon, site, line, message):
    daemon.write_config(f'[http]\nlisten = "{LOOPBACK}:8502"\n{line}\n{site.tables}', top=site.top)
    check = cli("check", "--config", daemon.config)
    assert check.returncode == 78 and message in check.stderr


def test_the_list_has_a_figure_for_every_model(daemon, simulator, catalog):
    web = Web(daemon, simulator(*catalog).tables)

    def headlines():
        rows = [row for bus in web.api("status")["buses"] for row in bus["devices"] if "headline" in row]
        return len(rows) == len(catalog) and {row["model"]: row["headline"] for row in rows}

    for model, headline in wait_until(headlines, "a figure for each model").items():
        assert headline["quantity"] in ("active_power", "current") and headline["value"], model


def test_a_reload_renames_a_device_and_keeps_the_port(web, daemon, site):
    web.metrics(lambda metrics: metrics.readings_of(NAME))
    daemon.write_config(site.tables.replace(NAME, "renamed"), top=site.top)
    daemon.process.send_signal(signal.SIGHUP)
    daemon.process.wait_for_log(r"the change of \[http\] needs a restart")
    metrics = web.metrics(lambda metrics: metrics.readings_of("renamed")
                          and metrics.get("device_online", device="renamed", bus="lan"))
    assert "Hall" not in metrics.text


def test_a_client_waits_while_no_file_descriptor_is_left(web, daemon, binary):
    if b"__ubsan_handle" in Path(binary).read_bytes():
        pytest.skip("UBSan opens a pipe to check a virtual call, and reports a bad object if it cannot")
    daemon.process.wait_for_log("connected to the broker")
    limits = resource.prlimit(daemon.process.pid, resource.RLIMIT_NOFILE)
    resource.prlimit(daemon.process.pid, resource.RLIMIT_NOFILE, (3, limits[1]))
    with web.connect() as client:
        client.sendall(b"GET /api/status HTTP/1.1\r\nHost: localhost\r\n\r\n")
        daemon.process.wait_for_log(r"cannot accept a connection on .*raise the limit")
        resource.prlimit(daemon.process.pid, resource.RLIMIT_NOFILE, limits)
        assert client.recv(12) == b"HTTP/1.1 200"
