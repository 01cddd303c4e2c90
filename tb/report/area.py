"""The area estimate of `tmahw tune` beside Yosys's counts, and the weights that would fit them best."""

import numpy as np
from amaranth.hdl import Fragment
from scipy.optimize import nnls

from tb.report.tables import write_table
from tmahw import build_core, make_config, synthesise
from tmahw.area import LUTS_PER_BIT, census, luts

NARROW = {"width": 10, "inner_width": 14}
FITTED = [
    ("paper", {}),
    ("paper", {"method": "fast", "users": 4, "antennas": 32} | NARROW),
    ("lean", {}),
    ("lean", {"method": "dns", "users": 4, "antennas": 64, "lanes": 4, "llr": True} | NARROW),
    ("robust", {}),
    ("nr100", {"users": 4, "antennas": 32} | NARROW),
]
HELD_OUT = [
    ("paper", {"method": "dns", "users": 6, "antennas": 64, "width": 12}),
    ("lean", {"users": 12, "width": 11, "inner_width": 16}),
    ("robust", {"method": "tma", "users": 3, "antennas": 48, "lanes": 8}),
    ("lean", {"method": "exact"} | NARROW),
    ("nr100", {}),
]


def _name(preset, options):
    flags = (
        f"--{name.replace('_', '-')}" + ("" if value is True else f" {value}")
        for name, value in options.items()
    )
    return f"`{' '.join([preset, *flags])}`".replace("--users", "-K").replace("--antennas", "-N")


def _best_weights(samples):
    """Least squares over blocks, each error weighed against the size that it is a part of."""
    bits = np.array([[counts[kind] for kind in LUTS_PER_BIT] for counts, _ in samples], float)
    mapped = np.array([count for _, count in samples], float)
    scale = 1 / np.sqrt(mapped + 100)
    return dict(
        zip(LUTS_PER_BIT, nnls(bits * scale[:, None], mapped * scale)[0].round(2).tolist(), strict=True)
    )


def main():
    rows, samples = [], []
    for preset, options in FITTED + HELD_OUT:
        config, fitted = make_config(preset, **options), (preset, options) in FITTED
        mapped, design = synthesise(config), Fragment.get(build_core(config), None)
        bits, total = census(design), mapped.total
        if fitted:
            samples += [
                (census(block), mapped.blocks[name].lut)
                for block, name, _ in design.subfragments
                if name in mapped.blocks
            ]
            samples.append((bits, total.lut))
        counts = (f"{count:,}" for count in (bits["dsp"], total.dsp, luts(bits), total.lut))
        rows.append(
            (_name(preset, options), "yes" if fitted else "no", *counts, f"{luts(bits) / total.lut - 1:+.0%}")
        )
    header = ("preset and options", "in the fit", "DSP48E1", "by Yosys", "LUT", "by Yosys", "LUT error")
    write_table("tune.md", "area", header, rows)
    print(f"The best fit is LUTS_PER_BIT = {_best_weights(samples)}")
