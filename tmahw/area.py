"""A core's area without synthesis."""

from amaranth.hdl import Fragment

from tmahw_golden.config import Config

from .arith.dsp import Dsp
from .cores import build_core


def count_dsp(config: Config) -> int:
    def below(fragment: Fragment) -> int:
        own = isinstance((fragment.origins or [None])[0], Dsp)
        return own + sum(below(child) for child, _, _ in fragment.subfragments)

    return below(Fragment.get(build_core(config), None))
