"""The simulator's faults on real sockets and pseudo-terminals, and the console that switches them."""

import os
import socket
import struct
import time

import pytest
import serial

from support.waiting import LOOPBACK, PATIENCE, wait_until

RTU_REQUEST = bytes.fromhex("01 03 00 01 00 02 95 CB")
RTU_REPLY = bytes.fromhex("01 03 04 00 00 01 F4 FA 24")  # 50.0 Hz


def request(transaction):
    return struct.pack(">H", transaction) + bytes.fromhex("0000 0006 01 03 0001 0002")


def reply(transaction):
    return struct.pack(">H", transaction) + bytes.fromhex("0000 0007 01 03 04 0000 01F4")


def receive(client, size=len(reply(0))):
    data = b""
    while len(data) < size and (more := client.recv(size - len(data))):
        data += more
    return data


@pytest.fixture
def site(simulator):
    return simulator("--still", "ducati-r8")


@pytest.fixture
def connect(site, cleanup):
    return lambda: cleanup.enter_context(socket.create_connection((LOOPBACK, site.bus()["port"]), PATIENCE))


def test_a_late_reply_follows_the_next_one(site, connect):
    site.command("once late=200ms")
    client = connect()
    client.sendall(request(1) + request(2))
    assert [receive(client), receive(client)] == [reply(2), reply(1)]


def test_a_mute_connection_stays_open_while_a_new_one_works(site, connect):
    site.command("once mute")
    mute = connect()
    mute.sendall(request(1))
    wait_until(lambda: site.stats()["faults"] == 1)
    mute.sendall(request(2))
    fresh = connect()
    fresh.sendall(request(3))
    assert receive(fresh) == reply(3)
    mute.setblocking(False)
    with pytest.raises(BlockingIOError):
        mute.recv(1)


def test_closes_a_connection_at_a_request_or_when_idle(site, connect):
    idle, asking = connect(), connect()
    site.command("once close")
    asking.sendall(request(1))
    assert receive(asking) == b""
    idle.sendall(request(2))
    assert receive(idle) == reply(2)
    site.command("on idle_close=50ms@ducati-r8")
    assert receive(idle) == b""


def test_is_deaf_after_accepting(site, connect):
    site.command("on deaf=300ms")
    start = time.monotonic()
    client = connect()
    client.setblocking(False)

    def answered():
        client.sendall(request(1))
        return site.stats()["requests"]

    wait_until(answered)
    assert time.monotonic() - start >= 0.3
    client.settimeout(PATIENCE)
    assert receive(client) == reply(1)


def test_an_unplugged_port_refuses_and_comes_back(site, connect):
    client = connect()
    wait_until(lambda: site.stats()["connections"])
    site.command("on unplugged@network")
    assert receive(client) == b""
    site.command("off unplugged")
    client = connect()
    client.sendall(request(1))
    assert receive(client) == reply(1)


def test_a_bad_header_ends_the_connection(connect):
    client = connect()
    client.sendall(RTU_REQUEST)
    assert receive(client) == b""


def test_an_adapter_comes_back_behind_the_same_link(simulator, tmp_path):
    link = tmp_path / "tty"
    site = simulator("--serial", link, "--still", "--fault", "unplugged", "--fault", "echo", "ducati-r8")
    for target in ("", "@ducati-r8"):
        assert not os.path.lexists(link)
        site.command(f"off unplugged{target}")
        with serial.Serial(str(link), 38400, timeout=PATIENCE) as port:
            port.write(RTU_REQUEST)
            assert port.read(17) == RTU_REQUEST + RTU_REPLY
            site.command("on unplugged@line")
            with pytest.raises(serial.SerialException):
                port.read(1)


def test_the_console_answers_every_line_and_survives_bad_ones(site):
    assert site.ask("x" * 5000) == "# error: a line has at most 512 bytes"
    assert site.ask("on \x1b[2J").startswith("# error: unknown fault") and "\x1b" not in site.process.stdout
    assert site.ask("\n  ON dead@ducati-r8\r") == "# ok"
    assert site.ask("off") == "# ok"
