"""A detector inside your own Amaranth design: the signs of its estimates, which are QPSK's bits.

python examples/amaranth_design.py    simulates one frame in Amaranth's simulator
"""

from typing import Any

import numpy as np
from amaranth import Cat, Module
from amaranth.lib import data, wiring
from amaranth.lib.wiring import In, Out
from amaranth.sim import Simulator

import tmahw

USERS, ANTENNAS, WIDTH = 2, 4, 15
COMPLEX = data.ArrayLayout(WIDTH, 2)  # real part, imaginary part


class QpskReceiver(wiring.Component):
    valid: In(1)
    h: In(data.ArrayLayout(COMPLEX, USERS))
    y: In(COMPLEX)
    done: Out(1)
    bits: Out(2 * USERS)

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        config = tmahw.make_config(users=USERS, antennas=ANTENNAS, width=WIDTH)
        m.submodules.detector = detector = tmahw.build_core(config)
        m.d.comb += [
            detector.in_valid.eq(self.valid),
            detector.in_h.eq(self.h),
            detector.in_y.eq(self.y),
            detector.in_noise_var.eq(100),
            detector.in_iterations.eq(4),
        ]
        parts = data.View(data.ArrayLayout(WIDTH, 2 * USERS), detector.out_s_hat)
        m.d.comb += [self.done.eq(detector.out_valid), self.bits.eq(Cat(part[-1] for part in parts))]
        return m


def receive(sent: list[int]) -> list[int]:
    """Send two bits a user over a fixed channel, and return what the receiver makes of them."""
    h = np.array([[0.4, 0.3j], [-0.3j, 0.4], [0.3 + 0.2j, -0.2], [0.1, 0.3 - 0.3j]])
    y = h @ ((1 - 2 * np.reshape(sent, (USERS, 2))) @ [1, 1j] / np.sqrt(2))
    receiver, received = QpskReceiver(), []

    def words(value: complex, fraction_bits: int) -> list[int]:
        return [round(part * 2**fraction_bits) % 2**WIDTH for part in (value.real, value.imag)]

    async def bench(ctx: Any) -> None:
        # The steps of h and y are in the data sheet that `tmahw generate -K 2 -N 4` writes.
        for row, sample in zip(h, y, strict=True):
            ctx.set(receiver.valid, 1)
            ctx.set(receiver.h, [words(entry, 14) for entry in row])
            ctx.set(receiver.y, words(sample, 12))
            await ctx.tick()
        ctx.set(receiver.valid, 0)
        (bits,) = await ctx.tick().sample(receiver.bits).until(receiver.done)
        received.extend(bits >> index & 1 for index in range(2 * USERS))

    simulator = Simulator(receiver)
    simulator.add_clock(1 / 225e6)
    simulator.add_testbench(bench)
    simulator.run_until(1e-6)
    return received


if __name__ == "__main__":
    print("sent [0, 1, 1, 0], received", receive([0, 1, 1, 0]))
