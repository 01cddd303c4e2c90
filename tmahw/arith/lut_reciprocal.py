"""The paper's LUT reciprocal unit."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from amaranth import Cat, Const, Module, Mux, Signal, Value
from amaranth.lib import wiring
from amaranth.lib.memory import Memory
from amaranth.lib.wiring import In, Out

from tmahw_golden.bittrue.lut_reciprocal import ReciprocalTable
from tmahw_golden.schedule.lut_reciprocal import reciprocal_stages
from tmahw_golden.schedule.stages import Stages

from ..parts.pipeline import KEPT_WHOLE, LUT_INPUTS, delay, delay_into_logic, lut_output, select, shape_of
from .dsp import Registers, multiply
from .rounding import round_shift, saturate


def leading_zeros(value: Value) -> Value:
    """Zeros above the highest one, by a tree. For zero itself the count is all ones."""

    def count(bits: Value) -> tuple[Value, Value]:
        if len(bits) == 1:
            return bits, Const(0, 0)
        (_, low_count), (high_any, high_count) = count(bits[: len(bits) // 2]), count(bits[len(bits) // 2 :])
        return bits.any(), Cat(Mux(high_any, high_count, low_count), ~high_any)

    padding = (1 << (len(value) - 1).bit_length()) - len(value)
    return count(Cat(Const(0, padding), value))[1]


def look_up(m: Module, entries: Sequence[int], index: Value, name: str) -> Value:
    """`entries[index]` from a ROM in LUTs."""
    width, parts = int(max(entries)).bit_length(), []
    for low in range(0, len(entries), 1 << LUT_INPUTS):
        init = [int(entry) for entry in entries[low : low + (1 << LUT_INPUTS)]]
        m.submodules[f"{name}{low}"] = rom = Memory(shape=width, depth=len(init), init=init)
        port = rom.read_port(domain="comb")
        m.d.comb += port.addr.eq(index)
        parts.append(lut_output(m, port.data, f"{name}{low}_entry"))
    return select(index[LUT_INPUTS:], parts)


def _after_leading_one(bits: Value, places: range, count: int) -> Value:
    """The `count` bits below the highest one of `bits`, which is at one of `places`, as a tree."""
    if len(places) == 1:
        return bits[places[0] - count : places[0]]
    low, high = places[: len(places) // 2], places[len(places) // 2 :]
    return Mux(bits[high.start : high.stop].any(), *(_after_leading_one(bits, p, count) for p in (high, low)))


class Reciprocal(wiring.Component):
    """1 / x from a table of normalised values, one a clock.

    x          in `table.source`'s format
    result     in `table.result`'s, `latency` clocks later
    saturated  x is so small, or not positive, that the result is the largest word

    `stages` holds those of `reciprocal_stages`, which is the default, and may be a larger block's table.
    """

    # On its own it is mapped to the fewest levels of LUTs, which the tridiagonal recursion depends on.
    verilog_attributes = KEPT_WHOLE

    def __init__(self, table: ReciprocalTable, stages: Stages | None = None) -> None:
        self.table, self.stages = table, stages or reciprocal_stages(table)
        self.latency = self.stages.span("count", "saturate")
        super().__init__(
            {"x": In(shape_of(table.source)), "result": Out(shape_of(table.result)), "saturated": Out(1)}
        )

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        table, stages = self.table, self.stages
        bits = table.source.width - table.source.signed
        # Bits that the shifted table value has below the result's last.
        dropped = table.value_frac + bits - 1 - table.source.frac - table.result.frac
        kept = table.result.width - table.result.signed
        # The table's top bit is always set, so x's top bits alone tell an overflow.
        top = self.x[max(bits - 1 - kept - dropped + table.value_frac, 0) : bits]
        too_large = ~top.any() | self.x[bits:].any()

        zeros = delay(m, leading_zeros(top), stages["count"], "zeros")
        value = self._look_up(
            m, delay(m, self._normalised(m, len(top), zeros), stages["normalise"], "mantissa")
        )
        zeros = delay_into_logic(m, zeros, stages.span("normalise", "interpolate"), "exponent")
        too_large = delay_into_logic(m, too_large, stages.span("count", "interpolate"), "too_large")

        rounding_bits = 1 if dropped > 0 else 0
        fine = lut_output(m, select(zeros[:2], [value.shift_left(n) for n in range(4)]), "fine")
        low = Signal(kept + rounding_bits)
        m.d.comb += low.eq((fine << Cat(0, 0, zeros[2:])).shift_right(dropped - rounding_bits))
        scaled = delay(m, Cat(low, too_large), stages["shift"], "scaled")
        rounded = delay(m, round_shift(scaled, rounding_bits), stages["round"], "rounded")
        result, saturated = saturate(m, rounded, replace(table.result, width=kept, signed=False), "result")
        m.d.comb += [
            self.result.eq(delay(m, result, stages["saturate"], "result_reg")),
            self.saturated.eq(delay(m, saturated, stages["saturate"], "saturated_reg")),
        ]
        return m

    def _normalised(self, m: Module, places: int, zeros: Value) -> Value:
        """The bits below x's leading one, which is in one of the top `places`."""
        table, counted = self.table, self.stages["count"]
        used = table.index_bits + table.slope_bits
        magnitude = delay(m, self.x[: table.source.width - table.source.signed], counted, "magnitude")
        padded = Cat(Const(0, used), magnitude)
        if counted:
            return (padded << zeros)[len(padded) - 1 - used : len(padded) - 1]
        # Without a register between the two, choosing at once is quicker than counting and shifting.
        return _after_leading_one(padded, range(len(padded) - places, len(padded)), used)

    def _look_up(self, m: Module, mantissa: Value) -> Value:
        """The reciprocal of 1.mantissa."""
        table, clocks = self.table, self.stages["table"]
        index, offset = mantissa[table.slope_bits :], mantissa[: table.slope_bits]
        value = delay(m, look_up(m, list(table.values), index, "values"), clocks, "value")
        if not table.slope_bits:
            return value
        slopes = look_up(m, list(-table.slopes % (1 << 18)), index, "slopes").as_signed()
        registers = Registers(operands=self.stages["interpolate"] - 2)
        line = multiply(
            m,
            "interpolate",
            delay(m, slopes, clocks, "slope"),
            delay(m, offset, clocks, "offset"),
            c=delay_into_logic(m, value, registers.to_adder, "base").shift_left(table.slope_bits),
            registers=registers,
        )
        return line[table.slope_bits :][: table.value_frac]
