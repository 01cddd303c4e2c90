"""A file's variables: shapes and types first, and values only once they are known to be usable."""

import re
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from math import prod

import numpy as np

from tmahw_golden.errors import UserError
from tmahw_golden.frames import Array

MAX_VALUES = 1 << 27
"""Complex values in one variable: 2 GiB in double precision."""
MAX_LISTED = 12

_PART_NAMES = (("real", "imag"), ("re", "im"), ("r", "i"), ("i", "q"), ("real", "imaginary"))
_KINDS = {"c": "complex", "f": "real", "i": "integer", "u": "unsigned"}


def part_names(dtype: np.dtype) -> tuple[str, str] | None:
    """The real and the imaginary member of a compound type, found by name and not by position."""
    members = {name.lower(): name for name in dtype.names or () if dtype[name].kind in "fi"}
    for real, imaginary in _PART_NAMES:
        if len(dtype.names or ()) == 2 and members.keys() == {real, imaginary}:
            return members[real], members[imaginary]
    return None


def kind_of(dtype: np.dtype) -> str:
    if dtype.hasobject:
        return "Python objects"
    if dtype.names:
        return "complex" if part_names(dtype) else f"records of {', '.join(dtype.names)} ({dtype[0].name})"
    return _KINDS.get(dtype.kind, "text" if dtype.kind in "SU" else dtype.name)


def show_shape(shape: tuple[int, ...]) -> str:
    return " x ".join(map(str, shape)) or "scalar"


@dataclass(frozen=True)
class Variable:
    name: str  # with the groups or structures that hold it, joined by "/"
    shape: tuple[int, ...]  # as its author saw it
    kind: str  # complex, real, integer, unsigned, or what else it is
    load: Callable[[], Array] | None = None

    @property
    def is_numeric(self) -> bool:
        return self.kind in _KINDS.values()

    @property
    def size(self) -> int:
        return prod(self.shape)

    def __str__(self) -> str:
        name = self.name if self.name.isprintable() else repr(self.name)
        return f"{name} ({show_shape(self.shape)}, {self.kind})"


@contextmanager
def decoding(path: str) -> Iterator[None]:
    """Turn a decoder's failure into a refusal. The decoders raise nearly every type of error on bad bytes."""
    try:
        yield
    except (UserError, MemoryError):
        raise
    except Exception as error:
        cause = " ".join(str(error).split())[:120] or type(error).__name__
        raise UserError(f"{path} is damaged or cut short ({cause}); copy or save it again") from None


def _plain(name: str) -> str:
    return re.sub(r"[-_ ]", "", name.rpartition("/")[2]).lower()


@dataclass(frozen=True)
class Contents:
    path: str
    variables: tuple[Variable, ...]
    matlab: bool = False

    def refuse(self, problem: str) -> UserError:
        """An error whose second line lists what the file holds."""
        listed = sorted(self.variables, key=lambda v: (not v.is_numeric, -v.size))[:MAX_LISTED]
        more = len(self.variables) - len(listed)
        holds = ", ".join(map(str, listed)) + (f" and {more} more" if more else "")
        return UserError(f"{self.path}: {problem}\nThe file holds {holds or 'nothing'}.")

    def matches(self, name: str) -> list[Variable]:
        """Variables of this name; failing that, of this name in any group, letter case or punctuation."""
        paths = (name, name.lstrip("/"), name.replace(".", "/"))
        exact = next(filter(None, ([v for v in self.variables if v.name == path] for path in paths)), [])
        if exact or "/" in name:
            return exact
        return [v for v in self.variables if _plain(v.name) == _plain(name)]

    def find(self, given: str | None, default: str, flag: str) -> Variable | None:
        """The variable that `flag` named, or else the one with the default name, if there is one."""
        found = self.matches(default if given is None else given)
        if len(found) > 1:
            names = " or ".join(variable.name for variable in found[:MAX_LISTED])
            raise self.refuse(f"{default} could be {names}; choose with {flag} NAME")
        if not found and given is not None:
            raise self.refuse(f"there is no variable {given!r}; give {flag} one of the file's names")
        return self.usable(found[0], flag) if found else None

    def usable(self, variable: Variable, flag: str) -> Variable:
        if variable.kind == "Python objects":
            raise UserError(
                f"{self.path}: {variable.name} holds Python objects, which are never unpickled; "
                "save it as a numeric array"
            )
        if not variable.is_numeric:
            raise self.refuse(f"{variable} is not an array of numbers; save it as one, or use {flag} NAME")
        if not variable.size:
            raise self.refuse(f"{variable} is empty; save at least one frame")
        has_parts = variable.kind != "complex" and 2 in variable.shape
        if variable.size > MAX_VALUES << has_parts:
            raise UserError(
                f"{self.path}: {variable} is past the limit of {MAX_VALUES:,} values; split the file"
            )
        return variable

    def values(self, variable: Variable) -> Array:
        """The variable as float64 or complex128, whatever its precision, byte order and compound type."""
        assert variable.load
        with decoding(self.path), np.errstate(all="ignore"):
            raw = np.asarray(variable.load()).reshape(variable.shape)
            if parts := part_names(raw.dtype):
                values = np.empty(raw.shape, complex)
                values.real, values.imag = raw[parts[0]], raw[parts[1]]
            else:
                values = np.asarray(raw, complex if variable.kind == "complex" else float)
        finite = np.isfinite(values)
        if not finite.all():
            index = [int(n) + self.matlab for n in np.unravel_index(finite.argmin(), finite.shape)]
            where = "" if not index else f"({str(index)[1:-1]})" if self.matlab else str(index)
            raise UserError(
                f"{self.path}: {variable.name}{where} is NaN or infinite "
                f"({finite.size - finite.sum()} such in all); mend or drop those frames"
            )
        return values
