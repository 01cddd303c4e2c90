"""The end of one row of the systolic array: from its cells' sums to the row's next operand."""

from typing import Any

from amaranth import Cat, Const, Module, Mux, Signal, Value, signed
from amaranth.lib import data, wiring
from amaranth.lib.wiring import In, Out

from tmahw.arith.complex_mac import partial_sums
from tmahw.arith.rounding import narrow, saturate
from tmahw.parts.pipeline import KEPT_WHOLE, branch, complex_of, delay, pair, register, select, shape_of, wire
from tmahw_golden.formats import Format, Formats
from tmahw_golden.schedule.paper import ArrayTiming


def scan_layout(users: int) -> data.StructLayout:
    """The column whose turn it is: `index` counts from the clock in which column 0's sums are complete."""
    return data.StructLayout({"valid": 1, "index": range(users), "neumann": 1})


class DirectClip(wiring.Component):
    """Saturates one part of column 0's entry, as W or as A, and merges it into the operand bus.

    gram, product        the part on W's scale and on A's
    is_gram, is_product  which of them to take, if any
    operand, later       the bus's other sources, which are zero when one is taken

    This is the end of the core's longest path. As a module of its own it stays three LUTs deep.
    """

    verilog_attributes = KEPT_WHOLE

    def __init__(self, gram_width: int, product_width: int, word: Format) -> None:
        self.word, part = word, shape_of(word)
        ports = {
            "gram": In(signed(gram_width)),
            "product": In(signed(product_width)),
            "is_gram": In(1),
            "is_product": In(1),
        }
        super().__init__(
            ports | {"operand": In(part), "later": In(part), "x": Out(part), "saturated": Out(1)}
        )

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        gram, gram_saturated = saturate(m, self.gram, self.word, "gram")
        product, product_saturated = saturate(m, self.product, self.word, "product")
        m.d.comb += [
            self.x.eq(
                Mux(self.is_gram, gram, 0) | Mux(self.is_product, product, 0) | self.operand | self.later
            ),
            self.saturated.eq(self.is_gram & gram_saturated | self.is_product & product_saturated),
        ]
        return m


class RowReadOut(wiring.Component):
    """Combines, rounds and saturates the entries of one row of the array, a column a clock.

    ahead          the scan of the columns, `timing.scan_lead` clocks early
    sums           of the row's cells, which lie on and below the diagonal
    mirrored       for each column k above the diagonal, entry (k, row). The first comes in the clock of
                   k's saturation, and the others a clock before
    operand        H or X^-1. In the `opening` pass it takes the bus from what is left of W
    x              this row of the operand bus
    feedback       the entry, where the stage `saturate` has a register
    next_diagonal  the real part of the entry as it is saturated
    saturated      a clock after that, whether it was clipped

    Column 0 is needed again two clocks after its last term, and column j has j more.
    With `timing.direct` column 0 therefore has an adder of its own, and the others share one with a register.
    """

    def __init__(
        self, row: int, formats: Formats, timing: ArrayTiming, sum_width: int, gram_width: int
    ) -> None:
        self.row, self.formats, self.timing = row, formats, timing
        self.sum_width, self.gram_width = sum_width, gram_width
        entry = complex_of(formats.inverse)
        super().__init__(
            {
                "ahead": In(scan_layout(timing.users)),
                "sums": In(partial_sums(sum_width)).array(row + 1),
                "mirrored": In(entry).array(timing.users - 1 - row),
                "operand": In(entry),
                "opening": In(1),
                "x": Out(entry),
                "feedback": Out(entry),
                "next_diagonal": Out(shape_of(formats.inverse)),
                "saturated": Out(1),
            }
        )

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        timing, stages = self.timing, self.timing.stages
        upcoming = _copy(m, self.ahead, "upcoming") if timing.scan_lead > 1 else self.ahead
        scan = _copy(m, upcoming, "scan")
        # The column that is saturated in the next clock.
        ending = scan if stages["read_out"] > timing.theta_lead else upcoming
        own, clipped = Signal.like(self.x, name="lower_entry"), []

        first_shared = 1 if timing.direct else 0
        if self.row >= first_shared:
            entry, saturated = self._shared(m, upcoming, scan, first_shared)
            taken = register(m, _is_among(ending, range(first_shared, self.row + 1)), "lower", reset=True)
            m.d.comb += [self.next_diagonal.eq(entry.re), own.eq(Mux(taken, entry, 0))]
            clipped.append(taken & saturated)
        own = wire(m, own.as_value() | self._upper(m, ending), "own")

        if stages["saturate"]:
            # At K = 4 the opening pass begins while this is W's last column, which need not come back.
            m.d.sync += self.feedback.eq(own)
            own = Mux(self.opening, 0, self.feedback)
        m.d.comb += self.x.eq(self.operand.as_value() | own)
        if timing.direct:
            clipped.append(self._direct(m, upcoming, self.x.shape()(own)))
        m.d.sync += self.saturated.eq(Cat(clipped).any())
        return m

    def _totals(self, m: Module, common: Value, re: Value, im: Value, name: str) -> data.View:
        return pair(m, common + re, im - common, self.sum_width, name)

    def _shared(self, m: Module, upcoming: data.View, scan: data.View, first: int) -> tuple[data.View, Value]:
        """The entry of a column from `first` to the diagonal, and whether it saturated."""
        formats, cells = self.formats, self.sums[first:]
        chosen = {}
        for part, options in (("common", cells), ("re", cells), ("im", cells[:-1] or cells)):
            # Each of these indices drives about a hundred LUTs.
            index = branch(m, upcoming.index[: (len(options) - 1).bit_length()], f"{part}_index")
            chosen[part] = wire(m, select(index, [cell[part] for cell in options]).as_signed(), part)
        total = self._totals(m, **chosen, name="total")
        # W and A differ only in their shift.
        re, im = (
            Mux(scan.neumann, part.shift_right(formats.theta.frac), part.shift_right(formats.gram_shift))
            for part in (total.re, total.im)
        )
        im = Mux(scan.index == self.row - first, 0, im) if len(cells) > 1 else 0
        scaled = delay(m, pair(m, re, im, len(re), "scaled"), self.timing.stages["read_out"], "scaled_reg")
        return narrow(m, scaled.re, scaled.im, 0, formats.inverse, "entry")

    def _direct(self, m: Module, upcoming: data.View, later: data.View) -> Value:
        """Put column 0's entry on the bus. Gives whether it saturated."""
        formats, sums = self.formats, self.sums[0]
        total = self._totals(m, sums.common, sums.re, sums.im, "first_total")
        begins, neumann = upcoming.valid & (upcoming.index == 0), upcoming.neumann
        is_gram = register(m, begins & ~neumann, "first_is_gram", reset=True)
        is_product = register(m, begins & neumann, "first_is_product", reset=True)
        saturated = []
        for part in ("re", "im") if self.row else ("re",):
            gram = total[part][: self.gram_width].as_signed().shift_right(formats.gram_shift)
            product = total[part].shift_right(formats.theta.frac)
            m.submodules[f"first_{part}"] = clip = DirectClip(len(gram), len(product), formats.inverse)
            m.d.comb += [
                clip.gram.eq(gram),
                clip.product.eq(product),
                clip.is_gram.eq(is_gram),
                clip.is_product.eq(is_product),
                clip.operand.eq(self.operand[part]),
                clip.later.eq(later[part]),
                self.x[part].eq(clip.x),
            ]
            saturated.append(clip.saturated)
        return Cat(saturated).any()

    def _upper(self, m: Module, ending: data.View) -> Value:
        """The entry of a column above the diagonal, and zero for the others."""
        row = self.row
        if not self.mirrored:
            return Const(0)
        is_next = register(m, _is_among(ending, range(row + 1, row + 2)), "is_next", reset=True)
        entry = Mux(is_next, self.mirrored[0], 0)
        if far := self.mirrored[1:]:
            chosen = select(ending.index, [far[0]] * (row + 2) + far)
            is_far = _is_among(ending, range(row + 2, self.timing.users))
            entry |= register(m, Mux(is_far, chosen, 0), "far", reset=True)
        mirror = wire(m, self.x.shape()(entry), "mirror")
        return pair(m, mirror.re, -mirror.im, self.formats.inverse.width, "upper").as_value()


def _copy(m: Module, scan: data.View, name: str) -> data.View:
    """`scan` a clock later, from registers of this row's own. Shared, they would drive thousands of LUTs."""
    copy = Signal.like(scan, name=name)
    m.d.comb += [
        copy.valid.eq(register(m, scan.valid, f"{name}_valid", reset=True)),
        copy.index.eq(branch(m, scan.index, f"{name}_index")),
        copy.neumann.eq(branch(m, scan.neumann, f"{name}_neumann")),
    ]
    return copy


def _is_among(scan: data.View, columns: range) -> Value:
    return scan.valid & scan.index.matches(*columns)
