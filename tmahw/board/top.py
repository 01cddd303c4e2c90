"""The self-test's top level, for any 7-series platform with a clock, four LEDs and a UART."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from amaranth import ClockDomain, ClockSignal, Elaboratable, Instance, Module, ResetSignal, Signal
from amaranth.lib import io

from tmahw_golden.ports import Interface

from .clocking import ClockGenerator, MmcmSetting
from .reporter import Reporter
from .tester import Tester, Verdict

LEDS = ("heartbeat", "pass", "fail", "timeout")


@dataclass(eq=False)
class SelfTest(Elaboratable):
    """The core is the Verilog module `core`, so that the board runs the very text that `generate` writes."""

    core: str
    interface: Interface
    words: Mapping[str, Sequence[int]]
    patience: int
    clock: MmcmSetting
    baud: int

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        m.domains.sync = ClockDomain()
        hertz = round(self.clock.output_mhz * 1e6)

        def pin(name: str, direction: str, port: Any) -> Signal:
            m.submodules[f"{name}_pin"] = buffer = io.Buffer(direction, port)
            return getattr(buffer, direction)

        m.submodules.clocking = clocking = ClockGenerator(self.clock)
        m.d.comb += clocking.reference.eq(pin("clock", "i", platform.request(platform.default_clk, dir="-")))
        if platform.default_rst:
            m.d.comb += clocking.restart.eq(
                pin("reset", "i", platform.request(platform.default_rst, dir="-"))
            )

        m.submodules.tester = tester = Tester(self.interface, self.words, self.patience)
        m.submodules.core = self._core(tester)

        m.submodules.reporter = reporter = Reporter(round(hertz / self.baud), pause=self.baud)
        m.d.comb += reporter.verdict.eq(tester.verdict)
        m.d.comb += pin("tx", "o", platform.request("uart", dir="-").tx).eq(reporter.tx)

        heartbeat = Signal(range(hertz))
        m.d.sync += heartbeat.eq(heartbeat + 1)
        lit = [~heartbeat[-1], *(tester.verdict == Verdict[name.upper()] for name in LEDS[1:])]
        for index, (name, value) in enumerate(zip(LEDS, lit, strict=True)):
            m.d.sync += pin(name, "o", platform.request("led", index, dir="-")).eq(value)
        return m

    def _core(self, tester: Tester) -> Instance:
        interface = self.interface
        return Instance(
            self.core,
            ("i", interface.clock, ClockSignal()),
            ("i", interface.reset, ~ResetSignal() if interface.reset_active_low else ResetSignal()),
            *(
                ("i" if is_input else "o", name, getattr(tester, name))
                for name, is_input, _ in interface.pins()
            ),
        )
