"""Each user's mean squared error, and the not-converged flag, from the rows of A."""

from amaranth import Cat, Const, Module, Mux, Signal, Value, signed
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from tmahw.arith.dsp import PIPELINED, multiply
from tmahw.parts.pipeline import (
    delay,
    delay_into_logic,
    register,
    select,
    shape_of,
    wire,
)
from tmahw.parts.streams import send, stream_of, struct
from tmahw_golden.bittrue.stream.inverters.ldl import mse as model
from tmahw_golden.bittrue.stream.inverters.ldl.elimination import EXACT_ENTRY
from tmahw_golden.bittrue.stream.inverters.ldl.noise_floor import EVEN_WEAKNESS, noise_levels
from tmahw_golden.formats import Format, Formats
from tmahw_golden.schedule.stream.inverters.ldl.inverter import MSE, OWN_ERROR

from .noise_floor import level_of, user_layout
from .readout import entries_signature


def _limited(value: Value, word: Format, overflow: Value | int = 0) -> Value:
    return Mux(value[word.width :].any() | overflow, word.high, value[: word.width])


class MseUnit(wiring.Component):
    """A user's variance: its noise times its diagonal entry of A, plus the rounding that its row multiplies.

    entries   A, row by row
    weight    with each entry: its column's weakness, up to `EVEN_WEAKNESS`, or 0 without the noise floor
    facts     `FACTS_LAG` clocks after each entry: those of its row's user
    floored   likewise: the matrix has the noise floor
    variance  `MSE.latency` clocks after a row's last entry
    report    with the last user's variance. Its flag is about the first `outputs` users

    It takes an entry a clock, on three DSP48E1s.
    """

    FACTS_LAG = OWN_ERROR.before("plain_noise")

    def __init__(self, users: int, outputs: int, formats: Formats) -> None:
        self.users, self.outputs, self.formats = users, outputs, formats
        self.rounding = model.rounding_of(formats, users)
        super().__init__(
            {
                "entries": In(entries_signature(users)),
                "weight": In(range(EVEN_WEAKNESS + 1)),
                "facts": In(user_layout(formats)),
                "floored": In(1),
                "variance": Out(stream_of(user=range(users), value=shape_of(formats.variance))),
                "report": Out(stream_of(failed=1, unconverged=1)),
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        entry, facts, word = self.entries.p, self.facts, self.formats.variance
        row_ends = wire(m, self.entries.valid & (entry.column == self.users - 1), "row_ends")
        own, amplified = self._own_error(m, row_ends), self._amplified(m)
        excess = self._excess(m, amplified)
        dropped, small = model.MSE.frac - word.frac, model.MSE.frac - model.SIGNIFICANT_BITS
        total = register(m, own + excess, "total")
        cautious = register(m, own[:small] + Cat(0, excess[:small]), "cautious_total")
        large = wire(m, total[small:].any(), "significant_total")
        rounding_loss = register(m, excess > own[model.ROUNDING_BITS :], "rounding_loss")

        user = struct(
            m,
            "user_early",
            active=facts.active,
            uneven=facts.weakness > EVEN_WEAKNESS,
            port_loss=facts.port_loss,
            may_bias=self.floored & facts.floor_loss,
        )
        user = delay_into_logic(m, user, MSE.before("limit") - self.FACTS_LAG, "user")
        matters, largely, unbiased = self._bias(m, amplified, own)
        doubt = user.port_loss | (user.may_bias & matters)
        excused = user.may_bias & largely & (unbiased >= -model.OVERSHOOT)
        loss = rounding_loss | (doubt & ~excused)
        counted = user.may_bias & ~(user.uneven & unbiased[-1])

        row = struct(m, "row_early", index=entry.row, failed=entry.failed)
        row = delay_into_logic(m, row, MSE.before("limit"), "row")
        judged = delay(m, row_ends, MSE.before("limit"), "judged", reset=True)
        wanted = user.active & (row.index < self.outputs) if self.outputs < self.users else user.active
        lossy, doubtful = Signal(reset_less=True), Signal(reset_less=True)
        significant = Signal(reset_less=True)
        all_unbiased = Signal(signed(len(unbiased) + (self.users - 1).bit_length()), reset_less=True)
        with m.If(judged):
            for so_far, found in ((lossy, loss), (doubtful, doubt), (significant, large)):
                m.d.sync += so_far.eq((so_far & row.index.any()) | (wanted & found))
            earlier = Mux(row.index.any(), all_unbiased, 0)
            m.d.sync += all_unbiased.eq(earlier + Mux(counted, unbiased, 0))

        # A total that is not significant is so small that the cautious one has only one more bit.
        low = Mux(large, total[: small + 1], cautious[: small + 1])
        total = Cat(low, total[small + 1 :])[dropped:]
        variance = register(m, _limited(total, word, row.failed | ~user.active), "limited")
        done, row = register(m, judged, "done", reset=True), register(m, row, "done_row")
        m.d.comb += send(self.variance, done, user=row.index, value=variance)
        last, singular = done & (row.index == self.users - 1), all_unbiased[-1]
        unconverged = row.failed | (significant & (lossy | (doubtful & ~singular)))
        m.d.comb += send(self.report, last, failed=row.failed, unconverged=unconverged)
        return m

    def _own_error(self, m: Module, row_ends: Value) -> Value:
        """A_kk times the noise without the floor, and a clock later, in time to add the errors, with it."""
        entry, facts, words = self.entries.p, self.facts, model.DIAGONALS
        floor = level_of(facts.weakness, noise_levels(self.formats, self.users).floor)
        second = delay(m, row_ends, self.FACTS_LAG, "second_product")
        noise = register(m, Mux(second & self.floored & facts.below, floor, facts.noise), "noise")

        values, width = [entry.value.re[EXACT_ENTRY.frac - word.frac :] for word in words], words[0].width
        fits = [~value[width:].any() for value in values]
        choice = wire(m, Mux(fits[0], 0, Mux(fits[1], 1, 2)), "diagonal_word")
        newest = struct(m, "newest", word=choice, value=select(choice, [value[:width] for value in values]))
        latest, diagonal = (
            Signal.like(newest, name=name, reset_less=True) for name in ("latest", "diagonal")
        )
        with m.If(entry.row == entry.column):
            m.d.sync += latest.eq(newest)
        with m.If(delay(m, row_ends, OWN_ERROR["diagonal"], "row_ended")):
            m.d.sync += diagonal.eq(latest)

        product = multiply(m, "own", noise, diagonal.value)[:-1]
        dropped = self.formats.variance.frac - model.MSE.frac
        choice = delay_into_logic(m, diagonal.word, OWN_ERROR["multiply"], "product_word")
        chosen = select(choice, [product[dropped + word.frac :] for word in words])
        return register(m, _limited(register(m, chosen, "own_wide"), model.MSE), "own_error")

    def _amplified(self, m: Module) -> Value:
        """The rounding error that a row multiplies. Its top bit stands for all higher ones."""
        entry, rounding = self.entries.p, self.rounding
        first = delay_into_logic(m, entry.column == 0, PIPELINED.to_adder, "first")
        own_rounding = delay(m, level_of(entry.coarse, rounding.inverse), PIPELINED.to_adder, "own_rounding")
        width = 2 * model.SQUARED.width + (self.users - 1).bit_length()
        squares = []
        for name, start in (("re", own_rounding), ("im", 0)):
            lowest = (EXACT_ENTRY.frac - model.SQUARED.frac - n for n in range(EVEN_WEAKNESS + 1))
            choices = [entry.value[name][low : low + model.SQUARED.width].as_signed() for low in lowest]
            part = wire(m, select(self.weight, choices), f"{name}_weighted")
            squares.append(multiply(m, f"{name}_square", part, part, c=start, first=first, width=width)[:-1])
        energy = register(m, squares[0] + squares[1], "energy")

        # Four times for each step of weakness, in two stages. The first keeps low bits for the second.
        weakness = delay_into_logic(m, self.facts.weakness, MSE.before("shift") - self.FACTS_LAG, "weakness")
        reach = 2 * ((1 << len(weakness[:2])) - 1)
        kept = model.MSE.width + reach
        wide = energy << Cat(Const(0, 3), weakness[2:])
        wide = wire(m, wide.shift_right(rounding.shift - reach), "partly_wide")
        partly, overflow = register(m, wide[:kept], "partly"), register(m, wide[kept:].any(), "overflow")
        wide = partly << Cat(Const(0, 1), register(m, weakness[:2], "fine_weakness"))
        wide = wire(m, wide[reach:], "shifted_wide")
        return register(
            m, Cat(wide[: model.MSE.width], overflow | wide[model.MSE.width :].any()), "amplified"
        )

    def _excess(self, m: Module, amplified: Value) -> Value:
        """All the rounding error. Past the word's range it does not matter, as long as it stays past it."""
        if self.formats.lift_users:
            lifted = delay_into_logic(m, self.facts.lifted, MSE.through("shift") - self.FACTS_LAG, "lifted")
            amplified = Cat(Mux(lifted, amplified[2:-1], amplified[:-1]), amplified[-1])
        return delay(m, amplified + self.rounding.symbol, MSE.span("add_symbol", "weigh_bias"), "excess")

    def _bias(self, m: Module, amplified: Value, own: Value) -> tuple[Value, Value, Value]:
        """Once the errors are added: whether the bias matters, and is largely the error; and what is not."""
        shift, dropped = self.rounding.bias_shift, model.MSE.frac - model.SHARE.frac
        width = dropped + model.SHARE.width - shift
        # It is odd, so that a bias below the word's step still counts.
        bias = register(m, Cat(1, amplified[1:width], amplified[width:].any()), "bias")
        matters = delay(m, bias > own[shift + model.BIAS_BITS :], 2, "bias_matters")
        late = register(m, bias, "late_bias")
        largely = register(m, late > own[shift + model.LARGELY_BITS :], "largely_bias")
        unbiased = own[dropped:] - _limited(late[dropped - shift :], model.SHARE)
        return matters, largely, register(m, unbiased, "unbiased")
