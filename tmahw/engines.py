"""One way to run frames through a detector, whether in float, in the bit-true model or in RTL."""

from dataclasses import dataclass, fields, replace

import numpy as np

from tmahw_golden import floating, qam
from tmahw_golden.bittrue.stream.sinr import linear
from tmahw_golden.config import MODULATIONS, Config
from tmahw_golden.errors import UserError
from tmahw_golden.formats import formats_of
from tmahw_golden.frames import Array, Outputs
from tmahw_golden.scaling import quantise

MODELS = ("float", "fixed")
ENGINES = (*MODELS, "icarus", "verilator")
CHUNK_VALUES = 1 << 21
"""Entries of H and y that the models take at once. Fewer cost more numpy calls; more only cost memory."""


@dataclass(frozen=True, kw_only=True, eq=False)
class Result:
    """A detector's answer to F frames. The T axis is there if y had one."""

    s_hat: Array  # (F, K, T) complex: the estimate of W^-1 H^H y
    flags: (
        Array  # (F,): bit 0 saturated, bit 1 not converged, bit 2 malformed, bit 3 no channel, in any vector
    )
    llr: Array | None = None  # (F, K, T, bits): natural-log units, positive for bit 0
    iterations: Array | None = None  # (F,): iterations used; streaming core only
    start_clock: Array | None = None  # (F,): clock of the first input taken; RTL engines only
    end_clock: Array | None = None  # (F,): clock of the last output given
    sinr: Array | None = None  # (F, K): linear; only with a store, whose results leave out the interferers

    def arrays(self) -> dict[str, Array]:
        """The fields that are present, by name."""
        values = {field.name: getattr(self, field.name) for field in fields(self)}
        return {name: value for name, value in values.items() if value is not None}


def check_engine(config: Config, engine: str) -> None:
    config.require_detector()
    if engine not in ENGINES:
        raise UserError(f"engine is {engine!r}; choose one of {', '.join(ENGINES)}")
    if engine != "float":
        config.require_hardware()


def check_sizes(config: Config, h: Array, y: Array) -> None:
    if not len(h) or h.shape[1:] != (config.antennas, config.users) or y.shape[:2] != h.shape[:2]:
        raise UserError(
            f"H is {h.shape} and y is {y.shape}; this core takes H as (frames, {config.antennas}, "
            f"{config.users}) and y as (frames, {config.antennas}[, vectors])"
        )


def with_modulation(config: Config, modulation: Array, frames: int) -> tuple[Config, Array]:
    """`config` at the largest of the users' QAM orders, and each user's bits a symbol, (frames, outputs)."""
    if not config.store:
        raise UserError("a modulation for each user needs a core with a store; add store, such as store=1024")
    if modulation.shape[:-1] not in ((), (1,), (frames,)) or (
        modulation.ndim and modulation.shape[-1] not in (1, config.outputs, config.users)
    ):
        shapes = f"({config.outputs},) or ({frames}, {config.outputs})"
        raise UserError(f"modulation is {modulation.shape}; give each user's QAM order, as {shapes}")
    orders = np.broadcast_to(np.atleast_1d(modulation)[..., : config.outputs], (frames, config.outputs))
    if not (known := np.isin(orders, MODULATIONS)).all():
        raise UserError(f"modulation holds {orders[~known][0]:g}; give QAM orders: 4, 16, 64 or 256")
    return replace(config, modulation=int(orders.real.max())), np.log2(orders.real).astype(np.int64)


def run_engine(
    config: Config, engine: str, h: Array, y: Array, noise_var: Array | float, bits: Array | None = None
) -> Result:
    """Detect `y`, (F, N) or (F, N, T), on the channels `h`, (F, N, K). All are finite, at any scale.

    `config` and `bits` are as `with_modulation` gives them, if the users have their own.
    """
    check_engine(config, engine)
    check_sizes(config, h, y)
    vectors = y.reshape(*y.shape[:2], -1)
    noise = np.broadcast_to(np.asarray(noise_var, float), (len(h),))
    bits = np.full(len(h), config.bits_per_symbol) if bits is None else bits
    if engine in MODELS:
        arrays = _run_model(config, engine, h, vectors, noise, bits)
    else:
        arrays = _run_rtl(config, engine, h, vectors, noise, bits)
    if y.ndim == 2:
        arrays |= {name: arrays[name][:, :, 0] for name in ("s_hat", "llr") if name in arrays}
    return Result(**arrays)


def _run_model(
    config: Config, engine: str, h: Array, y: Array, noise: Array, bits: Array
) -> dict[str, Array]:
    model = _run_float if engine == "float" else _run_fixed
    step = max(1, CHUNK_VALUES // (h[0].size + y[0].size))
    arrays: dict[str, Array] = {}
    for chunk in (slice(start, start + step) for start in range(0, len(h), step)):
        for name, part in model(config, h[chunk], y[chunk], noise[chunk], bits[chunk]).items():
            if name not in arrays:
                arrays[name] = np.empty((len(h), *part.shape[1:]), part.dtype)
            arrays[name][chunk] = part
    return arrays


def _run_float(config: Config, h: Array, y: Array, noise: Array, bits: Array) -> dict[str, Array]:
    estimate = floating.detect(config, np.asarray(h, complex), np.asarray(y, complex), noise)
    s_hat, variance = estimate.s_hat[:, : config.outputs], estimate.variance[:, : config.outputs]
    arrays = {"s_hat": s_hat, "flags": estimate.flags.astype(np.int64)}
    if config.llr:
        arrays["llr"] = np.zeros((*s_hat.shape, config.bits_per_symbol))
        for count in np.unique(bits):
            chosen = np.broadcast_to(bits.reshape(len(h), -1) == count, variance.shape)
            arrays["llr"][chosen, :, :count] = qam.max_log_llr(
                s_hat[chosen], variance[chosen, None], int(count)
            )
    if config.store:
        arrays["sinr"] = 1 / np.maximum(variance, 1e-30) - 1
    if config.arch == "stream":
        arrays["iterations"] = estimate.iterations.astype(np.int64)
    return arrays


def _run_fixed(config: Config, h: Array, y: Array, noise: Array, bits: Array) -> dict[str, Array]:
    from tmahw_golden.bittrue.detector import detect

    return as_floats(config, detect(config, quantise(config, h, y, noise, bits)))


def _run_rtl(
    config: Config, simulator: str, h: Array, y: Array, noise: Array, bits: Array
) -> dict[str, Array]:
    # Imported here so that the models run without loading Amaranth.
    from .flow.rtl import run_rtl

    outputs, start_clock, end_clock = run_rtl(config, quantise(config, h, y, noise, bits), simulator)
    return as_floats(config, outputs) | {"start_clock": start_clock, "end_clock": end_clock}


def as_floats(config: Config, outputs: Outputs) -> dict[str, Array]:
    """The fields of a `Result` from the integers that a core gives."""
    arrays = {
        "s_hat": outputs.s_hat * formats_of(config).symbol.step,
        "flags": np.bitwise_or.reduce(outputs.flags.astype(np.int64), axis=1),
    }
    if outputs.llr is not None:
        steps_per_unit = -config.llr_scale if config.llr_positive else config.llr_scale
        arrays["llr"] = outputs.llr[..., : config.bits_per_symbol] / steps_per_unit
    if outputs.sinr is not None:
        arrays["sinr"] = linear(outputs.sinr)
    if outputs.iterations is not None:
        arrays["iterations"] = outputs.iterations.astype(np.int64)
    return arrays
