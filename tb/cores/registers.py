"""Putting a simulated core into the state from which a reset has the most to undo."""

import os
import re
from pathlib import Path

from tmahw.emit.verilog import core_verilog


def invert_registers(dut, config):
    """Give every bit of every register the opposite of its initial value.

    A random state would ask too much. In the clock of the reset it could write a word that no real state
    can, such as a link for row 0 of the band, and a reset does not clear memories.
    """
    # Only the text tells registers from wires. Icarus leaves it in the run's folder; emitting takes seconds.
    source = Path(os.environ.get("TMAHW_VERILOG", "top.v"))
    verilog = source.read_text() if source.exists() else core_verilog(config, "top")
    bodies = dict(re.findall(r"(?ms)^module (\w+)\((.*?)^endmodule", verilog))

    def invert(scope, module):
        for name, width, value in re.findall(r"(?m)^  reg .*?(\w+) += (\d+)'h(\w+);", bodies[module]):
            scope[name].value = int(value, 16) ^ (1 << int(width)) - 1
        for kind, name in re.findall(r"(?m)^  (top__\w+) (\w+) \($", bodies[module]):
            invert(scope[name], kind)

    invert(dut, "top")
