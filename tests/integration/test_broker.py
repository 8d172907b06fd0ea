"""The connection to the broker: the will, stops, reconnects and what the log says about them."""

import signal
import socket

import pytest

from support.publishing import BRIDGE, HISTORY, LIVE, VERSIONS, fast_meters, seqs, stop_promptly, wait_for_spooled
from support.waiting import LOOPBACK, free_port


@pytest.fixture
def meters(simulator):
    return fast_meters(simulator)


@pytest.mark.parametrize("version", VERSIONS)
@pytest.mark.parametrize("ending", [signal.SIGTERM, signal.SIGKILL])
def test_offline_is_retained_however_the_daemon_ends(version, ending, meters, daemon, broker, subscriber, subscribe):
    daemon.start(meters, mqtt=version)
    subscriber.wait_for(LIVE)
    protocol = {"3.1.1": 2, "5": 5}[version.split('"')[1]]  # as Mosquitto numbers them
    broker.process.wait_for_log(rf"as meter2mqtt-[0-9a-f]{{12}} \(p{protocol}, c1, k30\)")
    if ending == signal.SIGTERM:
        stop_promptly(daemon)
        broker.process.wait_for_log(r"Client meter2mqtt-\w+ disconnected")
    else:
        daemon.stop(ending)
    assert [message.payload for message in subscriber.wait_for_count(BRIDGE, 2)] == ["online", "offline"]
    assert subscribe(broker.port).wait_for(BRIDGE).payload == "offline"


@pytest.mark.parametrize("qos, retain", [(0, False), (1, True), (2, False)])
def test_qos_and_retain(qos, retain, meters, daemon, subscriber):
    daemon.start(meters, mqtt=f'qos = {qos}\nretain = {str(retain).lower()}\nbase_topic = "site/hall 2"')
    reading = subscriber.wait_for("site/hall 2/m1/live")
    assert (reading.qos, reading.retain) == (qos, retain)
    bridge = subscriber.wait_for("site/hall 2/bridge/availability")
    assert (bridge.qos, bridge.retain) == (max(qos, 1), True)


def test_a_healthy_broker_gets_every_reading_live_and_the_disk_none(meters, daemon, subscriber):
    daemon.start(meters)
    subscriber.wait_for_count(LIVE, 10)
    daemon.stop()
    subscriber.wait_for(BRIDGE, lambda message: message.payload == "offline")
    assert seqs(subscriber, LIVE) == list(range(1, len(seqs(subscriber, LIVE)) + 1))
    assert not subscriber.messages(HISTORY)
    # Deleted rows would still be in the file's pages.
    assert b'"seq"' not in (daemon.state_dir / "spool.db").read_bytes()


def test_a_restart_without_persistence_gets_the_retained_topics_again(meters, daemon, broker, subscriber, subscribe):
    daemon.start(meters)
    topics = [BRIDGE, "meter2mqtt/m1/availability", "meter2mqtt/m1/meta", "meter2mqtt/m1/info"]
    subscriber.wait_for_count(LIVE, 5)
    subscriber.wait_for(topics[-1])
    before = {topic: subscriber.messages(topic)[-1].payload for topic in topics}
    broker.stop(signal.SIGKILL)
    broker.start()
    daemon.process.wait_for_log("connected to the broker", count=2)
    newcomer = subscribe(broker.port)
    assert {topic: newcomer.wait_for(topic).payload for topic in topics} == before


@pytest.mark.parametrize("version", VERSIONS)
def test_two_daemons_with_one_client_id_are_told_so(version, meters, make_daemon, broker):
    first, second = (make_daemon(broker.url).start(meters, mqtt=f'client_id = "twin"\n{version}') for _ in range(2))
    first.wait_for_log("same client id.*give each its own client_id")
    second.wait_for_log("same client id.*give each its own client_id")


def test_two_base_topics_share_a_broker_with_the_default_client_ids(meters, make_daemon, broker, subscriber):
    daemons = [make_daemon(broker.url).start(meters, mqtt=f'base_topic = "{base}"') for base in "ab"]
    for base in "ab":
        subscriber.wait_for_count(f"{base}/m1/live", 5)
    assert not any("lost the broker" in daemon.stderr for daemon in daemons)


def test_a_port_that_never_answers_does_not_hold_up_the_stop(meters, make_daemon):
    with socket.create_server((LOOPBACK, 0)) as mute:
        daemon = make_daemon(f"mqtt://{LOOPBACK}:{mute.getsockname()[1]}")
        daemon.start(meters)
        mute.settimeout(30)
        with mute.accept()[0]:
            wait_for_spooled(daemon, 1)
            stop_promptly(daemon)


def test_a_frozen_broker_does_not_hold_up_the_stop(meters, daemon, broker, subscriber):
    daemon.start(meters)
    subscriber.wait_for(LIVE)
    broker.process.send_signal(signal.SIGSTOP)
    try:
        wait_for_spooled(daemon, 1)
        stop_promptly(daemon)
    finally:
        broker.process.send_signal(signal.SIGCONT)
    subscriber.wait_for(BRIDGE, lambda message: message.payload == "offline")


def test_a_name_that_cannot_be_resolved_is_named(meters, make_daemon):
    # An empty label cannot be put in a DNS query, so no name server is asked.
    daemon = make_daemon("mqtt://broker..invalid")
    daemon.start(meters).wait_for_log(r"the name broker\.\.invalid cannot be resolved.*check url")
    wait_for_spooled(daemon, 3)
    stop_promptly(daemon)


def test_a_web_proxy_in_the_environment_is_not_used(meters, daemon, subscriber):
    with socket.create_server((LOOPBACK, 0)) as proxy:
        address = f"http://{LOOPBACK}:{proxy.getsockname()[1]}"
        daemon.start(meters, env=dict.fromkeys(["http_proxy", "https_proxy", "HTTP_PROXY", "HTTPS_PROXY"], address))
        subscriber.wait_for(LIVE)
        proxy.setblocking(False)
        with pytest.raises(BlockingIOError):
            proxy.accept()


def test_a_rejection_under_mqtt_5_is_reported(meters, make_broker, make_daemon, tmp_path):
    (tmp_path / "acl").write_text("topic readwrite meter2mqtt/bridge/#\n")
    daemon = make_daemon(make_broker(f"acl_file {tmp_path}/acl").url)
    daemon.start(meters, mqtt='version = "5"').wait_for_log("rejected a message on meter2mqtt/m1/.*: not authorized")
    daemon.process.wait_for_log(r"dropped \d+ messages?: the broker rejected")


def test_websockets(meters, make_broker, make_daemon, subscribe):
    port = free_port()
    broker = make_broker(f"listener {port} {LOOPBACK}", "protocol websockets", "socket_domain ipv4")
    subscriber = subscribe(broker.port)
    make_daemon(f"ws://{LOOPBACK}:{port}").start(meters)
    subscriber.wait_for_count(LIVE, 3)
