"""Draining a long outage."""

import contextlib
import json
import sqlite3
import time

from meters import TOP, Tap, polled_every, simulate
from stage import Stage, resident_mb, seconds_of

BACKLOG = 1_000_000


def fill_spool(stage, tables):
    """The daemon makes the file during a short outage. Its first reading is then copied up to the backlog's size."""
    stage.broker.stop()
    stage.daemon.start(tables, top=TOP)
    time.sleep(3)
    stage.daemon.stop()
    stage.broker.start()
    with contextlib.closing(sqlite3.connect(stage.daemon.state_dir / "spool.db")) as spool, spool:
        row = spool.execute("SELECT topic, payload FROM gauges").fetchone()
        (present,) = spool.execute("SELECT count(*) FROM gauges").fetchone()
        spool.executemany("INSERT INTO gauges (topic, payload) VALUES (?, ?)", (row for _ in range(BACKLOG - present)))


def drain(_options, report):
    with Stage() as stage:
        meters = simulate(stage, "--copies", 10, "bench")
        fill_spool(
            stage,
            polled_every(meters, "200ms") + '[spool]\nmax_size = "4GB"\ndrain_rate = "unlimited"\ndrain_delay = "0s"',
        )
        history = Tap(stage, "meter2mqtt/+/live/history")
        live = Tap(stage, form="%U %t %p")
        health = Tap(stage, "meter2mqtt/bridge/health", "%p")
        process = stage.daemon.start()
        history.wait_for(1000)
        sizes = []
        while not health.lines() or json.loads(health.lines()[-1])["spool"]["depth"] > 0:
            time.sleep(1)
            sizes.append(resident_mb(process))
        times = [float(line) for line in history.lines()]
        delays = sorted(
            at - seconds_of(reading) for at, _, reading in live.readings() if times[0] < seconds_of(reading) < times[-1]
        )
    rate = len(times) / (times[-1] - times[0])
    worst = delays[int(0.99 * len(delays))]
    report.target(
        f"{BACKLOG} readings, at least 5000 a second",
        f"{len(times)} at {rate:.0f} a second",
        rate >= 5000 and len(times) >= BACKLOG,
    )
    report.target("  resident, flat", f"{sizes[1]:.1f} MB, at most {max(sizes):.1f} MB", max(sizes) <= 1.1 * sizes[1])
    report.target("  delay of 99 % of live readings, under their 200 ms", f"{worst * 1000:.0f} ms", worst < 0.2)
