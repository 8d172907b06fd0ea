"""A made-up meter in pymodbus, whose names and strings are hard to show."""

from .slave import Slave

NAME = 'Hall <i>"1" & ä\\'
LABEL = '<img src=x onerror="document.title=1">Oven'
SERIAL = '<b id="x">\\7</b>'

DRIVER = """
address_offset = 0
functions = [3]

[[model]]
name = "sample"
title = "Sample <u>meter"

[defaults]
function = 3
max_registers = 60
type = "u16"

[[block]]
group = "live"
points = [
  { at = 0, scale = 0.1, key = "voltage_l1_n" },
  { at = 1, scale = 0.1, missing = 0xFFFF, key = "voltage_l2_n" },
  { at = 2, scale = 0.01, key = "current_ch1" },
  { at = 3, key = "active_power" },
  { at = 4, scale = 0.1, key = "thd_voltage_l1_n" },
  { at = 5, type = "u32", key = "active_energy_import" },
  { at = 7, bit = 0, key = "alarm_over_current" },
]

[[block]]
group = "harmonics"
points = [{ at = 20, scale = 0.1, key = "current_l1_h{1..5}_pct" }]

[[block]]
group = "info"
points = [{ at = 40, type = "string", words = 8, key = "serial_number" }]
"""


class SampleSite:
    """`tables` and `top` are for Daemon.start(). The meter `NAME` is `slave`, on the bus "lan"."""

    def __init__(self, modbus_tcp, folder):
        self.slave = Slave(holding={0: [2301, 0xFFFF, 480, 12500, 35, 0x0001, 0xE240, 0], 20: [1000, 5, 120, 3, 80],
                                    40: SERIAL.encode().hex(" ", 2)})
        self.server = modbus_tcp({1: self.slave})
        (folder / "drivers").mkdir()
        (folder / "drivers/sample.toml").write_text(DRIVER)
        self.top = f'driver_dirs = ["{folder}/drivers"]'
        self.tables = "\n".join([
            f'[[bus]]\nname = "lan"\n{self.server.bus}timeout = "2s"\nretries = 0',
            f"[[device]]\nname = '{NAME}'\nbus = 'lan'\nslave_id = 1\nmodel = 'sample'",
            f"poll = {{ live = '200ms', harmonics = '1s' }}\nlabels = {{ ch1 = '{LABEL}' }}\n",
        ])
