"""The variances and the flag against the model, over the whole range of every word."""

import numpy as np
import pytest

from tb.blocks.stream.inverters.ldl.matrices import mixed_matrices, user_facts
from tb.support.scoreboard import Scoreboard
from tmahw.blocks.stream.inverters.ldl.mse import MseUnit
from tmahw_golden.bittrue.stream.inverters.ldl.elimination import EXACT_ENTRY
from tmahw_golden.bittrue.stream.inverters.ldl.mse import judge
from tmahw_golden.bittrue.stream.inverters.ldl.noise_floor import EVEN_WEAKNESS, diagonals, noise_levels
from tmahw_golden.channels import gaussian
from tmahw_golden.config import make_config
from tmahw_golden.formats import formats_of
from tmahw_golden.schedule.stream.inverters.ldl.inverter import MSE

USERS, COUNT = 3, 600


def nearly_singular(formats, rng, weakness):
    """Parts of A with the floor, for eigenvalues about zero and above, and users with any share of them."""
    count = len(weakness)
    root = np.sqrt(np.take(noise_levels(formats, USERS).floor, weakness) * formats.variance.step)
    spread = gaussian(rng, count, USERS, USERS) * 2 ** rng.uniform(-5, 0, (count, USERS, 1))
    vectors = np.linalg.qr(spread)[0]
    values = np.c_[rng.uniform(0, 0.1, count), 2 ** rng.uniform(0, 8, (count, USERS - 1))]
    values[weakness.any(axis=1)] *= [1 / 8, 0, 1]  # two at zero leave the most room for an uneven floor
    inverse = vectors / (1 + values[:, None]) @ vectors.conj().swapaxes(1, 2)
    inverse /= root[:, :, None] * root[:, None]
    return np.stack([inverse.real, inverse.imag]).transpose(0, 2, 3, 1) / EXACT_ENTRY.step


@pytest.mark.parametrize(
    ("options", "outputs"), [({}, 3), ({"width": 9, "inner_width": 13}, 1)], ids=["default", "narrow"]
)
def test_rows_back_to_back_equal_the_model(options, outputs):
    formats, rng = formats_of(make_config("mmse", **options)), np.random.default_rng(1)
    matrices = mixed_matrices(formats, USERS, COUNT, seed=1)
    matrices.noise[::2] = formats.variance.high * 2 ** rng.uniform(-25, 0, (COUNT // 2, USERS))
    singular = np.arange(COUNT) % 3 > 0  # half of them with a user so weak that the floor may be uneven
    matrices.noise[singular] = formats.variance.high * 2 ** rng.uniform(-22, -11, (singular.sum(), USERS))
    matrices.exponent[singular] = 0
    matrices.exponent[2::3, 0] = EVEN_WEAKNESS + rng.integers(0, 5, COUNT // 3)
    choices = diagonals(formats, matrices)
    parts = rng.uniform(-1, 1, (2, USERS, USERS, COUNT)) * 2 ** rng.uniform(-13, 0, COUNT)
    parts[0, range(USERS), range(USERS)] **= 2
    floored, coarse, failed = rng.random((3, COUNT)) < [[0.6], [0.3], [0.05]]
    floored |= singular
    weight = np.minimum(choices.weakness, EVEN_WEAKNESS) * floored[:, None]
    parts = np.floor(parts * EXACT_ENTRY.high / 2**weight.T)  # the floor bounds a weak user's column
    parts[..., singular] = np.floor(nearly_singular(formats, rng, choices.weakness[singular]))
    variance, unconverged = judge(
        formats, parts, choices, floored=floored, coarse=coarse, failed=failed, outputs=outputs
    )
    assert 0.1 < unconverged.mean() < 0.95

    board = Scoreboard(MseUnit(USERS, outputs, formats))
    for clock, (frame, row, column) in enumerate(np.ndindex(COUNT, USERS, USERS)):
        flags = {"failed": failed[frame], "coarse": coarse[frame]}
        board.send(
            clock, "entries", row=row, column=column, value=complex(*parts[:, row, column, frame]), **flags
        )
        board.drive(clock, weight=weight[frame, column])
        board.drive(
            clock + board.block.FACTS_LAG, facts=user_facts(choices, frame, row), floored=floored[frame]
        )
        if column == USERS - 1:
            board.receive(clock + MSE.latency, "variance", user=row, value=variance[frame, row])
        if row == column == USERS - 1:
            board.receive(clock + MSE.latency, "report", failed=failed[frame], unconverged=unconverged[frame])
    board.scramble(rng, "weight", "facts", "floored")
    board.check()
