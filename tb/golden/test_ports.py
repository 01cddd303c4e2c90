import numpy as np
import pytest

from tmahw_golden.config import make_config
from tmahw_golden.formats import Format
from tmahw_golden.ports import Field, Port, deinterleave, interleave, unsigned
from tmahw_golden.protocol import protocol_of

PORT = Port("p", 19, (Field("a", Format(5, 0), "", 0, 2, 8), Field("b", unsigned(3), "", 16)))


def test_words_are_little_endian_and_sign_extended():
    assert PORT.words({"a": np.array([[-2, 3]]), "b": np.array([[5]])}) == [0x5_03_FE]
    assert PORT.fields[0].bits(1) == slice(8, 13)


def test_padding_is_ignored_when_reading():
    beats = PORT.unpack(np.array([[0x1E, 0xE3, 0x05]], np.uint8))
    assert beats["a"].tolist() == [[-2, 3]] and beats["b"].tolist() == [[5]]


def test_the_real_part_comes_first():
    assert interleave(np.array([[1 - 2j, 3 + 4j]])).tolist() == [[1, -2, 3, 4]]
    assert deinterleave(np.array([[1, -2, 3, 4]])).tolist() == [[1 - 2j, 3 + 4j]]


@pytest.mark.parametrize(
    "config",
    [make_config(users=3, instances=2), make_config("lean", width=9), make_config("nr100", users=32)],
)
def test_every_port_carries_its_fields_whole(config):
    rng, interface = np.random.default_rng(0), protocol_of(config).interface(config)
    names = [name for name, _, _ in interface.pins()]
    assert len(set(names)) == len(names)
    for stream in interface.streams:
        for port in stream.ports:
            beats = {f.name: rng.integers(f.format.low, f.format.high + 1, (9, f.count)) for f in port.fields}
            for name, values in port.unpack(port.pack(beats)).items():
                np.testing.assert_array_equal(values, beats[name])
                assert stream.locate(name)[0] is port
