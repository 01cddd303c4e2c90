"""The wrapper's output: results and trailers as packets."""

from typing import Any

from amaranth import Cat, Const, Module, Mux, Signal, Value
from amaranth.lib import stream, wiring
from amaranth.lib.wiring import In, Out

from tmahw.parts.counters import Tokens
from tmahw.parts.pipeline import KEPT_WHOLE, register, select, wire
from tmahw.parts.streams import send, stream_of, struct
from tmahw_golden.formats import MALFORMED
from tmahw_golden.protocol.dma import OUTPUT, plain_stream
from tmahw_golden.protocol.dma.records import TRAILER_BYTES, TRAILER_TYPE, Record, prefix
from tmahw_golden.protocol.dma.registers import FLAGS
from tmahw_golden.schedule.dma import OUTPUT_DEPTH

from ..stream.io.axis import axis_signature
from ..stream.io.result_queue import ResultQueue
from .interfaces import ANSWER


def _prefix(record_type: int) -> Const:
    raw = prefix(record_type)
    return Const(int.from_bytes(raw, "little"), 8 * len(raw))


class _AllOf(wiring.Component):
    """An AND that stays one LUT. The core's `tready` has a long way to go from there."""

    verilog_attributes = KEPT_WHOLE

    def __init__(self, count: int) -> None:
        super().__init__({"i": In(count), "o": Out(1)})

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        m.d.comb += self.o.eq(self.i.all())
        return m


class Packer(wiring.Component):
    """Makes a record of each beat that the core gives, and ends each packet with its trailer.

    answers  what comes next: see `ANSWER`. A result lasts until the core's `tlast`
    results  the core's output
    axis     the output stream, from registers
    given    the flags of each record, for the counters

    Latency: `PACKER_STAGES`. Rate: a beat a clock.
    """

    def __init__(self, record: Record) -> None:
        self.record = record
        super().__init__(
            {
                "answers": In(stream.Signature(ANSWER)),
                "results": In(axis_signature(record.stream)),
                "axis": Out(axis_signature(plain_stream(OUTPUT, False, record.beat_bytes))),
                "given": Out(stream_of(flags=len(FLAGS))),
            }
        )

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        answer, results, beats = self.answers.p, self.results, self.record.beats
        m.submodules.credits = credits = Tokens(OUTPUT_DEPTH, full=True)
        room = credits.level[0]
        index, at_last = Signal(range(beats)), Signal(init=beats == 1)
        untouched = Signal(init=1)  # low when the answer's result has gone, and its trailer is left
        serving = wire(m, answer.result & untouched, "serving")
        active = wire(m, self.answers.valid & room, "active")
        steps = wire(m, active & serving & results.tvalid, "steps")
        done = wire(m, steps & at_last & results.tlast, "done")
        with m.If(steps):
            m.d.sync += [index.eq(Mux(at_last, 0, index + 1)), at_last.eq(index == (beats - 2) % beats)]
        m.d.sync += untouched.eq((untouched & ~done) | self.answers.ready)
        sends = wire(m, Mux(serving, steps & ~answer.discard, active), "sends")
        conditions = Cat(self.answers.valid, room, answer.result, untouched, at_last)
        m.submodules.taking = taking = _AllOf(len(conditions))
        m.d.comb += [
            taking.i.eq(conditions),
            results.tready.eq(taking.o),
            self.answers.ready.eq(Mux(serving, done & ~answer.trailer, active)),
            credits.take.eq(sends),
            credits.give.eq(register(m, self.axis.tvalid & self.axis.tready, "taken", reset=True)),
        ]

        tuser = self._tuser(m)
        beat = struct(m, "beat", data=self._beat(index, serving, tuser), last=~serving, full=serving)
        self._queue(m, sends, register(m, beat, "chosen"))
        flags = tuser[self.record.stream.locate("flags")[1].bits()]
        m.d.sync += send(self.given, steps & at_last & ~answer.discard, flags=flags)
        return m

    def _tuser(self, m: Module) -> Signal:
        """The core's, or that of an empty result: the malformed flag, the tag, and nothing else."""
        record, tuser = self.record, Signal(self.record.tuser.width)
        with m.If(self.answers.p.spoilt):
            for field in record.tuser.fields:
                if field.name == "flags":
                    m.d.comb += tuser[field.bits()].eq(MALFORMED)
                if field.name == "tag":
                    m.d.comb += tuser[field.bits()].eq(self.results.tuser[field.bits()])
        with m.Else():
            m.d.comb += tuser.eq(self.results.tuser)
        return tuser

    def _beat(self, index: Value, serving: Value, tuser: Value) -> Value:
        record, answer, width = self.record, self.answers.p, len(self.axis.tdata)

        def beat_of(*parts: Value) -> Value:
            bits = Cat(*parts, Const(0, 8 * record.size))
            return select(index, [bits[n * width : (n + 1) * width] for n in range(record.beats)])

        header = Mux(serving, beat_of(_prefix(record.type), tuser), Cat(_prefix(TRAILER_TYPE), answer.faults))
        words = beat_of(Const(0, 8 * record.header_bytes), self.results.tdata)
        return header | Mux(serving & ~answer.spoilt, words, 0)

    def _queue(self, m: Module, coming: Value, beat: Any) -> None:
        axis = self.axis
        m.submodules.queue = queue = ResultQueue(beat.shape().size, OUTPUT_DEPTH)
        oldest = beat.shape()(queue.word)
        m.d.comb += [
            queue.coming.eq(coming),
            queue.zero.eq(0),
            queue.data.eq(beat),
            queue.tready.eq(axis.tready),
            axis.tvalid.eq(queue.tvalid),
            axis.tdata.eq(oldest.data),
            axis.tlast.eq(oldest.last),
            axis.tkeep.eq(
                Cat(Const(-1, TRAILER_BYTES), oldest.full.replicate(len(axis.tkeep) - TRAILER_BYTES))
            ),
        ]
