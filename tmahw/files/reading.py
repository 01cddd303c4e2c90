"""Channels and frames from a file, as complex128 arrays with the frames first."""

import warnings
from contextlib import suppress
from dataclasses import dataclass

import numpy as np

from tmahw_golden.channels import Pool, Recorded
from tmahw_golden.errors import UserError
from tmahw_golden.frames import Array

from ..output import PathLike
from .axes import Layout, channel_layout, frame_layouts, note
from .containers import open_contents
from .options import FileOptions
from .variables import Contents, Variable

SCALE_LIMIT = 1e30
"""Past this, or under its reciprocal, the high powers that some float detectors form would leave a double."""


@dataclass(frozen=True, eq=False)
class Channels:
    """A file's channels, at its own scale: (F, N, K) frames, or an (N, P) pool of users to draw from."""

    h: Array

    @property
    def pool(self) -> bool:
        return self.h.ndim == 2

    @property
    def antennas(self) -> int:
        return self.h.shape[-2]

    @property
    def users(self) -> int | None:
        return None if self.pool else self.h.shape[-1]

    def source(self) -> Pool | Recorded:
        """These channels as something that `ber` and `tune` draw from."""
        return Pool(self.h) if self.pool else Recorded(self.h)


@dataclass(frozen=True, eq=False)
class Recording:
    """What a receiver has: channels, samples and the noise variance."""

    h: Array  # (F, N, K)
    y: Array  # (F, N) or (F, N, T)
    noise_var: Array  # (F,)


def _find_h(contents: Contents, options: FileOptions) -> Variable:
    if found := contents.find(options.h_var, "H", "--h-var"):
        return found
    matrices = [v for v in contents.variables if v.is_numeric and sum(n > 1 for n in v.shape) >= 2]
    if len(matrices) != 1 or matrices == contents.matches(options.y_var or "y"):
        raise contents.refuse("there is no variable H; name the channels with --h-var NAME")
    note(contents, f"there is no H, so the only matrix, {matrices[0].name}, is taken as the channels")
    return contents.usable(matrices[0], "--h-var")


def _find_noise(contents: Contents, options: FileOptions) -> Variable | None:
    given = options.noise_var
    if given is not None and not (isinstance(given, str) and contents.matches(given)):
        with suppress(ValueError):
            value = float(given)
            return Variable("--noise-var", (), "real", lambda: np.array(value))
    return contents.find(None if given is None else str(given), "noise_var", "--noise-var")


def _complex_values(contents: Contents, layout: Layout, order: str) -> Array:
    variable = layout.variable
    # MATLAB stores whole numbers that are not negative as unsigned, whatever their class.
    if variable.kind == "unsigned" and not contents.matlab:
        raise contents.refuse(f"{variable} has an unknown offset; subtract it and save signed values")
    values = layout.arrange(contents.values(variable), order)
    peak = max(values.view(float).max(), -values.view(float).min())
    if peak and not 1 / SCALE_LIMIT <= peak <= SCALE_LIMIT:
        raise UserError(
            f"{contents.path}: {variable.name} peaks at {peak:.3g}, outside {1 / SCALE_LIMIT:.0e} to "
            f"{SCALE_LIMIT:.0e}; scale H and y by one factor, and the noise variance by its square"
        )
    if variable.kind != "complex" and "C" not in layout.axes:
        note(contents, f"{variable.name} is real, so its imaginary parts are taken as 0")
    return values


def _noise_values(contents: Contents, noise: Variable, frames: int) -> Array:
    if noise.size != 1 and not noise.size == frames == max(noise.shape):
        raise contents.refuse(f"{noise} does not fit {frames} frame(s); give one value, or one a frame")
    values = contents.values(noise).ravel()
    if values.imag.any() or values.real.min() < 0 or values.real.max() > SCALE_LIMIT**2:
        raise UserError(
            f"{contents.path}: {noise.name} must be real, from 0 to {SCALE_LIMIT**2:.0e}; "
            "give the variance as a power, not in dB"
        )
    return np.broadcast_to(values.real, (frames,)).copy()


def _layout_by_samples(
    contents: Contents, h: Variable, options: FileOptions, users: int | None, antennas: int | None
) -> Layout | None:
    """H's axes as the file's y settles them, if it has one that does."""
    try:
        y = contents.find(options.y_var, "y", "--y-var")
        with warnings.catch_warnings(action="error"):
            return frame_layouts(contents, h, y, options, 1, users, antennas)[0] if y else None
    except (UserError, Warning):
        return None


def _channels(contents: Contents, options: FileOptions, users: int | None, antennas: int | None) -> Channels:
    variable = _find_h(contents, options)
    layout = _layout_by_samples(contents, variable, options, users, antennas)
    layout = layout or channel_layout(contents, variable, options, users, antennas)
    pool = "P" in layout.axes
    held_users, held_antennas = layout["P" if pool else "K"], layout["N"]
    for asked, held, what, flag in (
        (users, held_users, "users", "-K"),
        (antennas, held_antennas, "antennas", "-N"),
    ):
        if asked is None or (pool and flag == "-K" and 2 <= asked <= held):
            continue
        if not 2 <= asked <= held:
            raise contents.refuse(
                f"{variable.name} has {held} {what}, not {asked}; give {flag} from 2 to {held}"
            )
        if asked < held:
            note(contents, f"the first {asked} of its {held} {what} are used")
    h = _complex_values(contents, layout, "NP" if pool else "FNK")
    return Channels(np.ascontiguousarray(h[:antennas] if pool else h[:, :antennas, :users]))


def read_channels(
    path: PathLike, options: FileOptions | None = None, users: int | None = None, antennas: int | None = None
) -> Channels:
    """The channels of a file. `users` and `antennas` settle its axes, or keep only the first so many."""
    with open_contents(path) as contents:
        return _channels(contents, options or FileOptions(), users, antennas)


def read_channels_alone(
    path: PathLike, options: FileOptions, users: int | None, antennas: int | None
) -> Channels:
    """`read_channels` for a command that makes its own samples, and must not pass over the file's."""
    with open_contents(path) as contents:
        if y := contents.find(options.y_var, "y", "--y-var"):
            raise contents.refuse(f"--snr is for a file with H alone, and this one has {y.name}; drop --snr")
        return _channels(contents, options, users, antennas)


def read_frames(
    path: PathLike, options: FileOptions | None = None, users: int | None = None, antennas: int | None = None
) -> Recording:
    """H, y and the noise variance of a file. `users` and `antennas` only settle its axes."""
    options = options or FileOptions()
    with open_contents(path) as contents:
        h, y = _find_h(contents, options), contents.find(options.y_var, "y", "--y-var")
        if y is None:
            raise contents.refuse("there is no y; name it with --y-var NAME, or make samples with --snr DB")
        if (noise := _find_noise(contents, options)) is None:
            raise contents.refuse("there is no noise_var; give its name or its value with --noise-var")
        of_h, of_y = frame_layouts(contents, h, y, options, noise.size, users, antennas)
        noise_var = _noise_values(contents, noise, of_h["F"])
        samples = _complex_values(contents, of_y, "FNT" if "T" in of_y.axes else "FN")
        return Recording(_complex_values(contents, of_h, "FNK"), samples, noise_var)
