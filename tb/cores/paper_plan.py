"""What to drive into the paper's core, and what its ports and blocks must show, in every clock."""

from collections import defaultdict
from dataclasses import replace

import numpy as np

from tb.support import pack_complex
from tmahw_golden.bittrue.paper import first_pass_uses, trace
from tmahw_golden.channels import Kronecker, transmit
from tmahw_golden.formats import formats_of
from tmahw_golden.scaling import quantise
from tmahw_golden.schedule.paper import latency, schedule_of


def bits(values, width):
    """Complex integers side by side, the first lowest, each with its real part below its imaginary part."""
    parts = np.ascontiguousarray(values, complex).reshape(-1).view(float)
    return sum((int(part) % (1 << width)) << n * width for n, part in enumerate(parts))


def step_bits(column, users, *, final=False, opening=False):
    """`neumann_loop.step_layout`."""
    marks = (not final, final, opening, column == 0, column == users - 1)
    return sum(int(mark) << n for n, mark in enumerate(marks)) | column << len(marks)


def random_words(rng, word, *shape):
    """Complex integers over the whole of a format."""
    return rng.integers(word.low, word.high + 1, (*shape, 2)).astype(float).view(complex)[..., 0]


def channel_frame(config, rng, *, change=None, noise=True):
    h, _ = Kronecker(0.3).draw(rng, 1, config.antennas, config.users)
    if change:
        change(h[0])
    sent = transmit(rng, h, 12, config.bits_per_symbol)
    return quantise(config, sent.h, sent.y, sent.noise_var * noise)


def corner_frames(config, rng):
    """Single frames by name."""
    formats, usual = formats_of(config), channel_frame(config, rng)

    def constant(h, y, noise):
        return replace(usual, h=np.full_like(usual.h, h), y=np.full_like(usual.y, y), noise=np.array([noise]))

    def silence(h):
        h[:, config.users // 2] = 0

    def repeat(h):
        h[:, 1] = h[:, 0]

    def far_repeat(h):
        h[:, -1] = h[:, 0] * 1j
        h[:, 1:-1] += h[:, :1]

    def weaken(h):
        h[:, -1] /= 6

    lowest, highest = (-1 - formats.h.high) * (1 + 1j), formats.h.high * (1 - 1j)
    loud = replace(usual, y=random_words(rng, formats.y, *usual.y.shape))
    return {
        "usual": usual,
        "most negative": constant(lowest, lowest, formats.noise.high),
        "most positive": constant(highest, highest, 0),
        "zero": constant(0, 0, 0),
        "noise alone": constant(0, 1, formats.noise.high // 2),
        "full-scale random": replace(loud, h=random_words(rng, formats.h, *usual.h.shape)),
        "loud y": loud,
        "y along a user": replace(usual, y=usual.h[:, :, -1:]),
        "silent user": channel_frame(config, rng, change=silence),
        "silent user, zero noise": channel_frame(config, rng, change=silence, noise=False),
        "weak user": channel_frame(config, rng, change=weaken, noise=False),
        "identical users": channel_frame(config, rng, change=repeat),
        "identical users, zero noise": channel_frame(config, rng, change=repeat, noise=False),
        "diverging": channel_frame(config, rng, change=far_repeat),
        "zero noise": channel_frame(config, rng, noise=False),
    }


class Plan:
    """A run of a core or a bank. Clocks count from 0.

    `driven[clock]` maps an input port to its value; the others are given random bits. `expected[clock]` maps
    a signal's path to its value. A signal in `resting` has that value in every clock that does not name
    it.
    """

    def __init__(self, config, rng):
        self.config, self.rng = config, rng
        self.formats, self.schedule = formats_of(config), schedule_of(config)
        self.driven, self.expected, self.notes = defaultdict(dict), defaultdict(dict), {}
        self.free = [0] * config.instances
        self.resting = {}
        for self.instance in range(config.instances):
            low = "out_valid control.row loop.step array.valid"
            low += " array.early_valid array.saturated inverter.o_valid multiplier.valid multiplier.saturated"
            low += " estimator.valid estimator.matched_valid estimator.saturated"
            low += "".join(f" loop.x__{i} loop.addend__{i} start.column__{i}" for i in range(config.users))
            low += " squarer.valid squarer.saturated" * (config.method == "fast")
            self.resting |= {self._path(name): 0 for name in low.split()}
            self.resting |= {self._path(name): 1 for name in ("in_ready", "loop.gram")}

    @property
    def clocks(self):
        return max(self.free) + 2 * self.config.users

    def _path(self, name):
        if self.config.instances == 1:
            return name
        return f"detector{self.instance}.{name}" if "." in name else name.replace("_", f"{self.instance}_", 1)

    def _drive(self, clock, **ports):
        self.driven[clock] |= {self._path(f"in_{name}"): int(value) for name, value in ports.items()}

    def _expect(self, clock, block, **signals):
        """A list stands for an array of ports. Values for one signal in one clock are ORed."""
        for name, value in signals.items():
            if isinstance(value, list):
                self._expect(clock, block, **{f"{name}__{n}": item for n, item in enumerate(value)})
            else:
                path = self._path(f"{block}.{name}" if block else name)
                self.expected[clock][path] = self.expected[clock].get(path, 0) | int(value)

    def reset(self, clock):
        """Hold `rst` for this one clock. What was planned for later is lost."""
        for timeline in (self.driven, self.expected, self.notes):
            for later in [n for n in timeline if n > clock]:
                del timeline[later]
        self.driven[clock]["rst"] = 1
        self.free = [clock + 1] * self.config.instances

    def add(self, frame, name, iterations, diagonal, *, gaps=0.0):
        """Offer a frame to the first core that is free, at once. Returns the clocks of its two ends."""
        config = self.config
        self.instance, diagonal = int(np.argmin(self.free)), bool(diagonal) or config.method == "dns"
        frame = replace(frame, iterations=np.array([iterations]), diagonal=np.array([diagonal]))
        outputs, blocks = trace(config, frame)
        steps = self.rng.geometric(1 - gaps, config.antennas)
        rows = [int(clock) for clock in self.free[self.instance] - 1 + np.cumsum(steps)]
        self.notes[rows[0]] = f"{name}, L = {iterations}, diagonal = {diagonal}"
        zero = rows[-1] - config.antennas  # the schedule's clock 0
        end = zero + latency(config, iterations, diagonal)

        self._rows(frame, rows, len(blocks.products) + 1)
        self._gram(zero, blocks)
        self._start(zero, blocks.start, diagonal)
        self._passes(zero, blocks, diagonal)
        for clock in range(rows[-1] + 1, end + 1):
            self._drive(clock, valid=self.rng.integers(2))
            self._expect(clock, "", in_ready=0)
        s_hat, width = outputs.s_hat[0, :, 0], self.formats.symbol.width
        self._expect(end, "", out_valid=1, out_s_hat=bits(s_hat, width), out_flags=outputs.flags[0, 0])
        self._expect(
            end, "estimator", valid=1, s_hat=pack_complex(s_hat, width), saturated=blocks.clipped.any()
        )
        self.free[self.instance] = end + 1
        return rows[0], end

    def _rows(self, frame, rows, terms):
        width, late = self.config.width, self.schedule.last_row - self.config.antennas
        self._drive(rows[0], noise_var=frame.noise[0], iterations=frame.iterations[0])
        if self.config.method != "dns":
            self._drive(rows[0], diagonal=frame.diagonal[0])
        for clock, h, y in zip(rows, frame.h[0], frame.y[0, :, 0], strict=True):
            self._drive(clock, valid=1, h=bits(h, width), y=bits(y, width))
            marks = 1 | (clock == rows[0]) << 1 | (clock == rows[-1]) << 2
            self._expect(clock + late, "control", row=marks, h=pack_complex(h, width), y=bits(y, width))
            self._expect(clock + late, "control", noise=frame.noise[0])
            self._expect(clock + late, "loop", x=self._inner(h))
        self._expect(rows[-1] + late, "control", iterations=terms, diagonal=frame.diagonal[0])

    def _inner(self, values):
        return pack_complex(values, self.config.inner_width)

    def _result(self, clock, matrix, saturated):
        """The array's result, whose column 0 is registered in `clock`."""
        for k, column in enumerate(matrix.T):
            diagonal = int(column[k].real) % (1 << self.config.inner_width)
            self._expect(clock + k - 1, "array", early_valid=1, early_index=k, early_diagonal=diagonal)
            self._expect(clock + k, "array", valid=1, index=k, result=self._inner(column))
            self._expect(clock + k, "array", saturated=saturated[:, k].any())

    def _gram(self, zero, blocks):
        self._result(zero + self.schedule.gram_column(0), blocks.gram[0][0], blocks.gram[1][0])
        for k, (value, saturated) in enumerate(zip(*(v[0, :, 0] for v in blocks.matched), strict=True)):
            clock = zero + self.schedule.matched(k)
            self._expect(clock, "estimator", matched_valid=1, matched=self._inner(value), saturated=saturated)

    def _start(self, zero, start, diagonal):
        for i in range(self.config.users):
            clock = zero + self.schedule.start_row(i, diagonal)
            self._expect(clock, "inverter", o_valid=1, index=i, phi=start.diagonal[0, i])
            self._expect(clock, "inverter", saturated=start.saturated[0, i])
            if self.schedule.tridiagonal:
                self._expect(clock, "inverter", link=self._inner(start.link[0, i]))

    def _operand(self, clock, column, addend):
        fast = self.config.method == "fast"
        self._expect(clock, "loop", x=self._inner(column), addend=self._inner(column if fast else addend))

    def _passes(self, zero, blocks, diagonal):
        users, fast, start = self.config.users, self.config.method == "fast", blocks.start.matrix()[0]
        inverses = [start] + [product[0] for product, _ in blocks.products]
        begins = [zero + self.schedule.pass_begin(n + 1, diagonal) for n in range(len(inverses))]
        for k, column in enumerate(blocks.gram[0][0].T):
            if (clock := zero + self.schedule.gram_column(k)) < begins[0]:
                self._operand(clock, column, 0 * column)
        for clock in range(begins[0], begins[-1] + users):
            self._expect(clock, "loop", gram=0)
        for n, (begin, inverse) in enumerate(zip(begins, inverses, strict=True)):
            final = begin == begins[-1]
            for k in range(users):
                self._expect(begin + k, "loop", step=step_bits(k, users, final=final, opening=n == 0))
                self._expect(begin + k, "start", column=self._inner(start[:, k]))
                self._operand(begin + k, inverse[:, k], start[:, k])
            if final:
                return
            self._result(begins[n + 1], *(v[0] for v in blocks.products[n]))
            theta, saturated = (v[0] for v in blocks.thetas[n])
            used = first_pass_uses(self.config) | (n > 0)
            if fast:
                self._theta(begin, "squarer", theta, saturated & (n > 0), used)
            if not (fast and n):
                self._theta(begin - fast, "multiplier", theta, saturated, used)

    def _theta(self, begin, block, theta, saturated, used):
        for j, k in np.argwhere(used).tolist():
            self._expect(begin + j + k, block, valid=1 << j, saturated=saturated[j, k])
            self._expect(begin + j + k, block, **{f"theta__{j}": self._inner(theta[j, k])})


def corner_plan(config, seed=1):
    """The corner frames, with L and the start changing from frame to frame, then gaps, then resets."""
    rng = np.random.default_rng(seed)
    plan, frames, top = Plan(config, rng), corner_frames(config, rng), config.max_iterations
    largest = (1 << top.bit_length()) - 1
    settings = [
        (config.iterations, False),
        (1, False),
        (1, True),
        (min(2, top), True),
        (top, False),
        (0, False),
    ]
    for iterations, diagonal in [*settings, (largest, True)]:
        plan.add(channel_frame(config, rng), "usual", iterations, diagonal)
    for n, (name, frame) in enumerate(frames.items()):
        plan.add(frame, name, min(8 if name == "diverging" else 2 + n % 3, top), n % 4 == 3)
    plan.add(frames["usual"], "with gaps", min(2, top), False, gaps=0.4)
    # Among the rows, in the inverter, in a pass, and in the clock before the result.
    for before_end in (None, 3 * (config.users + 1) + config.users // 2, 2 * config.users, 1):
        first, end = plan.add(frames["full-scale random"], "cut by a reset", min(3, top), False)
        plan.reset(first + config.antennas // 2 if before_end is None else max(end - before_end, first))
        plan.add(frames["usual"], "after a reset", min(2, top), before_end == 1)
    return plan


def reset_plan(config, seed=1):
    """A reset in each clock of a frame in turn, and at once a frame that must be right."""
    rng = np.random.default_rng(seed)
    plan, frames = Plan(config, rng), corner_frames(config, rng)
    for offset in range(latency(config, 3, False)):
        first, _ = plan.add(frames["full-scale random"], f"reset in its clock {offset + 1}", 3, False)
        plan.reset(first + offset)
        plan.add(
            frames["noise alone" if offset % 3 else "usual"], "after a reset", 1 + offset % 2, offset % 4 < 2
        )
    return plan
