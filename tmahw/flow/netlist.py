"""Counts and structural checks on a flat netlist of Xilinx 7-series cells, read from Yosys's BLIF."""

import re
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field

# LUTs that one cell takes. Distributed RAM, shift registers and inverters are all made of LUTs.
_LUTS = {f"LUT{inputs}": 1 for inputs in range(1, 7)} | {
    "INV": 1, "SRL16E": 1, "SRLC32E": 1, "RAM32X1S": 1, "RAM64X1S": 1, "RAM128X1S": 2, "RAM256X1S": 4,
    "RAM32X1D": 2, "RAM64X1D": 2, "RAM128X1D": 4, "RAM32M": 4, "RAM64M": 4,
}  # fmt: skip
_FLIP_FLOPS = ("FDRE", "FDSE", "FDCE", "FDPE")
_BLOCK_RAMS = {"RAMB18E1": 0.5, "RAMB36E1": 1.0}
_KNOWN = {*_LUTS, *_FLIP_FLOPS, *_BLOCK_RAMS, "DSP48E1", "CARRY4", "MUXF7", "MUXF8"}
_OUTPUT = re.compile(
    r"O|CO|Q|Q31|[SD]PO|DO[A-D]|DO(ADO|BDO|PADOP|PBDOP)|P|[ABP]COUT|CARRYOUT|CASCADEOUT[AB]"
    r"|CARRYCASCOUT|MULTSIGNOUT|OVERFLOW|UNDERFLOW|PATTERNB?DETECT"
)
_CONSTANTS = ("$false", "$true", "$undef")


@dataclass
class Cell:
    kind: str
    inputs: list[tuple[str, str]]  # (pin without its bit number, net)
    outputs: list[str]
    name: str = ""
    registers: dict[str, int] = field(default_factory=dict)  # a DSP48E1's AREG, MREG and so on

    def unregistered_inputs(self) -> Iterator[str]:
        """The nets that reach an output within the clock."""
        for pin, net in self.inputs:
            if self.kind in _FLIP_FLOPS or self.kind in _BLOCK_RAMS:
                through = False
            elif self.kind.startswith(("RAM", "SRL")):
                through = pin.startswith(("A", "DPRA"))
            elif self.kind == "DSP48E1":
                stages = ["PREG", f"{pin}REG"] + ["MREG"] * (pin in ("A", "B", "D", "ACIN", "BCIN"))
                through = pin != "CLK" and not any(self.registers.get(stage) for stage in stages)
            else:
                through = True
            if through:
                yield net


@dataclass
class Netlist:
    inputs: list[str] = field(default_factory=list)
    outputs: list[str] = field(default_factory=list)
    cells: list[Cell] = field(default_factory=list)
    aliases: list[tuple[str, str]] = field(default_factory=list)  # (driver, another name for it)

    @classmethod
    def read(cls, lines: Iterable[str]) -> "Netlist":
        netlist = cls()
        for line in lines:
            keyword, *words = line.split() or [""]
            if keyword == ".subckt" and words[0] != "$scopeinfo":
                netlist.cells.append(_cell(words[0], words[1:]))
            elif keyword == ".cname":
                netlist.cells[-1].name = plain_name(words[0])
            elif keyword == ".param" and words[0].endswith("REG"):
                netlist.cells[-1].registers[words[0]] = int(words[1], 2)
            elif keyword == ".names" and len(words) == 2:
                netlist.aliases.append((words[0], words[1]))
            elif keyword in (".inputs", ".outputs"):
                getattr(netlist, keyword[1:]).extend(words)
        return netlist

    def unregistered_multipliers(self) -> list[str]:
        """The DSP48E1s that lack MREG or PREG."""
        slices = (cell for cell in self.cells if cell.kind == "DSP48E1")
        return sorted(cell.name for cell in slices if not (cell.registers["MREG"] and cell.registers["PREG"]))

    def combinational_paths(self) -> list[str]:
        """Each pair of ports with no register between them, as `input -> output`."""
        onward: dict[str, list[str]] = defaultdict(list)
        for cell in self.cells:
            for net in cell.unregistered_inputs():
                onward[net] += cell.outputs
        for net, alias in self.aliases:
            onward[net].append(alias)
        paths = []
        for port in dict.fromkeys(map(_bus, self.inputs)):
            pending = [net for net in self.inputs if _bus(net) == port]
            reached = set(pending)
            while pending:
                fresh = set(onward.get(pending.pop(), ())) - reached
                reached |= fresh
                pending += fresh
            ends = dict.fromkeys(_bus(net) for net in self.outputs if net in reached)
            paths += [f"{port} -> {end}" for end in ends]
        return paths

    def largest_fanout(self, clock: str) -> tuple[str, int]:
        """The net, other than the clock, that drives the most pins, and how many."""
        loads = Counter(net for cell in self.cells for _, net in cell.inputs)
        for net in (clock, *_CONSTANTS):
            del loads[net]
        net, count = loads.most_common(1)[0] if loads else ("", 0)
        return plain_name(net), count


def _cell(kind: str, connections: list[str]) -> Cell:
    if kind not in _KNOWN:
        raise ValueError(f"the netlist holds a {kind} cell, whose cost is not known")
    cell = Cell(kind, [], [])
    for connection in connections:
        pin, _, net = connection.partition("=")
        pin = _bus(pin)
        if _OUTPUT.fullmatch(pin):
            cell.outputs.append(net)
        elif net not in _CONSTANTS:
            cell.inputs.append((pin, net))
    return cell


def _bus(net: str) -> str:
    return net.partition("[")[0]


def plain_name(name: str) -> str:
    """A name as its path through the hierarchy, without what Yosys made up for an unnamed last part."""
    name = name.replace("$flatten", "").replace("\\", "")
    return re.sub(r"(^|\.)\$.*", r"\1(logic)", name)


def tally(cells: Counter[str]) -> dict[str, int | float]:
    """DSP48E1s, LUTs, flip-flops and 36-kilobit block RAMs, from the number of cells of each kind."""
    return {
        "dsp": cells["DSP48E1"],
        "lut": sum(cells[kind] * cost for kind, cost in _LUTS.items()),
        "ff": sum(cells[kind] for kind in _FLIP_FLOPS),
        "bram": sum(cells[kind] * cost for kind, cost in _BLOCK_RAMS.items()),
    }
