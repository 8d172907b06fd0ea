"""Small configs and raw words for tests that need any meter at all."""

import struct

from .slave import Slave

FAST = 'poll = { live = "200ms", energy = "200ms", status = "off" }\n'


def bus(server, name="bus", more=""):
    return f'[[bus]]\nname = "{name}"\n{server.bus}{more}\n'


def device(name="main", model="janitza-umg96pa", slave_id=1, more=FAST, on="bus"):
    return f'[[device]]\nname = "{name}"\nbus = "{on}"\nslave_id = {slave_id}\nmodel = "{model}"\n{more}\n'


def real32(*numbers):
    return list(struct.unpack(f">{2 * len(numbers)}H", struct.pack(f">{len(numbers)}f", *numbers)))


def real64(number):
    return list(struct.unpack(">4H", struct.pack(">d", number)))


def umg96pa(volts=230.1, energy=13423.7, serial=4711):
    """At the manual's addresses: L1-N, the frequency and its two copies, the imported energy, the serial number."""
    frequency = real32(50)
    return Slave(holding={19000: real32(volts), 19050: frequency, 1226: frequency, 1274: frequency,
                          6012: real64(energy), 911: [0, serial]}, fill=0)


def is_online(message):
    return message.payload == "online"


def is_offline(message):
    return message.payload == "offline"
