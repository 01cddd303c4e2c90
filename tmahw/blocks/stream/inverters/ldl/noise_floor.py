"""W's diagonal as the probe needs it, and as the inversion does, with and without the noise floor."""

from collections.abc import Sequence

from amaranth import Cat, Const, Module, Mux, Signal, Value
from amaranth.lib import data, wiring
from amaranth.lib.wiring import In, Out

from tmahw.parts.counters import ring_pointer
from tmahw.parts.pipeline import delay, delay_in_flip_flops, register, select, shape_of, wire
from tmahw.parts.ram import Ram
from tmahw.parts.streams import send, stream_of, struct
from tmahw_golden.bittrue.stream.inverters.ldl.noise_floor import noise_levels
from tmahw_golden.formats import Formats
from tmahw_golden.schedule.stream.inverters.ldl.inverter import NOISE_FLOOR

from ...lift import smallest_exponent
from .store import diagonal_format


def user_layout(formats: Formats) -> data.StructLayout:
    """What the variance and the flag need to know of a user.

    noise                  with the ports' rounding, without the floor
    weakness               its exponent less the strongest user's
    lifted                 its channel's H^H y is
    below                  the noise is below the floor
    port_loss, floor_loss  the ports' rounding costs it much; the floor could
    """
    levels = {"noise": shape_of(formats.variance), "weakness": range(formats.max_exponent + 1)}
    flags = ("lifted", "active", "below", "port_loss", "floor_loss")
    return data.StructLayout(levels | dict.fromkeys(flags, 1))


def level_of(index: Value, levels: Sequence[int]) -> Value:
    return select(index, [Const(level, range(max(levels) + 1)) for level in levels])


class NoiseFloor(wiring.Component):
    """Works out each user's noise floor, and the three versions of its diagonal entry of W.

    diagonal  W's diagonal entries in order, with each user's noise and exponent
    users     the results, in consecutive clocks from `NOISE_FLOOR.latency` after the last user came in

    The floor depends on the strongest user, so nothing leaves before all are in. A matrix may follow at once,
    if it takes more than K clocks.
    """

    def __init__(self, users: int, formats: Formats) -> None:
        self.count, self.formats = users, formats
        index, word = {"user": range(users), "last": 1}, shape_of(diagonal_format(formats.gram))
        given = {"noise": shape_of(formats.variance), "exponent": range(formats.max_exponent + 1)}
        super().__init__(
            {
                "diagonal": In(stream_of(**index, value=shape_of(formats.gram), **given)),
                "users": Out(
                    stream_of(**index, probed=word, plain=word, floored=word, facts=user_layout(formats))
                ),
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        high, levels = self.formats.variance.high, noise_levels(self.formats, self.count)
        running, user, given, strongest, lifted = self._second_look(m, levels.strongest_limit)

        def steps_of(index: Value, values: Sequence[int], name: str) -> Value:
            """From a table, in steps of W, a clock later."""
            return register(m, level_of(index, [value >> levels.shift for value in values]), name)

        def until_chosen(stage: str, value: Value, name: str) -> Value:
            """From the input of `stage` to the block's output."""
            return delay_in_flip_flops(m, value, NOISE_FLOOR.latency - NOISE_FLOOR.before(stage), name)

        signal = given.value - given.noise[levels.shift :]
        signal = delay(m, signal, NOISE_FLOOR.span("add_port", "limit"), "signal")
        weakness = register(m, (given.exponent - strongest)[: len(strongest)], "weakness")
        total = register(m, given.noise + level_of(given.exponent, levels.port), "total")

        noise = register(m, Mux(total[-1], high, total[:-1]), "noise")
        floor, margin = steps_of(weakness, levels.floor, "floor"), steps_of(weakness, levels.margin, "margin")
        harmless = steps_of(weakness, levels.harmless, "harmless")

        below = register(m, noise[levels.shift :] < floor, "below")
        plain = register(m, signal + noise[levels.shift :], "plain")
        raised, lowered = register(m, signal + floor, "raised"), register(m, signal - margin, "lowered")

        facts = struct(
            m,
            "facts",
            noise=until_chosen("add", noise, "user_noise"),
            weakness=until_chosen("limit", weakness, "user_weakness"),
            lifted=until_chosen("add_port", lifted, "user_lifted"),
            active=until_chosen("add_port", given.noise != high, "active"),
            below=until_chosen("choose", below, "user_below"),
            port_loss=until_chosen(
                "add_port", given.noise < level_of(given.exponent, levels.clean), "port_loss"
            ),
            floor_loss=until_chosen("add", noise[levels.shift :] < harmless, "floor_loss"),
        )
        m.d.comb += send(
            self.users,
            delay(m, running, NOISE_FLOOR.after("start"), "leaving", reset=True),
            user=until_chosen("read", user, "leaving_user"),
            last=until_chosen("read", user == self.count - 1, "leaving_last"),
            probed=register(m, Mux(below, lowered, plain), "probed_entry"),
            plain=register(m, plain, "plain_entry"),
            floored=register(m, Mux(below, raised, plain), "floored_entry"),
            facts=facts,
        )
        return m

    def _second_look(self, m: Module, limit: int) -> tuple[Value, Value, data.View, Value, Value]:
        """Go through the users again: whether and which.

        A clock later: what came, the least exponent or else `limit`, and whether the channel is lifted.
        """
        valid, new = self.diagonal.valid, self.diagonal.p
        complete = wire(m, valid & new.last, "complete")
        half, running = ring_pointer(m, 2, complete, "half"), Signal()
        user = ring_pointer(m, self.count, running, "user")
        m.d.sync += running.eq(complete | (running & (user != self.count - 1)))

        word = struct(m, "word", value=new.value, noise=new.noise, exponent=new.exponent)
        waiting = Ram(m, "waiting", word.shape(), 2 << len(user))
        waiting.write(valid, Cat(new.user, half), word)
        so_far, few = smallest_exponent(m, valid, new.user, new.exponent, self.formats.lift_users)
        strongest = Signal.like(so_far, name="strongest", reset_less=True)
        lifted = Signal.like(few, name="lifted", reset_less=True)
        with m.If(running & (user == 0)):
            m.d.sync += [strongest.eq(Mux(so_far < limit, so_far, limit)), lifted.eq(few)]
        return running, user, waiting.read(Cat(user, ~half)), strongest, lifted
