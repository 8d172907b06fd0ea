"""Several daemons on one broker, and a broker other than Mosquitto: the MQTT listener of NATS."""

import json
import os
import re
import shutil
import signal

import pytest

from support.publishing import BRIDGE, LIVE, fast_meters, seqs, wait_for_spooled
from support.waiting import LOOPBACK, free_port, wait_until

# Joining the levels of a topic with "_" would make these two the same.
BASES = ["site/hall_1", "site_hall/1"]


@pytest.fixture
def gateways(simulator, make_daemon, broker, subscriber):
    """Made from one image: the same meter under the same name, and only base_topic differs."""
    meters = fast_meters(simulator) + "[home_assistant]\nenabled = true\n"
    daemons = [make_daemon(broker.url) for _ in BASES]
    for daemon, base in zip(daemons, BASES):
        daemon.start(meters, mqtt=f'base_topic = "{base}"')
    for base in BASES:
        subscriber.wait_for_count(f"{base}/m1/live", 5)
    return daemons


def test_gateways_keep_to_their_own_client_ids_topics_and_wills(gateways, broker, subscriber):
    ids = re.findall(r"New client connected .* as (meter2mqtt-\w+)", broker.process.stderr)
    assert len(ids) == len(set(ids)) == 2
    assert all(message.topic.startswith((*BASES, "homeassistant/")) for message in subscriber.messages())

    gateways[0].stop(signal.SIGKILL)
    subscriber.wait_for(f"{BASES[0]}/bridge/availability", lambda message: message.payload == "offline")
    live = f"{BASES[1]}/m1/live"
    subscriber.wait_for_count(live, len(seqs(subscriber, live)) + 3)
    numbers = seqs(subscriber, live)
    assert numbers == list(range(numbers[0], numbers[0] + len(numbers)))
    assert {message.payload for message in subscriber.messages(f"{BASES[1]}/+/availability")} == {"online"}


def values_of(tree, *keys):
    """The texts under any of these keys, at any depth."""
    for key, value in tree.items():
        if isinstance(value, dict):
            yield from values_of(value, *keys)
        elif key in keys:
            yield from value if isinstance(value, list) else [value]


def test_gateways_share_no_discovery_topic_or_id(gateways, subscriber):
    def names(base):
        announced = subscriber.messages("homeassistant/#", lambda message: f'"{base}/m1' in message.payload)
        ids = {name for message in announced for name in values_of(message.json, "unique_id", "identifiers")}
        return len(ids) > 10 and ids | {message.topic for message in announced}

    first, second = (wait_until(lambda: names(base), f"the discovery of {base}") for base in BASES)
    assert not first & second


class Nats:
    def __init__(self, spawn, folder):
        self.port = free_port()
        self.url = f"mqtt://{LOOPBACK}:{self.port}"
        self._spawn = spawn
        self._config = folder / "nats.conf"
        self._config.write_text(f'server_name: test\nlisten: "{LOOPBACK}:-1"\n'
                                f'jetstream {{ store_dir: "{folder}/nats" }}\n'
                                f'mqtt {{ listen: "{LOOPBACK}:{self.port}" }}\n')

    def start(self):
        program = shutil.which("nats-server", path=os.pathsep.join([*os.get_exec_path(), "/usr/sbin"]))
        assert program, "nats-server is not installed"
        self.process = self._spawn(program, "-c", self._config)
        self.process.wait_for_log("Server is ready")

    def listen(self, topic):
        """Prints lines of topic and payload. The usual Subscriber speaks MQTT 5, which NATS does not."""
        listener = self._spawn("stdbuf", "-oL", "mosquitto_sub", "-h", LOOPBACK, "-p", self.port, "-V", "311",
                               "-q", "1", "-t", topic, "-v", "-d")
        listener.wait_for_output("^Subscribed")
        return listener


@pytest.fixture
def nats(spawn, tmp_path):
    server = Nats(spawn, tmp_path)
    server.start()
    return server


@pytest.mark.parametrize("ending", [signal.SIGTERM, signal.SIGKILL])
def test_nats_carries_readings_retained_topics_and_the_will(ending, nats, simulator, make_daemon):
    listener = nats.listen("meter2mqtt/#")
    daemon = make_daemon(nats.url)
    daemon.start(fast_meters(simulator))
    assert 45 < json.loads(listener.wait_for_output(rf"^{LIVE} (.*)\n", count=3)[1])["frequency"] < 65

    newcomer = nats.listen("meter2mqtt/#")
    newcomer.wait_for_output(f"^{BRIDGE} online")
    newcomer.wait_for_output(r"^meter2mqtt/m1/meta \{")
    daemon.stop(ending)
    newcomer.wait_for_output(f"^{BRIDGE} offline")


def test_nats_gets_the_readings_that_it_missed(nats, simulator, make_daemon):
    nats.process.stop()
    daemon = make_daemon(nats.url)
    daemon.start(fast_meters(simulator))
    wait_for_spooled(daemon, 3)
    # Held, so that the listener is there first.
    daemon.process.send_signal(signal.SIGSTOP)
    try:
        nats.start()
        listener = nats.listen("meter2mqtt/m1/#")
    finally:
        daemon.process.send_signal(signal.SIGCONT)
    newest = int(listener.wait_for_output(rf'^{LIVE} .*"seq":(\d+),')[1])
    for seq in range(1, newest):
        listener.wait_for_output(rf'^{LIVE}(/history)? .*"seq":{seq},')
