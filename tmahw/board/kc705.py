"""amaranth-boards' KC705, with three changes.

That platform declares 3.3 V for the UART, which the board runs at 2.5 V. It also lacks the reset button, and
its only clock is the programmable oscillator.
"""

from typing import Any

from amaranth.build import Attrs, Clock, DiffPairs, Pins, Resource
from amaranth_boards import kc705
from amaranth_boards.resources import UARTResource

_CONFIGURATION_BANK = """
set_property CFGBVS VCCO [current_design]
set_property CONFIG_VOLTAGE 2.5 [current_design]
"""


class KC705Platform(kc705.KC705Platform):
    default_clk = "clk200"
    default_rst = "rst"
    resources = (
        *(known for known in kc705.KC705Platform.resources if known.name not in ("clk200", "rst", "uart")),
        Resource(
            "clk200", 0, DiffPairs("AD12", "AD11", dir="i"), Clock(200e6), Attrs(IOSTANDARD="DIFF_SSTL15")
        ),
        Resource("rst", 0, Pins("AB7", dir="i"), Attrs(IOSTANDARD="LVCMOS15")),
        UARTResource(0, rx="M19", tx="K24", attrs=Attrs(IOSTANDARD="LVCMOS25")),
    )

    def toolchain_prepare(
        self, fragment: Any, name: str, *, add_constraints: str = "", **overrides: Any
    ) -> Any:
        return super().toolchain_prepare(
            fragment, name, add_constraints=_CONFIGURATION_BANK + add_constraints, **overrides
        )
