"""Putting a simulated core into the state from which a reset has the most to undo."""

import os
import re
from pathlib import Path


def _verilog(config):
    """Icarus leaves the text in the run's folder. Importing the emitter and running it are both slow."""
    source = Path(os.environ.get("TMAHW_VERILOG", "top.v"))
    if source.exists():
        return source.read_text()
    from tmahw.emit.verilog import core_verilog

    return core_verilog(config, "top")


def invert_registers(dut, config):
    """Give every bit of every register the opposite of its initial value.

    A random state would ask too much. In the clock of the reset it could write a word that no real state
    can, such as a link for row 0 of the band, and a reset does not clear memories.
    """
    verilog = _verilog(config)  # a simulator does not tell registers from wires
    bodies = dict(re.findall(r"(?ms)^module (\w+)\((.*?)^endmodule", verilog))

    def invert(scope, module):
        for name, width, value in re.findall(r"(?m)^  reg .*?(\w+) += (\d+)'h(\w+);", bodies[module]):
            scope[name].value = int(value, 16) ^ (1 << int(width)) - 1
        for kind, name in re.findall(r"(?m)^  (top__\w+) (\w+) \($", bodies[module]):
            invert(scope[name], kind)

    invert(dut, "top")
