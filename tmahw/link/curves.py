"""The detectors that a sweep compares, and their names."""

from collections.abc import Iterable
from dataclasses import asdict, dataclass, fields, replace
from functools import partial
from typing import Any

from tmahw_golden import floating
from tmahw_golden.config import Config, as_config
from tmahw_golden.errors import UserError
from tmahw_golden.link import Detector

from ..engines import check_engine, run_engine

MMSE = "mmse"
_FIELDS_IN_FORMAT = 21  # of `Config`, which only ever grows at its end
_REVISIONS = {"exact": 3}  # raise a method's whenever its bit-true results change


@dataclass(frozen=True, init=False)
class Curve:
    """A core, or a preset's name, on an engine. With no `config`, it is exact MMSE in float."""

    config: Config | None
    engine: str = "fixed"
    label: str = ""  # by default made from the method, L and the engine

    def __init__(self, config: Config | str | None, engine: str = "fixed", label: str = "") -> None:
        object.__setattr__(self, "config", None if config is None else as_config(config))
        object.__setattr__(self, "engine", "float" if config is None else engine)
        object.__setattr__(self, "label", label)
        if self.config:
            check_engine(self.config, engine)
            if self.config.interferers:
                raise UserError("a sweep counts the errors of every column of H; drop interferers")

    @property
    def method(self) -> str:
        return self.config.method if self.config else MMSE

    @property
    def iterations(self) -> int | None:
        return self.config.iterations if self.config and self.config.traits.iterative else None

    @property
    def detector(self) -> Detector:
        if not self.config:
            return floating.mmse
        if self.engine == "float":  # directly, since the engine would also form LLRs that nobody reads
            return partial(floating.detect, self.config)
        return partial(run_engine, self.config, self.engine)

    def describe(self) -> dict[str, Any]:
        """What the results depend on, as plain values."""
        return {"engine": self.engine, "config": asdict(self.config) if self.config else None}

    def identity(self) -> dict[str, Any]:
        """`describe` without the options at their defaults that are newer than the resume file's format.

        A method whose bits have changed since then gives its revision too, so old counts are not reused.
        """
        description = self.describe()
        if self.method in _REVISIONS and self.engine != "float":
            description["revision"] = _REVISIONS[self.method]
        for field in fields(Config)[_FIELDS_IN_FORMAT:] if self.config else ():
            if description["config"][field.name] == field.default:
                del description["config"][field.name]
        return description


def _plain_label(curve: Curve) -> str:
    if curve.label or not curve.config:
        return curve.label or MMSE
    guard = "+guard" if curve.config.guard else ""
    iterations = f" L={curve.iterations}" if curve.iterations else ""
    return f"{curve.method}{guard}{iterations} {curve.engine}"


def _label_among(curve: Curve, curves: list[Curve]) -> str:
    label = _plain_label(curve)
    if curve.label or not curve.config:
        return label
    namesakes = [asdict(other.config) for other in curves if other.config and _plain_label(other) == label]
    own = asdict(curve.config)
    differing = [name for name in own if any(other[name] != own[name] for other in namesakes)]
    return " ".join([label, *(f"{name}={own[name]}" for name in differing)])


def labelled(curves: Iterable[Curve]) -> list[Curve]:
    """`curves` without repeats, each with a label of its own."""
    distinct = list(dict.fromkeys(curves))
    named = [replace(curve, label=_label_among(curve, distinct)) for curve in distinct]
    labels = [curve.label for curve in named]
    for label in labels:
        if labels.count(label) > 1:
            raise UserError(f"two curves are labelled {label!r}; give each a label of its own")
    return named


def shared_config(curves: list[Curve]) -> Config:
    """The first core, once all are seen to take the same frames."""
    configs = [curve.config for curve in curves if curve.config]
    if not configs:
        raise UserError("there is no core to measure; give at least one configuration")
    if len({(config.users, config.antennas, config.modulation) for config in configs}) > 1:
        raise UserError("the curves of one sweep share their frames; give them one K, N and modulation")
    return configs[0]
