"""Single edits of emitted Verilog, which has one operator on a line."""

import random
import re
from collections import defaultdict
from dataclasses import dataclass

_SWAPS = {
    "&": ("|",), "|": ("&",), "^": ("|", "&"), "+": ("-",), "-": ("+",), "*": ("+",),
    "==": ("!=", ">="), "!=": ("==", ">"), "<": ("<=", ">="), "<=": ("<", ">"), ">": (">=", "<="),
    ">=": (">", "<"), "<<": (">>",), ">>": ("<<",),
}  # fmt: skip
_NAME = r"(?:\\\S+ |(?<![\w'$])[A-Za-z_]\w*)"
_DECLARATION = re.compile(rf"  (?:wire|reg|input|output) (?:signed )?(?:\[(\d+):0\] )?({_NAME})")
_STATEMENT = re.compile(rf"(?:  assign| +) ({_NAME})(\[.*?\])? <?= (?P<value>.*);")
_WRITE_ENABLE = re.compile(r" +if \((?P<value>.*)\)(?: begin)?")
_CONSTANT = re.compile(r"(\d+)'h([0-9a-f]+)")


@dataclass(frozen=True)
class Site:
    """An expression that drives `width` bits. It is `value`, at `column` of line `line`, both from 0."""

    module: str
    line: int
    column: int
    target: str
    width: int
    value: str

    def replaced(self, text, value):
        return text[: self.column] + value + text[self.column + len(self.value) :]


@dataclass(frozen=True)
class Mutant:
    site: Site
    kind: str
    value: str

    def __str__(self):
        site = self.site
        return (
            f"{site.module}, line {site.line + 1}, {self.kind}: {site.target} = {site.value} -> {self.value}"
        )

    def apply(self, verilog):
        lines = verilog.split("\n")
        lines[self.site.line] = self.site.replaced(lines[self.site.line], self.value)
        return "\n".join(lines)


def _modules(lines):
    """The name of each module, and the numbers of its lines from the end of its header to `endmodule`."""
    for number, text in enumerate(lines):
        if header := re.match(r"module (\w+)\(", text):
            yield header[1], range(lines.index(");", number), lines.index("endmodule", number))


def _sites(module, lines):
    """The statements of one module, given as {number: text}, that something outside them can see."""
    widths, sites, roots, fixed = {}, [], set(), False
    for number, text in lines.items():
        keyword = text.split()[0] if text.strip() else ""
        if text == "  initial begin" or keyword == "function":
            fixed = True
        elif fixed:
            fixed = text not in ("  end", "  endfunction")
        elif declared := _DECLARATION.match(text):
            widths[declared[2]] = int(declared[1] or 0) + 1
            if keyword == "output":
                roots.add(declared[2])
        elif found := _STATEMENT.fullmatch(text):
            name, select = found[1], found[2] or ""
            width = widths[name]
            if bits := re.fullmatch(r"\[(\d+)(?::(\d+))?\]", select):
                width = int(bits[1]) - int(bits[2] or bits[1]) + 1
            if select and keyword != "assign":  # a word of a memory
                roots.update(re.findall(_NAME, select))
                width = widths[name]
            sites.append(
                (name, Site(module, number, found.start("value"), name + select, width, found["value"]))
            )
        elif found := _WRITE_ENABLE.fullmatch(text):
            sites.append(("", Site(module, number, found.start("value"), "enable", 1, found["value"])))
        elif keyword.startswith("."):
            roots.update(re.findall(_NAME, text.partition("(")[2]))
    reads = defaultdict(set)
    for name, site in sites:
        reads[name].update(re.findall(_NAME, site.value))
    live, pending = set(), roots | {""}
    while pending:
        live |= pending
        pending = set().union(*(reads[name] for name in pending)) - live
    return [site for name, site in sites if name in live]


def _terms(value):
    """`value` cut at the spaces that no bracket encloses."""
    terms, depth = [""], 0
    for piece in re.findall(r"\\\S+ |.", re.sub(r"\(\* .*? \*\) ", "", value)):
        depth += (piece in "({[") - (piece in ")}]")
        if piece == " " and not depth:
            terms.append("")
        else:
            terms[-1] += piece
    return terms


def _edits(site, resets, is_register, rng):
    """(kind, new value) of each edit that suits the site. A bit, where one is needed, is drawn from `rng`."""
    match _terms(site.value):
        case [select, "?", _, ":", other] if select in resets:
            yield "lost reset", other
            return
        case [select, "?", chosen, ":", other]:
            yield "swapped arms", f"{select} ? {other} : {chosen}"
            yield "lost select or enable", rng.choice([chosen, other])
        case ["~" | "-", operand] if not _CONSTANT.fullmatch(operand):
            yield "dropped inversion", operand
        case ["&" | "|" as operator, operand] if not _CONSTANT.fullmatch(operand):
            yield "swapped operator", f"{_SWAPS[operator][0]} {operand}"
        case [left, operator, right] if operator in _SWAPS:
            yield "swapped operator", f"{left} {rng.choice(_SWAPS[operator])} {right}"
            if operator in "&|^+-":
                yield "dropped operand", rng.choice([left, right])
        case [_] if site.target == "enable":
            yield "lost select or enable", "1'h1"
    if constants := list(_CONSTANT.finditer(site.value)):
        found = rng.choice(constants)
        flipped = f"{found[1]}'h{int(found[2], 16) ^ 1 << rng.randrange(int(found[1])):x}"
        yield "flipped constant bit", site.value[: found.start()] + flipped + site.value[found.end() :]
    if is_register:
        # A signed mask leaves the expression as signed or unsigned as it was.
        operator = rng.choice(["| ", "& ~"])
        yield "stuck bit", f"({site.value}) {operator}{site.width}'sh{1 << rng.randrange(site.width):x}"


def candidates(verilog, rng):
    lines, found = verilog.split("\n"), []
    for module, numbers in _modules(lines):
        sites = _sites(module, {number: lines[number] for number in numbers})
        resets = {"rst"} | {site.target for site in sites if site.value == "rst"}
        for site in sites:
            is_register = lines[site.line][: site.column].endswith("<= ")
            for kind, value in _edits(site, resets, is_register, rng):
                if value != site.value:
                    found.append(Mutant(site, kind, value))
    return found


def sample(verilog, count, seed):
    """`count` mutants. The blocks take turns, all variants of one (`dsp`, `dsp_2` ...) counting as one."""
    rng, blocks = random.Random(seed), defaultdict(list)
    for mutant in candidates(verilog, rng):
        blocks[re.sub(r"_\d+$", "", mutant.site.module)].append(mutant)
    ranked = []
    for mutants in blocks.values():
        rng.shuffle(mutants)
        ranked += [(turn, rng.random(), mutant) for turn, mutant in enumerate(mutants)]
    return [mutant for _, _, mutant in sorted(ranked, key=lambda entry: entry[:2])[:count]]


def switchable(verilog, mutants):
    """One text that is `mutants[n - 1]` when run with `+mutant=n`, else the original: it compiles once."""
    lines, at = verilog.split("\n"), defaultdict(list)
    for number, mutant in enumerate(mutants, 1):
        at[mutant.site].append((number, mutant.value))
    for module, numbers in list(_modules(lines)):
        head = ["  integer mutant;", '  initial if (!$value$plusargs("mutant=%d", mutant)) mutant = 0;']
        tail = []
        for site in (site for site in at if site.module == module):
            # Each choice has a wire of its own, so that none changes the width or the sign of another.
            wires = {f"original_{site.line}": site.value} | {f"mutant_{n}": value for n, value in at[site]}
            head += [f"  wire [{site.width - 1}:0] {wire};" for wire in wires]
            tail += [f"  assign {wire} = {value};" for wire, value in wires.items()]
            choice = "".join(f"mutant == {n} ? mutant_{n} : " for n, _ in at[site])
            lines[site.line] = site.replaced(lines[site.line], f"{choice}original_{site.line}")
        if tail:
            lines[numbers.start] = "\n".join([");", *head])
            lines[numbers.stop] = "\n".join([*tail, "endmodule"])
    return "\n".join(lines)
