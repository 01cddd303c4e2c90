"""The public names are a promise: a change here must be deliberate."""

import inspect
import re

import pytest

import tmahw
from tb.support import ROOT

FUNCTIONS = {
    "make_config": "preset **options",
    "load_config": "path **options",
    "save_config": "config path",
    "build_core": "config",
    "generate": "config out name part clock_mhz",
    "synthesise": "config",
    "selftest": "config out board clock_mhz baud",
    "read_frames": "path options users antennas",
    "read_channels": "path options users antennas",
    "detect": "config h y noise_var engine",
    "ber": "cores snr_db engine mmse channel frames vectors errors seed workers scheduler out progress",
    "tune": "channel loss_db rate snr_db share frames seed progress **options",
    "reproduce": "out parts quick seed workers progress",
}
TYPES = """
    BerPoint BerResult Candidate Channel Channels Config Curve FileOptions FileWarning Kronecker Pool Recorded
    Recording Reproduction Resources Result Synthesis ToolError Tuning UserError
""".split()
PAGE = (ROOT / "docs" / "python.md").read_text()


def test_the_names():
    assert set(tmahw.__all__) == set(dir(tmahw)) == {*FUNCTIONS, *TYPES}
    assert all(isinstance(getattr(tmahw, name), type) for name in TYPES)
    assert all(re.search(rf"`{name}\b", PAGE) for name in tmahw.__all__)
    assert not hasattr(tmahw, "detcet")


@pytest.mark.parametrize("name", FUNCTIONS)
def test_each_function_is_typed_and_keeps_its_parameters(name):
    function = getattr(tmahw, name)
    signature = inspect.signature(function)
    parameters = signature.parameters.values()
    assert " ".join("**" * (p.kind is p.VAR_KEYWORD) + p.name for p in parameters) == FUNCTIONS[name]
    assert signature.empty not in [signature.return_annotation, *(p.annotation for p in parameters)]
    assert function.__doc__


def test_the_example_in_the_docs_runs(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    names = {}
    exec(re.search(r"(?s)```python\n(.*?)```", PAGE)[1], names)
    assert abs(names["result"].s_hat - names["symbols"]).max() < 0.2
    assert tmahw.load_config("core.toml") == names["config"] and (tmp_path / "build/detector.v").exists()
