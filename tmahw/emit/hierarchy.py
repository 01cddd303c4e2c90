"""A design as its distinct modules.

Amaranth converts a design as one netlist: each instance becomes a module of its own, with ports that depend
on what it is wired to. A large core has thousands of equal multipliers, so here the elaborated tree is cut
at every submodule, equal submodules are found from their statements, and each is converted only once.

This file reads Amaranth's syntax tree, which is private; the dependency is pinned to one release series.
"""

import re
from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Any

from amaranth import ClockSignal, Const, Instance, ResetSignal, Signal, Value
from amaranth.hdl import Fragment, _ast, _mem
from amaranth.lib.wiring import In

Port = tuple[str, Signal, bool]
"""A name, its signal, and whether it is an input."""


@dataclass(eq=False)
class Definition:
    """One distinct module. In `body`, every submodule is an `Instance` of another definition."""

    name: str
    body: Fragment
    ports: list[Port]
    clocked: bool
    resets: bool
    names: list[tuple[Signal, str]]  # what each signal is called here


@dataclass
class _Node:
    """One place in the tree: what its own statements, memories and primitives say and touch."""

    fragment: Fragment
    children: list[tuple[str, "_Node"]] = field(default_factory=list)
    primitives: list[tuple[str | None, Fragment]] = field(default_factory=list)
    tokens: list[Any] = field(default_factory=list)  # equal for equal logic
    index: dict[int, int] = field(default_factory=dict)  # by id(), as `==` on signals builds hardware
    signals: list[Signal] = field(default_factory=list)
    driven: set[int] = field(default_factory=set)
    clocked: bool = False
    resets: bool = False

    def use(self, signal: Signal) -> int:
        if id(signal) not in self.index:
            self.index[id(signal)] = len(self.signals)
            self.signals.append(signal)
            shape = signal.shape()
            self.tokens.append(
                (shape.width, shape.signed, signal.init, signal.reset_less, *signal.attrs.items())
            )
        return self.index[id(signal)]

    def domain(self, name: str) -> None:
        if name not in ("comb", "sync"):
            raise ValueError(f"clock domain {name!r} is not supported; a core has the one domain 'sync'")
        self.tokens.append(name)
        self.clocked |= name == "sync"

    def value(self, value: Value) -> None:
        kind, add = type(value), self.tokens.append
        if kind is Signal:
            add(self.use(value))
        elif kind is Const:
            add(repr(value))
        elif kind is _ast.Slice:
            add(("slice", value.start, value.stop))
            self.value(value.value)
        elif kind is _ast.Operator:
            self.values(value.operator, value.operands)
        elif kind is _ast.Concat:
            self.values("cat", value.parts)
        elif kind is _ast.Part:
            self.values(("part", value.width, value.stride), (value.value, value.offset))
        elif kind is _ast.SwitchValue:
            patterns, options = [case[0] for case in value.cases], [case[1] for case in value.cases]
            self.values(("select", *patterns), (value.test, *options))
        elif kind in (ClockSignal, ResetSignal):
            add(kind)
            self.domain(value.domain)
            self.resets |= kind is ResetSignal
        else:
            raise ValueError(f"{value!r} has no Verilog-2005 form")

    def values(self, label: Any, values: Iterable[Value]) -> None:
        self.tokens.append(label)
        for value in values:
            self.value(value)
        self.tokens.append(None)

    def drive(self, target: Value, domain: str) -> None:
        for signal in [target] if type(target) is Signal else target._lhs_signals():
            self.driven.add(id(signal))
            self.resets |= domain == "sync" and not signal.reset_less

    def drive_from_child(self, signal: Signal) -> None:
        if id(signal) in self.driven:
            raise ValueError(f"signal {signal.name!r} is driven from two modules; give each its own signal")
        self.driven.add(id(signal))

    def statements(self, statements: Iterable[Any], domain: str) -> None:
        for statement in statements:
            if isinstance(statement, _ast.Assign):
                self.values("=", (statement.lhs, statement.rhs))
                self.drive(statement.lhs, domain)
            elif isinstance(statement, _ast.Switch):
                self.values("switch", (statement.test,))
                for patterns, body, _ in statement.cases:
                    self.tokens.append(("case", patterns))
                    self.statements(body, domain)
                self.tokens.append(None)
            else:
                raise ValueError(f"{statement!r} has no Verilog-2005 form")

    def memory(self, memory: Any) -> None:
        self.tokens.append((tuple(memory._data.init._raw), *memory._attrs.items()))
        for port in memory._write_ports:
            self.domain(port._domain)
            self.values("write", (port._addr, port._data, port._en))
        for port in memory._read_ports:
            self.domain(port._domain)
            self.values(("read", port._transparent_for), (port._addr, port._data, port._en))
            self.drive(port._data, "comb")

    def instance(self, instance: Instance) -> None:
        self.tokens.append(repr((instance.type, instance.parameters, instance.attrs)))
        for name, (value, direction) in instance.ports.items():
            self.values((name, direction), (value,))
            if direction == "o":
                self.drive(value, "comb")


def _scan(fragment: Fragment, users: Counter[int]) -> _Node:
    node = _Node(fragment)
    if fragment.domains:
        raise ValueError("a core may not define clock domains of its own")
    for domain, statements in fragment.statements.items():
        node.domain(domain)
        node.statements(statements, domain)
    for position, (child, name, _) in enumerate(fragment.subfragments):
        if type(child) is Fragment:
            node.children.append((name or f"unnamed{position}", _scan(child, users)))
            continue
        node.primitives.append((name, child))
        node.tokens.append(("primitive", name))
        if isinstance(child, _mem.MemoryInstance):
            node.memory(child)
        elif isinstance(child, Instance):
            node.instance(child)
    users.update(node.index.keys())
    return node


def _unique(name: str, taken: dict[str, int]) -> str:
    """A plain name that is not in `taken`, which holds the last number tried for each name."""
    candidate = name = re.sub(r"\W", "_", name)
    while candidate in taken:
        taken[name] += 1
        candidate = f"{name}_{taken[name]}"
    taken[candidate] = 1
    return candidate


def _kind(fragment: Fragment) -> str:
    origin = type(fragment.origins[0]).__name__ if fragment.origins else "module"
    return re.sub(r"(?<=[a-z0-9])(?=[A-Z])|(?<=[A-Z])(?=[A-Z][a-z])", "_", origin).lower().strip("_")


def _members(fragment: Fragment) -> set[int]:
    """The signals of a component's signature."""
    origin = fragment.origins[0] if fragment.origins else None
    if not hasattr(origin, "signature"):
        return set()
    return {id(signal) for _, signal, _ in ports_of(origin)}


def ports_of(component: Any) -> list[Port]:
    """A component's ports; the names of nested members are joined by two underscores."""
    return [
        ("__".join(map(str, path)), Value.cast(value), member.flow == In)
        for path, member, value in component.signature.flatten(component)
        if isinstance(Value.cast(value), Signal)
    ]


class _Merger:
    def __init__(self, top: str, users: Counter[int]) -> None:
        self.top, self.users = top, users
        self.definitions: dict[Any, Definition] = {}
        self.module_names: dict[str, int] = {}

    def define(self, node: _Node, top_ports: list[Port] | None = None) -> tuple[Definition, dict[int, int]]:
        """The node's definition, and for each signal that leaves it, how many places inside use it."""
        inside = Counter(node.index.keys())
        placed = []
        for name, child in node.children:
            definition, leaving = self.define(child)
            if not leaving:
                continue
            signals = [child.signals[child.index[key]] for key in leaving]
            node.tokens.append((name, definition, *[node.use(signal) for signal in signals]))
            for signal, (_, _, is_input) in zip(signals, definition.ports, strict=True):
                if not is_input:
                    node.drive_from_child(signal)
            inside.update(leaving)
            node.clocked |= definition.clocked
            node.resets |= definition.resets
            placed.append((name, child, definition, signals))

        leaving = {key: inside[key] for key in node.index if inside[key] < self.users[key]}
        key = (
            tuple(node.tokens),
            tuple(signal.name for signal in node.signals),
            tuple(node.index[key] for key in leaving),
            top_ports is None,
        )
        if key not in self.definitions:
            self.definitions[key] = self._build(node, placed, leaving, top_ports)
        return self.definitions[key], leaving

    def _build(
        self,
        node: _Node,
        placed: list[tuple[str, _Node, Definition, list[Signal]]],
        leaving: dict[int, int],
        top_ports: list[Port] | None,
    ) -> Definition:
        body = Fragment()
        # Of several names for one wire Amaranth drives the first, which should be the register's own.
        body.statements = dict(sorted(node.fragment.statements.items(), reverse=True))
        for primitive_name, primitive in node.primitives:
            body.add_subfragment(primitive, primitive_name)
        owners: dict[int, str] = {}
        for name, child, definition, signals in placed:
            members = _members(child.fragment)
            wiring = [("i", "clk", ClockSignal())] * definition.clocked
            wiring += [("i", "rst", ResetSignal())] * definition.resets
            for signal, (port, _, is_input) in zip(signals, definition.ports, strict=True):
                wiring.append(("i" if is_input else "o", port, signal))
                if id(signal) in members:
                    owners[id(signal)] = f"{name}_{port}"
            body.add_subfragment(Instance(definition.name, *wiring), name)

        taken = {"clk": 1, "rst": 1}
        if top_ports is None:
            name = _unique(f"{self.top}__{_kind(node.fragment)}", self.module_names)
            signals = [node.signals[node.index[key]] for key in leaving]
            ports = [(_unique(s.name or "port", taken), s, id(s) not in node.driven) for s in signals]
        else:
            name, ports = self.top, top_ports
            taken |= {port: 1 for port, _, _ in ports}
        # Instances are named before inner signals, so that a path through the hierarchy is as it was written.
        taken |= {instance: 1 for _, instance, _ in body.subfragments}
        names = {id(signal): (signal, port) for port, signal, _ in ports}
        for signal in sorted(node.signals, key=lambda signal: id(signal) in owners):
            if signal.name and id(signal) not in names:
                names[id(signal)] = (signal, _unique(owners.get(id(signal), signal.name), taken))
        return Definition(name, body, ports, node.clocked, node.resets, list(names.values()))


def definitions(fragment: Fragment, name: str, ports: list[Port]) -> list[Definition]:
    """The distinct modules of `fragment`, each after those that it uses. The last is the top, `name`."""
    users: Counter[int] = Counter(id(signal) for _, signal, _ in ports)
    merger = _Merger(name, users)
    merger.define(_scan(fragment, users), ports)
    return list(merger.definitions.values())
