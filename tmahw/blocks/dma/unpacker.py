"""From the beats of records to the core's own input streams."""

from collections.abc import Callable, Sequence
from typing import Any

from amaranth import Cat, Const, Module, Mux, Signal, Value
from amaranth.lib import stream, wiring
from amaranth.lib.wiring import In, Out

from tmahw.parts.pipeline import KEPT_WHOLE, one_hot_select, select, wire
from tmahw_golden.protocol.dma.records import PAIRING, PREFIX_BYTES, Record

from ..stream.io.axis import axis_signature
from .interfaces import ENABLE_BITS, step_layout


class _Free(wiring.Component):
    """High when the unpacker's register can be loaded, and this load is `due`. It is one LUT.

    Each wide load has its own, or the core's `tready` would pass several LUTs to a thousand enables.
    """

    verilog_attributes = KEPT_WHOLE

    def __init__(self, kinds: int) -> None:
        super().__init__(
            {"offered": In(kinds), "tready": In(kinds), "at_last": In(1), "due": In(1), "o": Out(1)}
        )

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        m.d.comb += self.o.eq(self.due & self.at_last & ~(self.offered & ~self.tready).any())
        return m


class Unpacker(wiring.Component):
    """Turns a record's header into `tuser`, and its body into words of the core's width.

    steps, data  from a `BeatQueue`
    axis         one for each of the `records`. They share one register, so none can overtake another

    The handshakes, `tuser` and `tlast` are registers; `tdata` is a slice of one.

    Latency: one clock after a word's last piece. Rate: a beat or a word a clock, whichever is slower.
    """

    def __init__(self, records: Sequence[Record]) -> None:
        self.records = records
        ports = {
            "steps": In(stream.Signature(step_layout(len(records)))),
            "data": In(8 * records[0].beat_bytes),
        }
        super().__init__(ports | {r.name: Out(axis_signature(r.stream)) for r in records})

    def axis(self, record: Record) -> Any:
        return getattr(self, record.name)

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        records, step = self.records, self.steps.p
        offered = Signal(len(records))  # the kind of the words in the register, if it is complete
        at_last = Signal(init=1)  # no more of its words follow the one on offer
        tready = Cat(self.axis(record).tready for record in records)

        def free(name: str, due: Value | None = None) -> Value:
            m.submodules[name] = lut = _Free(len(records))
            m.d.comb += [lut.offered.eq(offered), lut.tready.eq(tready), lut.at_last.eq(at_last)]
            m.d.comb += lut.due.eq(Const(1) if due is None else due)
            return lut.o

        m.d.comb += self.steps.ready.eq(free("free_for_queue") | step.header)
        words, complete = self._assemble(m, free)
        further = [Mux(step.ends, record.last_slices - 1, record.slices - 1) for record in records]
        further_words = wire(m, Mux(step.abort, step.overlong, one_hot_select(step.kind, further)), "further")

        slices = max(2, *(record.slices for record in records))
        index, left = (Signal(range(slices), name=name, reset_less=True) for name in ("index", "left"))
        ends, tlast = Signal(reset_less=True), Signal(reset_less=True)
        with m.If(free("free")):
            m.d.sync += [
                offered.eq(Mux(complete, step.kind, 0)),
                at_last.eq(~complete | (further_words == 0)),
                index.eq(0),
                left.eq(further_words),
                ends.eq(step.ends | step.abort),
                tlast.eq((step.ends | step.abort) & (further_words == 0)),
            ]
        with m.Elif((offered & tready).any()):
            m.d.sync += [
                at_last.eq(left == 1),
                index.eq(index + 1),
                left.eq(left - 1),
                tlast.eq(ends & (left == 1)),
            ]

        headers = self._headers(m)
        for record, valid in zip(records, offered, strict=True):
            axis, width = self.axis(record), record.tdata.width
            m.d.comb += [
                axis.tvalid.eq(valid),
                axis.tlast.eq(tlast),
                axis.tdata.eq(select(index, [words.word_select(n, width) for n in range(record.slices)])),
                axis.tuser.eq(self._settings(m, record, headers, free(f"free_for_{record.name}"))),
            ]
        return m

    def _assemble(self, m: Module, free: Callable[[str, Value], Value]) -> tuple[Value, Value]:
        """The register of words, and whether this step completes it."""
        records, step, width = self.records, self.steps.p, len(self.data)
        place = Signal(max(record.pieces for record in records), init=1)  # one bit for each piece
        is_last = one_hot_select(step.kind, [place[record.pieces - 1] for record in records])
        loads = wire(m, self.steps.valid & ~step.header, "loads")
        complete = wire(m, loads & (step.abort | is_last), "complete")
        with m.If(free("free_for_place", loads)):
            m.d.sync += place.eq(Mux(complete, 1, place << 1))

        # The piece that is due follows `data` until that is valid, so its enable need not know.
        words = Signal(max(record.slices * record.tdata.width for record in records), reset_less=True)
        size = min(width, ENABLE_BITS)
        for number, start in enumerate(range(0, len(words), size)):
            with m.If(free(f"free{number}", place[start // width])):
                m.d.sync += words[start : start + size].eq(self.data[start % width :])
        return words, complete

    def _headers(self, m: Module) -> Signal:
        """The latest beats of headers, the last at the top."""
        count = max(record.header_beats for record in self.records)
        headers = Signal(count * len(self.data), reset_less=True)
        with m.If(self.steps.valid & self.steps.p.header):
            m.d.sync += headers.eq(Cat(headers[len(self.data) :], self.data))
        return headers

    def _settings(self, m: Module, record: Record, headers: Signal, free: Value) -> Signal:
        step, tuser = (
            self.steps.p,
            Signal(record.tuser.width, name=f"{record.name}_settings", reset_less=True),
        )
        with m.If(free):
            m.d.sync += tuser.eq(headers[-8 * (record.header_bytes - PREFIX_BYTES) :])
            for field in record.tuser.fields:
                if field.name == PAIRING:
                    m.d.sync += tuser[field.bits()].eq(step.new_channel)
        return tuser
