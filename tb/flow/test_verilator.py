"""How a model is compiled."""

import uuid

from tb.support.programs import run_testbench
from tmahw.flow import verilator
from tmahw.flow.tools import run


def test_a_large_models_own_headers_are_read_once(monkeypatch):
    precompiled = []

    def watched(command, work, *rest):
        if "c++-header" in command:
            precompiled.append((work / "common.h").read_text())
        elif "-include" in command:
            command = [*command, "-Werror=invalid-pch"]
            command.remove("-w")
        return run(command, work, *rest)

    monkeypatch.setattr(verilator, "_LARGE_HEADERS_BYTES", 0)
    monkeypatch.setattr(verilator, "run", watched)
    word = uuid.uuid4().hex  # so that the cache does not hold the model
    source = f'module top; initial begin $display("{word}"); $finish; end endmodule'
    status, log = run_testbench({"top.v": source}, "top", "verilator")
    assert status == 0 and word in log
    assert ["Vtop__Syms.h" in text for text in precompiled] == [True]
