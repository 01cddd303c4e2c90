from itertools import product

import pytest

from tmahw_golden.config import PRESETS, make_config
from tmahw_golden.formats import Format, formats_of


def test_ranges():
    signed, unsigned = Format(4, 3), Format(4, -1, signed=False)
    assert (signed.low, signed.high, signed.step) == (-7, 7, 0.125)
    assert (unsigned.low, unsigned.high, unsigned.step) == (0, 15, 2)


@pytest.mark.parametrize("preset", PRESETS)
def test_every_corner_has_consistent_formats(preset):
    sizes, widths = [(2, 2), (3, 100), (32, 32), (32, 1024)], [(8, 12), (12, 12), (8, 18), (18, 18)]
    for (users, antennas), (width, inner) in product(sizes, widths):
        f = formats_of(make_config(preset, users=users, antennas=antennas, width=width, inner_width=inner))
        scale = 2.0**f.gram_exponent
        assert f.h.step**2 * 2.0**f.gram_shift == f.gram.step * scale
        assert f.h.step * f.y.step * 2.0**f.matched_shift == f.matched.step * scale
        assert f.noise_shift >= 0 and f.h.step**2 * 2**f.noise_shift == f.noise.step
        assert f.h.width == f.y.width == f.symbol.width == width
        assert max(f.gram.width, f.theta.width, f.matched.width) <= 18 and f.inverse.width <= 25
        assert f.symbol.high * f.symbol.step > 15 / 170**0.5, "256-QAM's outermost level fits"
