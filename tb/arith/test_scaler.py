"""The run-time scaler on emitted Verilog, over every input."""

import numpy as np
import pytest

from tb.support import simulate
from tmahw.arith.scaler import Scaler
from tmahw_golden.bittrue.arith import narrow
from tmahw_golden.formats import Format


@pytest.mark.parametrize(("width", "shift", "max_boost"), [(8, 4, 0), (5, -1, 0), (7, 3, 5), (5, 14, 22)])
def test_every_value_and_boost_equals_the_model(width, shift, max_boost):
    word = Format(4, 0)
    values, boosts = (grid.ravel() for grid in np.mgrid[-(1 << width - 1) : 1 << width - 1, : max_boost + 1])
    # Without a boost the rounding half is the sender's to add.
    half = 2.0 ** (shift - 1) if shift > 0 and not max_boost else 0
    result, saturated = narrow(values - half, shift - boosts, word)
    scaler = Scaler(width, shift, max_boost, word)
    inputs = {"value": [*values, *[0] * scaler.latency]} | ({"boost": boosts} if max_boost else {})
    trace = simulate(scaler, inputs)
    assert trace["result"][scaler.latency :] == list(result)
    assert trace["saturated"][scaler.latency - Scaler.FLAG_LEAD :][: len(values)] == list(saturated)
