import numpy as np
import pytest

from tmahw import engines
from tmahw.detection import detect
from tmahw_golden.channels import gaussian, transmit
from tmahw_golden.config import make_config
from tmahw_golden.errors import UserError

RNG = np.random.default_rng(1)
SENT = transmit(RNG, gaussian(RNG, 7, 32, 3), 0, 4, vectors=5)
FRAMES = SENT.h, SENT.y, SENT.noise_var
CORE = {"preset": "robust", "users": 3, "antennas": 32, "modulation": 16}


@pytest.mark.parametrize("engine", ["float", "fixed"])
def test_chunks_do_not_show(monkeypatch, engine):
    whole = detect(make_config(**CORE), *FRAMES, engine=engine).arrays()
    monkeypatch.setattr(engines, "CHUNK_VALUES", 2 * 32 * 8)
    for name, values in detect(make_config(**CORE), *FRAMES, engine=engine).arrays().items():
        np.testing.assert_allclose(values, whole[name], atol=1e-12 if engine == "float" else 0, rtol=0)


@pytest.mark.parametrize("port", [{"llr_positive": 0, "llr_scale": 4}, {"llr_positive": 1, "llr_scale": 16}])
def test_llrs_are_in_natural_units_whatever_the_port(port):
    config = make_config(**CORE, **port, llr_width=14)
    fixed, exact = (detect(config, *FRAMES, engine=engine).llr for engine in ("fixed", "float"))
    assert fixed.shape == (7, 3, 5, 4)
    np.testing.assert_allclose(fixed, exact, atol=0.6, rtol=0.1)


def test_a_frame_has_the_flags_of_all_its_vectors():
    y = SENT.y.copy()
    y[2, :, 3] = SENT.h[2] @ [9, 0, 0]
    flags = detect(make_config("nr100", users=3, antennas=32), SENT.h, y, SENT.noise_var).flags
    assert flags.tolist() == [0, 0, 1, 0, 0, 0, 0]


@pytest.mark.parametrize(
    ("change", "expected"),
    [
        ({"h": SENT.h[:, :, :2]}, "this core takes"),
        ({"y": SENT.y[1:]}, "this core takes"),
        ({"h": SENT.h[0]}, "frames, N, K"),
        ({"h": [[1], [2, 3]]}, "ragged"),
        ({"y": None}, "array of numbers"),
        ({"y": SENT.y * np.nan}, "NaN"),
        ({"noise_var": -1}, "not negative"),
        ({"noise_var": [1, 2]}, "one value or 7"),
        ({"engine": "spice"}, "choose one of"),
    ],
)
def test_bad_arguments(change, expected):
    with pytest.raises(UserError, match=expected):
        detect(make_config(**CORE), **{"h": SENT.h, "y": SENT.y, "noise_var": 1} | change)
