"""The `sync` domain of a 7-series board: a clock from an MMCM, and a reset that waits for its lock."""

import math
from dataclasses import dataclass
from typing import Any

from amaranth import ClockSignal, Instance, Module, ResetSignal, Signal
from amaranth.lib import cdc, wiring
from amaranth.lib.wiring import In

from tmahw_golden.errors import UserError

# Limits that hold in every speed grade, in MHz.
VCO_RANGE, MIN_COMPARED, OUTPUT_RANGE = (600, 1200), 10, (10, 450)


@dataclass(frozen=True)
class MmcmSetting:
    input_mhz: float
    divide: int
    multiply: float  # in eighths
    output_divide: int

    @property
    def vco_mhz(self) -> float:
        return self.input_mhz * self.multiply / self.divide

    @property
    def output_mhz(self) -> float:
        return self.vco_mhz / self.output_divide


def mmcm_setting(input_mhz: float, wanted_mhz: float) -> MmcmSetting:
    """The fastest clock that is not above the wanted one. Of equals, the one with the least jitter."""
    if not OUTPUT_RANGE[0] <= wanted_mhz <= OUTPUT_RANGE[1]:
        raise UserError(
            f"the clock is {wanted_mhz} MHz; it must be from {OUTPUT_RANGE[0]} to {OUTPUT_RANGE[1]}"
        )
    settings = [
        MmcmSetting(input_mhz, divide, eighths / 8, math.ceil(round(vco / wanted_mhz, 9)))
        for divide in range(1, int(input_mhz // MIN_COMPARED) + 1)
        for eighths in range(2 * 8, 64 * 8 + 1)
        if VCO_RANGE[0] <= (vco := input_mhz * eighths / 8 / divide) <= VCO_RANGE[1]
    ]
    if not settings:
        raise UserError(f"the board's clock is {input_mhz} MHz; an MMCM needs {MIN_COMPARED} MHz or more")
    return max(settings, key=lambda s: (round(s.output_mhz, 6), -s.divide, s.vco_mhz))


class ClockGenerator(wiring.Component):
    """Drives the clock and the reset of `sync`. The reset is synchronous, and lasts for several clocks."""

    def __init__(self, setting: MmcmSetting) -> None:
        self.setting = setting
        super().__init__({"reference": In(1), "restart": In(1)})

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        feedback, unbuffered, locked, unstable = (
            Signal(name=name) for name in ("feedback", "unbuffered", "locked", "unstable")
        )
        m.submodules.mmcm = Instance(
            "MMCME2_BASE",
            p_CLKIN1_PERIOD=round(1000 / self.setting.input_mhz, 3),
            p_DIVCLK_DIVIDE=self.setting.divide,
            p_CLKFBOUT_MULT_F=self.setting.multiply,
            p_CLKOUT0_DIVIDE_F=float(self.setting.output_divide),
            i_CLKIN1=self.reference,
            i_RST=self.restart,
            i_PWRDWN=0,
            i_CLKFBIN=feedback,
            o_CLKFBOUT=feedback,
            o_CLKOUT0=unbuffered,
            o_LOCKED=locked,
        )
        m.submodules.buffer = Instance("BUFG", i_I=unbuffered, o_O=ClockSignal())
        # The clock may stop when the lock is lost, so that event is caught without it.
        m.submodules.lock = cdc.AsyncFFSynchronizer(~locked, unstable, stages=4)
        # The last register is a plain one, so that Vivado may copy it for the reset's many loads.
        settled = Signal(init=1)
        reset = Signal(init=1, reset_less=True)
        m.submodules.settle = cdc.FFSynchronizer(unstable, settled, init=1)
        m.d.sync += reset.eq(settled)
        m.d.comb += ResetSignal().eq(reset)
        return m
