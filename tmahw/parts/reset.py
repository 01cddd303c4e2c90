"""A reset tree: each block is reset a clock late, from a register of its own.

The reset pin then drives a few flip-flops and not a thousand. A clock domain for each block would do the
same, but a core has only one; so this file reads Amaranth's syntax tree, which is private and pinned to one
release.
"""

from typing import Any

from amaranth import Elaboratable, Module, ResetInserter, Signal
from amaranth.hdl import Fragment, ValueLike
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from .pipeline import KEPT_WHOLE


class DirectRegister(wiring.Component):
    """A flip-flop that the reset pin reaches directly, even inside a block that is reset a clock late."""

    verilog_attributes = KEPT_WHOLE  # equal ones must not be merged

    def __init__(self, init: int) -> None:
        super().__init__({"i": In(1), "o": Out(1, init=init)})

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        m.d.sync += self.o.eq(self.i)
        return m


def direct_register(m: Module, value: ValueLike, name: str, *, init: int = 0) -> Signal:
    """`value` a clock later, or `init` in the clock after the reset pin's. It is for a port's handshake."""
    m.submodules[name] = register = DirectRegister(init)
    m.d.comb += register.i.eq(value)
    return register.o


def after_reset(m: Module, name: str) -> Signal:
    """High in the clock after the reset pin's, which is the one in which a late block is being reset."""
    return direct_register(m, 0, name, init=1)


class _MoveReset(ResetInserter):
    """Takes every register off the domain's reset, and gives it another."""

    def on_fragment(self, fragment: Fragment) -> Fragment:
        if any(isinstance(origin, DirectRegister) for origin in fragment.origins or ()):
            return fragment
        return super().on_fragment(fragment)

    def _insert_control(self, fragment: Fragment, domain: str, driven: Any) -> None:
        if registers := [signal for signal, _ in driven.masks() if not signal.reset_less]:
            super()._insert_control(fragment, domain, driven)
        for signal in registers:
            signal._reset_less = True


def reset_late(block: Elaboratable, platform: Any) -> Fragment:
    """`block`, elaborated, with all but its `DirectRegister`s reset a clock after the pin."""
    reset = Signal(name="late_reset")
    fragment = _MoveReset(reset)(Fragment.get(block, platform))
    register = DirectRegister(init=1)
    fragment.add_subfragment(Fragment.get(register, platform), "reset_register")
    fragment.add_statements("comb", register.i.eq(0), reset.eq(register.o))
    return fragment
