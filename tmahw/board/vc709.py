"""AMD's VC709 board, which amaranth-boards lacks. Pins are those of AMD's board file, version 1.8."""

import os
import subprocess
import tempfile
from pathlib import Path
from typing import Any

from amaranth.build import Attrs, Clock, DiffPairs, Pins, Resource
from amaranth.vendor import XilinxPlatform
from amaranth_boards.resources import ButtonResources, LEDResources, SwitchResources, UARTResource

_LOGIC = Attrs(IOSTANDARD="LVCMOS18")
_CONFIGURATION_BANK = """
set_property CFGBVS GND [current_design]
set_property CONFIG_VOLTAGE 1.8 [current_design]
"""
_PROGRAM = """
open_hw_manager
connect_hw_server
open_hw_target
set device [lindex [get_hw_devices xc7vx690t*] 0]
set_property PROGRAM.FILE [lindex $argv 0] $device
program_hw_devices $device
"""


class VC709Platform(XilinxPlatform):
    device = "xc7vx690t"
    package = "ffg1761"
    speed = "2"
    default_clk = "clk200"
    default_rst = "rst"
    resources = (
        Resource(
            "clk200", 0, DiffPairs("H19", "G18", dir="i"), Clock(200e6), Attrs(IOSTANDARD="DIFF_SSTL15")
        ),
        Resource("rst", 0, Pins("AV40", dir="i"), _LOGIC),  # the CPU RESET button, high when pressed
        *LEDResources(pins="AM39 AN39 AR37 AT37 AR35 AP41 AP42 AU39", attrs=_LOGIC),
        *ButtonResources(pins="AV39 AW40 AP40 AU38 AR40", attrs=_LOGIC),
        *SwitchResources(pins="AV30 AY33 BA31 BA32 AW30 AY30 BA30 BB31", attrs=_LOGIC),
        UARTResource(0, rx="AU33", tx="AU36", attrs=_LOGIC),
    )
    connectors = ()

    def toolchain_prepare(
        self, fragment: Any, name: str, *, add_constraints: str = "", **overrides: Any
    ) -> Any:
        return super().toolchain_prepare(
            fragment, name, add_constraints=_CONFIGURATION_BANK + add_constraints, **overrides
        )

    def toolchain_program(self, products: Any, name: str) -> None:
        with products.extract(f"{name}.bit") as bitstream, tempfile.TemporaryDirectory() as folder:
            Path(folder, "program.tcl").write_text(_PROGRAM)
            vivado = os.environ.get("VIVADO", "vivado")
            command = [
                vivado,
                "-mode",
                "batch",
                "-source",
                "program.tcl",
                "-tclargs",
                os.path.abspath(bitstream),
            ]
            subprocess.run(command, cwd=folder, check=True)
