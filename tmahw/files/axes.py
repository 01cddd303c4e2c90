"""Deciding from shapes alone which axis is which, or saying which flag would settle it."""

import warnings
from dataclasses import dataclass
from itertools import permutations

import numpy as np

from tmahw_golden.config import Config
from tmahw_golden.errors import UserError
from tmahw_golden.frames import Array

from .options import FileOptions, FileWarning
from .variables import Contents, Variable

MAX_USERS, MAX_ANTENNAS = 32, 1024

_H_LETTERS, _Y_LETTERS = ("FNK", "NK", "NP"), ("FNT", "FN", "NT", "N")
_USUAL = {"FNK": ("FN", "FNT"), "NKF": ("NF", "NTF"), "NK": ("N", "NT", "FN", "FNT")}
"""The orders of H that need no flag, each with the orders of y that go with it."""


@dataclass(frozen=True)
class Layout:
    """A variable with a letter for each of its axes."""

    variable: Variable
    axes: str

    def __getitem__(self, letter: str) -> int:
        return self.variable.shape[self.axes.index(letter)] if letter in self.axes else 1

    @property
    def order(self) -> str:
        return self.axes.replace("C", "")

    def arrange(self, values: Array, order: str) -> Array:
        """`values` as a complex array whose axes are `order`. A letter that it lacks has length 1."""
        if "C" in self.axes:
            parts = np.ascontiguousarray(np.moveaxis(values, self.axes.index("C"), -1))
            values = parts.view(complex)[..., 0]
        moved = values.transpose([self.order.index(letter) for letter in order if letter in self.axes])
        return np.ascontiguousarray(moved, complex).reshape([self[letter] for letter in order])


def note(contents: Contents, text: str) -> None:
    warnings.warn(f"{contents.path}: {text}", FileWarning, stacklevel=2)


def _given_layout(
    contents: Contents, variable: Variable, given: str, flag: str, letters: tuple[str, ...]
) -> Layout:
    axes = "".join(letter for letter in given.upper() if letter not in ", X")
    if sorted(axes.replace("C", "", 1)) not in [sorted(allowed) for allowed in letters]:
        raise UserError(
            f"{flag} is {given!r}; give the letters of {' or '.join(letters)} in the order of the axes, "
            "and C for an axis of real and imaginary parts"
        )
    shape = variable.shape
    if variable.kind != "complex" and "C" not in axes and shape[len(axes) :] == (2,):
        axes += "C"
    if contents.matlab:  # it drops trailing axes of length 1, but keeps at least two
        while len(axes) > len(shape) and axes[-1] in "FT":
            axes = axes[:-1]
        if axes == "N" and len(shape) == 2 and 1 in shape:
            axes = "NF" if shape[1] == 1 else "FN"
    if len(axes) != len(shape):
        raise contents.refuse(f"{flag} {given} does not fit {variable}; give one letter for each axis")
    layout = Layout(variable, axes)
    if "C" in axes and (variable.kind == "complex" or layout["C"] != 2):
        raise contents.refuse(f"{flag} {given} does not fit {variable}; C is an axis of two real numbers")
    return layout


def _layouts(contents: Contents, variable: Variable, orders: list[str], flag: str) -> list[Layout]:
    """The variable in each of `orders` that has the right number of axes."""
    parts = "C" if variable.kind != "complex" and variable.shape[-1:] == (2,) else ""
    if not parts and (variable.kind == "integer" or (variable.kind == "real" and 2 in variable.shape)):
        raise contents.refuse(
            f"{variable} is not complex and has no last axis of two; name its axes with {flag}, "
            "with C for the real and imaginary parts"
        )
    return [Layout(variable, order + parts) for order in orders if len(order + parts) == len(variable.shape)]


def _every_order(letters: tuple[str, ...]) -> list[str]:
    return ["".join(order) for group in letters for order in permutations(group)]


def _h_layouts(contents: Contents, h: Variable, options: FileOptions, orders: list[str]) -> list[Layout]:
    if options.h_axes is not None:
        return [_given_layout(contents, h, options.h_axes, "--h-axes", _H_LETTERS)]
    return _layouts(contents, h, orders, "--h-axes")


def _y_layouts(contents: Contents, y: Variable, options: FileOptions, orders: list[str]) -> list[Layout]:
    if options.y_axes is not None:
        return [_given_layout(contents, y, options.y_axes, "--y-axes", _Y_LETTERS)]
    if contents.matlab and y.shape[1:] == (1,) and "NT" in orders:
        orders = ["NF"]  # a column is MATLAB's way to write one vector
    return _layouts(contents, y, orders, "--y-axes")


def _in_range(h: Layout) -> bool:
    if "P" in h.axes:
        return h["P"] >= 2 and 2 <= h["N"] <= MAX_ANTENNAS
    return 2 <= h["K"] <= min(MAX_USERS, h["N"]) and h["N"] <= MAX_ANTENNAS


def _is_as_asked(h: Layout, users: int | None, antennas: int | None) -> bool:
    return antennas in (None, h["N"]) and ("P" in h.axes or users in (None, h["K"]))


def _describe(h: Layout) -> str:
    users = f"a pool of {h['P']} users" if "P" in h.axes else f"{h['F']} frame(s) of {h['K']} users"
    return f"{users} on {h['N']} antennas"


def _out_of_range(contents: Contents, h: Variable, usual: list[Layout], others: list[Layout]) -> UserError:
    limits = f"2 to {MAX_USERS} users on K to {MAX_ANTENNAS} antennas"
    problem = f"would be {_describe(usual[0])}" if usual else "is not frames x N x K"
    fitting = [f"{layout.axes} ({_describe(layout)})" for layout in others if _in_range(layout)][:2]
    remedy = (
        f"use --h-axes {' or '.join(fitting)}" if fitting else "reshape it, or choose another with --h-var"
    )
    return contents.refuse(f"{h} {problem}, and a core takes {limits}; {remedy}")


def _note_if_transposed(contents: Contents, h: Layout) -> None:
    """Outside MATLAB, what fits N x K x frames may as well be frames of H's transpose."""
    other = Layout(h.variable, h.axes.replace("NKF", "FKN"))
    if h.order == "NKF" and not contents.matlab and _in_range(other):
        note(contents, f"read as {_describe(h)}; if it is {_describe(other)}, use --h-axes FKN")


def channel_layout(
    contents: Contents, h: Variable, options: FileOptions, users: int | None, antennas: int | None
) -> Layout:
    """The axes of H when nothing else in the file helps."""
    usual = _h_layouts(contents, h, options, list(_USUAL))
    fitting = list(filter(_in_range, usual))
    if fitting and fitting[0].order == "NK" and users not in (None, fitting[0]["K"]):
        return Layout(h, fitting[0].axes.replace("K", "P"))
    if not fitting:
        fitting = list(filter(_in_range, _h_layouts(contents, h, options, ["NP", "PN"])))
    if not fitting:
        raise _out_of_range(contents, h, usual, _h_layouts(contents, h, options, _every_order(_H_LETTERS)))
    asked = [layout for layout in fitting if _is_as_asked(layout, users, antennas)]
    if len(asked or fitting) == 1:
        if options.h_axes is None and antennas is None:
            _note_if_transposed(contents, (asked or fitting)[0])
        return (asked or fitting)[0]
    if fitting[0].order == "NP" and fitting[0]["N"] == Config.antennas != fitting[0]["P"]:
        note(contents, f"read {h.name} as {_describe(fitting[0])}; --h-axes NP or PN says so outright")
        return fitting[0]
    readings = " or ".join(f"{layout.axes} ({_describe(layout)})" for layout in fitting)
    raise contents.refuse(f"the axes of {h.name} are ambiguous; use --h-axes {readings}")


def frame_layouts(
    contents: Contents,
    h: Variable,
    y: Variable,
    options: FileOptions,
    noise_size: int,
    users: int | None,
    antennas: int | None,
) -> tuple[Layout, Layout]:
    """The axes of H and y, which must agree on the frames and the antennas."""
    every_y = _every_order(_Y_LETTERS)

    def pairs(h_layouts: list[Layout], usual_only: bool) -> list[tuple[Layout, Layout]]:
        return [
            (of_h, of_y)
            for of_h in h_layouts
            if "K" in of_h.axes and _in_range(of_h)
            for of_y in _y_layouts(
                contents, y, options, list(_USUAL.get(of_h.order, every_y)) if usual_only else every_y
            )
            if (of_h["F"], of_h["N"]) == (of_y["F"], of_y["N"])
        ]

    def flags(found: list[tuple[Layout, Layout]]) -> str:
        return " or ".join(f"--h-axes {a.axes} --y-axes {b.axes} ({_describe(a)})" for a, b in found[:2])

    def with_noise(found: list[tuple[Layout, Layout]]) -> list[tuple[Layout, Layout]]:
        return [pair for pair in found if noise_size in (1, pair[0]["F"])]

    usual = _h_layouts(contents, h, options, list(_USUAL))
    found = pairs(usual, usual_only=True)
    if not with_noise(found):
        others = _h_layouts(contents, h, options, _every_order(_H_LETTERS[:2]))
        if unusual := with_noise(pairs(others, usual_only=False)):
            raise contents.refuse(
                f"{h} and {y} disagree on the frames or the antennas in every usual order; mend their "
                f"shapes or, only if that is how they are stored, use {flags(unusual)}"
            )
    if not found:
        if not any(map(_in_range, usual)):
            raise _out_of_range(contents, h, usual, [])
        raise contents.refuse(
            f"{h} and {y} disagree on the frames or the antennas; save H as frames x N x K and y as "
            "frames x N or frames x N x T"
        )
    found = with_noise(found) or found
    found = [pair for pair in found if _is_as_asked(pair[0], users, antennas)] or found
    if len(found) > 1:
        if contents.matlab or found[0][0].order != "FNK":
            raise contents.refuse(f"the axes are ambiguous; use {flags(found)}")
        note(contents, f"read as {_describe(found[0][0])}; for MATLAB's order use {flags(found[1:])}")
    elif noise_size == 1 and options.h_axes is None and antennas is None:
        _note_if_transposed(contents, found[0][0])
    return found[0]
