import runpy

from tb.support import ROOT


def test_a_core_works_inside_an_amaranth_design():
    receive = runpy.run_path(str(ROOT / "examples" / "amaranth_design.py"))["receive"]
    for bits in ([0, 1, 1, 0], [1, 1, 0, 1]):
        assert receive(bits) == bits
