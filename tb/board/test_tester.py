"""The self-test's parts, on their emitted Verilog, against cores made of lists."""

from itertools import groupby

import numpy as np
import pytest

from tb.support import simulate
from tmahw.board.clocking import mmcm_setting
from tmahw.board.reporter import Reporter
from tmahw.board.tester import Checker, Player, Tester, Verdict
from tmahw_golden.errors import UserError
from tmahw_golden.ports import Field, Interface, Port, Stream, unsigned

WORDS = [5, 1 << 39, 77]


def test_a_player_repeats_its_words_under_any_stalls():
    ready = np.random.default_rng(0).integers(2, size=60).tolist()
    out = simulate(Player(WORDS, 40), {"ready": ready})
    taken = [word for word, valid, r in zip(out["data"], out["valid"], ready, strict=True) if valid and r]
    assert out["valid"] == [0, 0] + [1] * 58 and taken == (WORDS * 20)[: sum(ready[2:])]


def test_a_checker_sees_every_bit_of_every_word():
    flips = [(0, 0)] + [(bit % 3, 1 << bit) for bit in range(40)]
    data = [
        word for at, flip in flips for word in [w ^ flip * (n == at) for n, w in enumerate(WORDS)] + [9] * 7
    ]
    each = {"valid": [1] * 3 + [0] * 7, "rst": [0] * 9 + [1]}
    out = simulate(
        Checker(WORDS, 40, 99), {"data": data} | {name: v * len(flips) for name, v in each.items()}
    )
    assert out["wrong"][8::10] == [0] + [1] * 40 and all(out["complete"][8::10]) and not any(out["late"])


def results(name):
    return Stream(name, False, f"{name}_valid", None, (Port(name, 40, (Field(name, unsigned(40), ""),)),), "")


@pytest.mark.parametrize(
    ("second", "verdicts"),
    [
        (WORDS * 20, "RUNNING PASS"),
        (WORDS[:2], "RUNNING TIMEOUT"),
        (WORDS * 3, "RUNNING PASS TIMEOUT"),
        ([5, 1 << 39, 76], "RUNNING FAIL"),
        (WORDS * 5 + WORDS[1:] + WORDS * 5, "RUNNING PASS FAIL"),
    ],
)
def test_the_verdict_needs_every_stream_and_the_first_fault_is_final(second, verdicts):
    tester = Tester(
        Interface("clk", "rst", False, (results("a"), results("b"))), dict.fromkeys("ab", WORDS), 20
    )
    out = simulate(tester, {"a": WORDS * 20, "a_valid": [1] * 60, "b": second, "b_valid": [1] * len(second)})
    assert " ".join(Verdict(value).name for value, _ in groupby(out["verdict"])) == verdicts


def received(tx, clocks_per_bit):
    text, clock = b"", 0
    while 0 in tx[clock : -10 * clocks_per_bit]:
        start = tx.index(0, clock)
        bits = np.reshape(tx[start : start + 10 * clocks_per_bit], (10, -1))
        assert (bits == bits[:, :1]).all() and bits[9, 0] == 1
        text += np.packbits(bits[1:9, 0], bitorder="little").tobytes()
        clock = start + 10 * clocks_per_bit
    return text


def test_the_reporter_sends_whole_lines_and_repeats_them():
    verdicts = [0] * 50 + [Verdict.PASS.value] * 100 + [Verdict.TIMEOUT.value] * 2100
    text = received(simulate(Reporter(4, pause=30), {"verdict": verdicts})["tx"], 4)
    assert text.startswith(b"tmahw PASS\r\ntmahw TIMEOUT\r\ntmahw TIMEOUT\r\n")


@pytest.mark.parametrize("given", [12, 100, 156.25, 200])
@pytest.mark.parametrize("wanted", [10, 122.88, 225, 450])
def test_mmcm_settings_are_legal_and_never_fast(given, wanted):
    setting = mmcm_setting(given, wanted)
    assert 600 <= setting.vco_mhz <= 1200 and given / setting.divide >= 10
    assert (
        2 <= setting.multiply <= 64 and (8 * setting.multiply).is_integer() and setting.output_divide <= 128
    )
    assert setting.output_mhz <= wanted + 1e-6
    assert given < 100 or setting.output_mhz > 0.998 * wanted


def test_the_default_clock_is_exact_and_others_are_refused():
    assert mmcm_setting(200, 225).output_mhz == 225
    for wanted in (9, 451, float("nan")):
        with pytest.raises(UserError, match="from 10 to 450"):
            mmcm_setting(200, wanted)
