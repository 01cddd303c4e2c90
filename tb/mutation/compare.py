"""Whether a mutant changes behaviour: a long run of it against the original, compared at the ports."""

from pathlib import Path

from tb.mutation.stimulus import episodes
from tmahw.flow.tools import run
from tmahw.flow.verilator import compile_model
from tmahw_golden.protocol import protocol_of


def _words(interface):
    """Enough for any stream's beat, and for Verilator to make every such port an array."""
    return max(3, *(sum(port.width for port in stream.ports) // 32 + 1 for stream in interface.streams))


def _wrapper(interface):
    """The ports that compare.cpp knows around those of `top`. A result counts only while it is valid."""
    pins = {interface.clock: "clk", interface.reset: "~reset" if interface.reset_active_low else "reset"}
    *inputs, output = interface.streams
    for number, stream in enumerate(inputs):
        pins |= {stream.valid: f"valid[{number}]", stream.ready: f"ready[{number}]"}
    pins |= {output.valid: "offer[0]"} | ({output.ready: "take"} if output.ready else {})
    places = [(f"beat{number}", 0, stream) for number, stream in enumerate(inputs)] + [("offer", 1, output)]
    for bus, lsb, stream in places:
        for port in stream.ports:
            pins[port.name] = f"{bus}[{lsb} +: {port.width}]"
            lsb += port.width
    bus = f"[{32 * _words(interface) - 1}:0]"
    return f"""
module wrapper(input clk, reset, take, input [1:0] valid, output [1:0] ready,
               input {bus} beat0, beat1, output {bus} result);
  wire {bus} offer;
  assign result = offer[0] ? offer : 0;
  top core({", ".join(f".{pin}({wire})" for pin, wire in pins.items())});
endmodule
"""


class Comparison:
    """Compiles a `mutants.switchable` text and runs its original. `work` is a folder for the traces."""

    def __init__(self, config, verilog, work, *, runs, seed):
        interface, self.work = protocol_of(config).interface(config), Path(work)
        main = Path(__file__).with_suffix(".cpp").read_text()
        self.program = compile_model({"top.v": verilog + _wrapper(interface), "main.cpp": main}, "wrapper")
        episodes(config, runs, seed, _words(interface)).tofile(self.work / "stimulus")
        _, self.clocks, self.results = self._run()

    def _run(self, *arguments):
        return map(int, run([self.program, "stimulus", "trace", *arguments], self.work).split())

    def first_difference(self, number):
        """The first clock in which mutant `number` shows at a port, or None."""
        clock, _, _ = self._run(f"+mutant={number}")
        return clock if clock >= 0 else None
