"""A spool that is full, damaged, read-only, newer, shared or off never stops the polling."""

import contextlib
import json
import re
import sqlite3

import pytest

from support.process import OBEY_PERMISSIONS
from support.publishing import HISTORY, LIVE, fast_meters, seqs, spooled, wait_for_no_gap, wait_for_spooled
from support.relay import Relay
from support.waiting import wait_until


@pytest.fixture
def meters(simulator):
    return fast_meters(simulator)


@pytest.fixture
def stranded(make_broker, make_daemon):
    """A daemon whose broker is not running."""
    daemon = make_daemon(make_broker(started=False).url)
    daemon.state_dir.mkdir()
    return daemon


def test_at_the_cap_gauges_go_first_and_every_drop_is_reported(simulator, stranded):
    stranded.start(fast_meters(simulator, count=10, spool='max_size = "300kB"'))
    stranded.process.wait_for_log(r"dropped \d+ messages?: the spool is full.*raise max_size")
    wait_until(lambda: json.loads(spooled(stranded)[0])["seq"] > 2, "the first gauges to go")
    stranded.stop()

    def kept(group):
        return [[json.loads(payload)["seq"] for payload in spooled(stranded, f"meter2mqtt/m{number}/{group}")]
                for number in range(1, 11)]

    assert all(numbers == list(range(1, len(numbers) + 1)) for numbers in kept("energy"))
    missing = sum(numbers[-1] - len(numbers) for numbers in kept("live"))
    assert sum(map(int, re.findall(r"dropped (\d+) message", stranded.process.stderr))) == missing
    assert (stranded.state_dir / "spool.db").stat().st_size <= 300_000


def test_a_damaged_spool_is_kept_aside(meters, stranded):
    (stranded.state_dir / "spool.db").write_bytes(b"not a database" * 1000)
    stranded.start(meters).wait_for_log(r"spool.db is damaged .*kept as \S+spool.db.damaged")
    assert json.loads(wait_for_spooled(stranded, 1)[0])["seq"] == 1
    assert (stranded.state_dir / "spool.db.damaged").read_bytes() == b"not a database" * 1000


def test_a_newer_spool_is_untouched_and_memory_bridges_an_outage(meters, broker, make_daemon, subscriber):
    with Relay(broker.port) as relay:
        daemon = make_daemon(relay.url)
        daemon.state_dir.mkdir()
        file = daemon.state_dir / "spool.db"
        with contextlib.closing(sqlite3.connect(file)) as spool:
            spool.executescript("CREATE TABLE future (x); PRAGMA user_version = 99")
        before = file.read_bytes()
        daemon.start(meters)
        subscriber.wait_for(LIVE)
        relay.swallowing = True
        daemon.process.wait_for_log("lost the broker")
        relay.swallowing = False
        wait_for_no_gap(subscriber)
        assert subscriber.messages(HISTORY)
        assert "newer meter2mqtt" in subscriber.wait_for("meter2mqtt/bridge/health").json["spool"]["problem"]
        daemon.stop()
    assert file.read_bytes() == before
    assert daemon.process.stderr.count("spool.db is from a newer meter2mqtt") == 1


def test_a_read_only_state_folder(meters, daemon, subscriber, spawn, binary):
    daemon.start(meters)
    subscriber.wait_for(LIVE)
    daemon.stop()
    for file in daemon.state_dir.iterdir():
        file.chmod(0o444)
    daemon.state_dir.chmod(0o555)
    subscriber.clear()
    process = spawn(*OBEY_PERMISSIONS, binary, "run", "--config", daemon.config)
    process.wait_for_log(r"cannot write \S+spool.db: it is read-only")
    subscriber.wait_for_count(LIVE, 5)
    assert process.stop() == 0


def test_two_daemons_cannot_share_a_state_folder(meters, daemon, subscriber, cli):
    daemon.start(meters)
    subscriber.wait_for(LIVE)
    second = cli("run", "--config", daemon.config)
    assert second.returncode == 1
    assert f"another meter2mqtt is using the state folder {daemon.state_dir}" in second.stderr
    wait_for_no_gap(subscriber)
    assert len(set(seqs(subscriber, LIVE))) == len(seqs(subscriber, LIVE))
    assert "lost the broker" not in daemon.process.stderr


def test_a_spool_that_is_off_writes_nothing_and_reports_the_drops(simulator, stranded):
    stranded.start(fast_meters(simulator, spool="enabled = false")).wait_for_log("dropped .*the spool is off")
    assert stranded.stop() == 0
    assert not list(stranded.state_dir.glob("spool*"))
