"""Many TCP meters."""

import collections
import json
import statistics
import time
from functools import partial

from meters import TOP, Tap, Use, polled_every, simulate
from stage import BINARY, Stage, seconds_of
from support.waiting import LOOPBACK

WARM_UP = 3
ROUNDS = 3
Round = collections.namedtuple("Round", "cpu mb threads delivered")


def start_daemon(stage, meters, interval, qos):
    return stage.daemon.start(polled_every(meters, interval), f"qos = {qos}", TOP)


def start_bare_loop(stage, meters):
    return stage.spawn(BINARY.parent / "tests/bare_loop", *(bus["port"] for bus in meters.buses.values()))


def start_peer(stage, meters, binary):
    """The same requests and the same flat JSON. JSON is YAML too."""
    keys = list(meters.values(next(iter(meters.devices)))["live"])
    group = {"register": "0x0", "register_type": "input", "count": 122}
    networks = [
        {"name": name, "address": LOOPBACK, "port": bus["port"], "slaves": [{"address": 1, "poll_groups": [group]}]}
        for name, bus in meters.buses.items()
    ]
    state = [
        {"name": key, "register": hex(2 * i), "register_type": "input", "count": 2, "converter": "std.float32()"}
        for i, key in enumerate(keys)
    ]
    objects = [
        {"topic": f"meter2mqtt/{name}", "network": device["bus"], "slave": 1, "retain": False, "state": state}
        for name, device in meters.devices.items()
    ]
    plugin = next(binary.resolve().parents[1].rglob("stdconv.so"))
    config = stage.folder / "peer.yaml"
    config.write_text(
        json.dumps(
            {
                "modmqttd": {
                    "converter_search_path": [str(plugin.parent)],
                    "converter_plugins": [plugin.name],
                    "log_level": "warning",
                },
                "modbus": {"networks": networks},
                "mqtt": {
                    "client_id": "peer",
                    "refresh": "200ms",
                    "publish_mode": "every_poll",
                    "broker": {"host": LOOPBACK, "port": stage.broker.port},
                    "objects": objects,
                },
            }
        )
    )
    return stage.spawn(binary, f"--config={config}")


def measure(options, start, topic):
    """1,000 meters at 200 ms."""
    with Stage() as stage:
        meters = simulate(stage, "--copies", 1000, "bench")
        tap = Tap(stage, topic) if topic else None
        process = start(stage, meters)
        if tap:
            tap.wait_for(5000, 300)
        time.sleep(WARM_UP)
        requests = meters.stats()["requests"]
        use = Use(process, options.seconds)
        requests = meters.stats()["requests"] - requests
        time.sleep(0.5)
        # Whole intervals, since readings come in bursts.
        seconds = int(5 * use.seconds) / 5
        rate = tap.count_between(use.start, use.start + seconds) / seconds if tap else requests / use.seconds
    return Round(use.cpu / use.seconds / rate, use.mb, use.threads, rate / 5000)


def sum_up(report, name, rounds):
    cpu, mb, threads, delivered = zip(*rounds)
    total = Round(statistics.median(cpu), max(mb), max(threads), statistics.mean(delivered))
    report.figure(name, f"{total.cpu * 1e6:.1f} µs a reading ({min(cpu) * 1e6:.1f} to {max(cpu) * 1e6:.1f}), "
                        f"{total.mb:.1f} MB, {total.threads} threads, {total.delivered:.2%} delivered")
    return total


def thousand(options, report):
    """The programs take turns, so that a change in the machine's speed strikes all of them."""
    if options.peer:
        baseline, other = "modmqttd", (partial(start_peer, binary=options.peer), "meter2mqtt/+/state")
    else:
        baseline, other = "the bare loop", (start_bare_loop, None)
    programs = [other] + [(partial(start_daemon, interval="200ms", qos=qos), "meter2mqtt/+/live") for qos in (0, 1)]
    theirs, *ours = zip(*([measure(options, *program) for program in programs] for _ in range(ROUNDS)))
    their_cpu = sum_up(report, baseline, theirs).cpu
    for qos, most in ((0, 0.5), (1, 1)):
        total = sum_up(report, f"meter2mqtt, QoS {qos}", ours[qos])
        report.target("  delivered, at least 99.9 %", f"{total.delivered:.2%}", total.delivered >= 0.999)
        if qos == 0:
            report.target("  resident, at most 35 MB", f"{total.mb:.1f} MB", total.mb <= 35)
        ratio = total.cpu / their_cpu
        if options.peer:
            report.target(f"  CPU against {baseline}, at most {most}", f"{ratio:.2f}", ratio <= most)
        else:
            report.figure(f"  CPU against {baseline}", f"{ratio:.2f}")


def deadlines(options, report):
    """A reading's time is that of the reply. A meter's promptest reply stands for its deadline."""
    with Stage() as stage:
        meters = simulate(stage, "--copies", 100, "bench")
        tap = Tap(stage, form="%U %t %p")
        start_daemon(stage, meters, "200ms", 1)
        time.sleep(options.seconds)
        offsets = collections.defaultdict(list)
        for _, device, reading in tap.readings():
            offsets[device].append(seconds_of(reading) - 0.2 * reading["seq"])
    late = sorted(offset - min(each) for each in offsets.values() for offset in each)
    worst = late[int(0.99 * len(late))]
    report.target("100 meters, lateness of 99 % of polls, at most 10 ms", f"{worst * 1000:.0f} ms", worst <= 0.010)


def first_readings(stage, count, tables, top=""):
    """Starts the daemon, and returns the seconds until every meter's first reading has arrived."""
    tap = Tap(stage, form="%U %t")
    stage.daemon.write_config(tables, top=top)
    started = time.time()
    stage.daemon.start()
    tap.wait_for(2 * count)
    first = {}
    for at, topic in map(str.split, tap.lines()):
        first.setdefault(topic, float(at))
    assert len(first) == count
    return max(first.values()) - started


def small(options, report):
    with Stage() as stage:
        meters = stage.simulate(
            *["janitza-umg96pa", "janitza-umg20cm", "ducati-r8", "lovato-dmg9000", "woehner-miez"] * 2
        )
        seconds = first_readings(stage, 10, meters.tables)
        use = Use(stage.daemon.process, options.seconds)
    report.target("10 meters of five families, resident, at most 15 MB", f"{use.mb:.1f} MB", use.mb <= 15)
    report.target("  first readings, within 1 s", f"{seconds:.2f} s", seconds <= 1)


def scaling(options, report):
    before = None
    for count in (100, 1000, 5000):
        with Stage() as stage:
            meters = simulate(stage, "--copies", count, "bench")
            seconds = first_readings(stage, count, polled_every(meters, "1s"), TOP)
            use = Use(stage.daemon.process, options.seconds)
        each = [figure / count for figure in (seconds, use.cpu / use.seconds, use.mb)]
        measured = f"start {seconds:.2f} s, CPU {use.cpu / use.seconds:.1%}, {use.mb:.1f} MB, {use.threads} threads"
        if before:
            report.target(
                f"{count} meters at 1 s, no more for each", measured, all(a <= b for a, b in zip(each, before))
            )
        else:
            report.figure(f"{count} meters at 1 s", measured)
        before = each
