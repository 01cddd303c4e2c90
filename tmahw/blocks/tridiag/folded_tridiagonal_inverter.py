"""The paper's tridiagonal inverter: Algorithm 2 (folded) and Algorithm 1 (unfolded)."""

from typing import Any

from amaranth import Cat, Module, Mux, Signal, Value, signed
from amaranth.lib import data, wiring
from amaranth.lib.wiring import In, Out

from tmahw.arith.dsp import Registers, multiply
from tmahw.arith.lut_reciprocal import Reciprocal
from tmahw.arith.rounding import half, saturate
from tmahw.parts.counters import ring_pointer
from tmahw.parts.pipeline import KEPT_WHOLE, complex_of, delay, pair
from tmahw_golden.bittrue.tridiag import pivot_table, theta_shift
from tmahw_golden.formats import Format, Formats
from tmahw_golden.schedule.stages import Stages
from tmahw_golden.schedule.tridiag import InverterTiming

from .interfaces import diagonal_stream, start_row_stream, step_stream
from .recursion import Recursion


class TridiagonalInverter(wiring.Component):
    """The three central diagonals, phi, of a Hermitian tridiagonal matrix's inverse.

    With the subdiagonal a, and the q and p of `Recursion`:

        phi[i, i] = 1 / p_i,   phi[i, i-1] = -(a_i / q_(i-1)) / p_i

    steps     a tridiagonal matrix, one step every `timing.period` clocks; each payload stays until the next
    diagonal  or a diagonal, at any pace. A row leaves `timing.output.latency` clocks after each entry
    rows      the inverse, in the clocks of `timing.row`

    The next matrix may enter once the last pivot is made. Only `diagonal` is read without
    `timing.recursion`, and with it only `steps`, unless the inverter takes `both`.
    """

    def __init__(self, formats: Formats, timing: InverterTiming, *, both: bool = False) -> None:
        self.formats, self.timing, self.both = formats, timing, both
        super().__init__(
            {
                "steps": In(step_stream(formats)),
                "diagonal": In(diagonal_stream(formats)),
                "rows": Out(start_row_stream(timing.users, formats)),
            }
        )

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        formats, timing, stages, row = self.formats, self.timing, self.timing.output, self.rows.p
        m.submodules.pivot_reciprocal = reciprocal = Reciprocal(pivot_table(formats), stages)
        valid, pivot = self.diagonal.valid, self.diagonal.payload
        early_flags, late_flags = [reciprocal.saturated], []
        if timing.recursion:
            recursion = Recursion(formats, timing.recursion, folded=timing.folded, prepare=timing.prepare)
            m.submodules.recursion = recursion
            wiring.connect(m, wiring.flipped(self.steps), recursion.steps)
            made = recursion.pivots
            valid, pivot = (
                (valid | made.valid, Mux(valid, pivot, made.p)) if self.both else (made.valid, made.p)
            )
            ratio = self._ratio(m, recursion)
            below = _scale(
                m, "subdiagonal", ratio.value, reciprocal.result, formats.theta.frac, formats.start, stages
            )
            m.d.comb += row.subdiagonal.eq(below.value)
            early_flags.append(ratio.saturated)
            late_flags.append(below.saturated)
        late_flags.append(delay(m, Cat(early_flags).any(), stages.after("saturate"), "early_saturated"))
        m.d.comb += [
            reciprocal.x.eq(delay(m, pivot, stages["choose"], "pivot")),
            self.rows.valid.eq(delay(m, valid, stages.latency, "row_valid", reset=True)),
            row.index.eq(ring_pointer(m, timing.users, self.rows.valid, "index")),
            row.diagonal.eq(delay(m, reciprocal.result, stages.after("saturate"), "phi")),
            row.saturated.eq(Cat(late_flags).any()),
        ]
        return m

    def _ratio(self, m: Module, recursion: Recursion) -> data.View:
        """-a_i / q_(i-1), held until 1 / p_i has met it. It is zero for row 0 and for a diagonal."""
        formats, timing, steps = self.formats, self.timing, self.steps
        a = pair(m, -steps.p.a.re, -steps.p.a.im, formats.gram.width, "minus_a")
        a = delay(m, a, min(recursion.to_over_q, timing.prepare + 1), "minus_a_late")

        # It is stored as p_(i-1), which takes the one before, leaves the reciprocal.
        to_store = timing.to_pivot + timing.output.through("saturate")
        spare = to_store - recursion.to_over_q
        stages = Stages(operands=spare > 2, product=spare > 0, sum=spare > 1, test=spare > 3, clip=0)
        stages = stages.replace(clip=spare - stages.latency)
        ratio = _scale(m, "ratio", a, recursion.over_q, theta_shift(formats), formats.theta, stages)

        stored = delay(m, steps.valid, to_store, "ratio_due", reset=True)
        finished = delay(m, steps.valid & steps.p.last, to_store + 1, "ratios_done", reset=True)
        dropped = delay(m, recursion.dropped, to_store - timing.to_pivot, "ratio_dropped")
        held = Signal.like(ratio, name="ratio_held")
        with m.If(finished | stored & dropped):
            m.d.sync += held.eq(0)
        with m.Elif(stored):
            m.d.sync += held.eq(ratio)
        return held


class ComplexTimesReal(wiring.Component):
    """A complex `value` times a real `factor`, rounded by `shift` bits and saturated to `word`.

    `product` comes after the stages from operands to clip, and says which part `saturated`.
    """

    # On its own its saturator is two LUTs deep. The paper's core has no time for more.
    verilog_attributes = KEPT_WHOLE

    def __init__(self, value_width: int, factor_width: int, shift: int, word: Format, stages: Stages) -> None:
        self.shift, self.word, self.stages = shift, word, stages
        product = data.StructLayout(
            {"value": complex_of(word), "saturated": data.StructLayout({"re": 1, "im": 1})}
        )
        super().__init__(
            {
                "value": In(complex_of(value_width)),
                "factor": In(signed(factor_width)),
                "product": Out(product),
            }
        )

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        stages, registers = self.stages, Registers.of(self.stages)
        product = Signal.like(self.product, name="clipped")
        for part in ("re", "im"):
            total = multiply(m, part, self.value[part], self.factor, c=half(self.shift), registers=registers)
            value, saturated = saturate(
                m, total.shift_right(self.shift), self.word, part, clocks=stages["test"]
            )
            m.d.comb += [product.value[part].eq(value), product.saturated[part].eq(saturated)]
        m.d.comb += self.product.eq(delay(m, product, stages["clip"], "product_reg"))
        return m


def _scale(
    m: Module, name: str, value: data.View, factor: Value, shift: int, word: Format, stages: Stages
) -> data.View:
    m.submodules[name] = scaler = ComplexTimesReal(len(value.re), len(factor), shift, word, stages)
    m.d.comb += [scaler.value.eq(value), scaler.factor.eq(factor)]
    return scaler.product
