"""TLS, client certificates and passwords against Mosquitto, with their refusals."""

import queue
import ssl
import subprocess

import pytest

from support.certificates import Authority
from support.publishing import LIVE, VERSIONS, fast_meters, wait_for_spooled
from support.scripted_broker import Peer
from support.waiting import LOOPBACK, PATIENCE, free_port

PASSWORD = "c0rrect hörse#"


@pytest.fixture
def meters(simulator):
    return fast_meters(simulator)


@pytest.fixture
def ca(tmp_path):
    return Authority(tmp_path, "ca")


@pytest.fixture
def tls_broker(make_broker, subscribe, ca):
    """tls_broker(*listener_lines, names=) returns the port with TLS, and a subscriber on the plain one."""
    def make(*lines, names=f"DNS:localhost,IP:{LOOPBACK}"):
        cert, key = ca.issue("broker", names)
        port = free_port()
        broker = make_broker(f"listener {port} {LOOPBACK}", "socket_domain ipv4",
                             f"cafile {ca.cert}", f"certfile {cert}", f"keyfile {key}", *lines)
        return port, subscribe(broker.port)

    return make


@pytest.fixture
def refused(make_daemon, meters):
    """refused(url, mqtt, cause) checks that the cause is named once, and that polling goes on."""
    def check(url, mqtt, cause):
        daemon = make_daemon(url)
        daemon.start(meters, mqtt=mqtt, flags=["--trace"]).wait_for_log("cannot connect to the broker .*" + cause)
        wait_for_spooled(daemon, 6)  # time for more attempts
        assert daemon.stop() == 0
        assert daemon.process.stderr.count("cannot connect to the broker") == 1
        assert "connected to the broker" not in daemon.process.stderr
        return daemon.process

    return check


@pytest.mark.parametrize("version", VERSIONS)
@pytest.mark.parametrize("start, protocol", [("mqtts://localhost", "mqtt"), (f"mqtts://{LOOPBACK}", "mqtt"),
                                             ("wss://localhost", "websockets")])
def test_tls(start, protocol, version, tls_broker, make_daemon, meters, ca):
    port, subscriber = tls_broker(f"protocol {protocol}")
    make_daemon(f"{start}:{port}").start(meters, mqtt=f'ca_file = "{ca.cert}"\n{version}')
    subscriber.wait_for_count(LIVE, 2)


def test_the_systems_certificates_are_the_default(tls_broker, make_daemon, meters, ca):
    port, subscriber = tls_broker()
    make_daemon(f"mqtts://localhost:{port}").start(meters, env={"SSL_CERT_FILE": ca.cert})
    subscriber.wait_for(LIVE)


@pytest.mark.parametrize("scheme, protocol", [("mqtts", "mqtt"), ("wss", "websockets")])
def test_another_ca_or_host_name_is_refused(scheme, protocol, tls_broker, refused, ca, tmp_path):
    port, subscriber = tls_broker(f"protocol {protocol}", names=f"DNS:other.invalid,IP:{LOOPBACK}")
    other = Authority(tmp_path, "other")
    refused(f"{scheme}://{LOOPBACK}:{port}", "", "not trusted .*set ca_file")
    refused(f"{scheme}://{LOOPBACK}:{port}", f'ca_file = "{other.cert}"', "not trusted .*set ca_file")
    refused(f"{scheme}://localhost:{port}", f'ca_file = "{ca.cert}"', "not for the host name localhost")
    assert not subscriber.messages()


def test_the_wrong_scheme_for_a_port_is_named(tls_broker, broker, refused):
    refused(f"mqtts://{LOOPBACK}:{broker.port}", "", "TLS handshake failed; check that the port")
    refused(f"mqtt://{LOOPBACK}:{tls_broker()[0]}", "", "no broker answered; check that the scheme")


def test_a_web_server_is_not_taken_for_a_broker(refused, web):
    refused(f"mqtt://{LOOPBACK}:{web.port}", "", "no broker answered; check that the scheme")


def test_alpn_is_offered(make_daemon, meters, ca):
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    context.load_cert_chain(*ca.issue("broker", "DNS:localhost"))
    context.set_alpn_protocols(["h2", "x-amzn-mqtt-ca"])
    seen = queue.Queue()

    def serve(connection):
        with context.wrap_socket(connection, server_side=True) as tls:
            seen.put((tls.selected_alpn_protocol(), tls.recv(1)))

    with Peer(serve) as server:
        daemon = make_daemon(f"mqtts://localhost:{server.port}")
        daemon.start(meters, mqtt=f'ca_file = "{ca.cert}"\nalpn = "x-amzn-mqtt-ca"')
        assert seen.get(timeout=PATIENCE) == ("x-amzn-mqtt-ca", b"\x10")  # the start of a CONNECT packet


def test_client_certificates(tls_broker, make_daemon, refused, meters, ca, tmp_path):
    port, subscriber = tls_broker("require_certificate true")
    url, trust = f"mqtts://localhost:{port}", f'ca_file = "{ca.cert}"\n'
    cert, key = ca.issue("gateway")
    foreign_cert, foreign_key = Authority(tmp_path, "other").issue("stranger")
    refused(url, trust, "wants a client certificate.*set cert_file")
    refused(url, trust + f'cert_file = "{foreign_cert}"\nkey_file = "{foreign_key}"', "refused the client certificate")
    refused(url, trust + f'cert_file = "{cert}"\nkey_file = "{foreign_key}"', "does not hold the key of cert_file")
    refused(url, f'ca_file = "{key}"', "holds no certificate")
    assert not subscriber.messages()
    make_daemon(url).start(meters, mqtt=trust + f'cert_file = "{cert}"\nkey_file = "{key}"')
    subscriber.wait_for(LIVE)


@pytest.fixture
def guarded(make_broker, subscribe, tmp_path):
    """A broker that wants a password, and a subscriber to it."""
    subprocess.run(["mosquitto_passwd", "-c", "-b", tmp_path / "users", "gateway", PASSWORD], check=True)
    broker = make_broker(f"password_file {tmp_path}/users", anonymous=False)
    return broker, subscribe(broker.port, prepare=lambda client: client.username_pw_set("gateway", PASSWORD))


@pytest.mark.parametrize("source", [f'password = "{PASSWORD}"', 'password_file = "../secret"',
                                    'password_env = "SECRET"', 'password_file = "$CREDENTIALS_DIRECTORY/secret"'])
def test_a_password_works_and_is_shown_nowhere(source, guarded, make_daemon, meters, cli, tmp_path):
    broker, subscriber = guarded
    (tmp_path / "secret").write_text(PASSWORD + "\r\n", encoding="utf-8")
    daemon = make_daemon(broker.url)
    env = {"SECRET": PASSWORD, "CREDENTIALS_DIRECTORY": tmp_path}
    daemon.start(meters, mqtt=f'username = "gateway"\n{source}', flags=["--trace"], env=env)
    subscriber.wait_for(LIVE)
    daemon.stop()
    checks = [cli("check", "--config", daemon.config, *flags) for flags in ([], ["--json"])]
    assert [check.returncode for check in checks] == [0, 0]
    shown = [process.stdout + process.stderr for process in (daemon.process, *checks)]
    assert "c0rrect" not in str(shown + subscriber.messages())


@pytest.mark.parametrize("version", VERSIONS)
def test_a_wrong_or_missing_password_is_named(version, guarded, refused):
    url = guarded[0].url
    refused(url, version, "not authorised; set username")
    process = refused(url, f'{version}\nusername = "gateway"\npassword = "wr0ng"', "not authorised; check the username")
    assert "wr0ng" not in process.stderr


def test_a_corrected_password_file_needs_no_restart(guarded, make_daemon, meters, tmp_path):
    broker, subscriber = guarded
    (tmp_path / "secret").write_text("old")
    daemon = make_daemon(broker.url)
    daemon.start(meters, mqtt='username = "gateway"\npassword_file = "../secret"').wait_for_log("not authorised")
    (tmp_path / "secret").write_text(PASSWORD, encoding="utf-8")
    subscriber.wait_for(LIVE)
