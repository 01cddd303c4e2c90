"""The options that choose a channel model or a file of channels."""

import functools
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import click

from tmahw_golden.channels import Channel, Kronecker, Pool, Recorded
from tmahw_golden.errors import UserError

from ..files import read_channels
from ..files.options import FileOptions
from .options import Command, file_options

_KRONECKER = ("zeta", "user_zeta", "phase")
_PATH_LOSS = ("path_loss_db", "spread_db")


@dataclass(frozen=True)
class ChannelSource:
    """What the channel flags said."""

    path: Path | None  # of --channels, which no output may overwrite
    reading: FileOptions
    model: dict[str, Any]  # the given arguments of a `Channel`

    def load(self, options: Mapping[str, Any]) -> tuple[Channel, dict[str, Any]]:
        """The channel, and the `users` and `antennas` that a file sets where CORE's `options` do not."""
        if self.path is None:
            if self.reading != FileOptions():
                raise UserError("--h-var and --h-axes say how to read a file; name it with --channels")
            return Kronecker(**self.model), {}
        for name in _KRONECKER:
            if name in self.model:
                flag = name.replace("_", "-")
                raise UserError(f"--{flag} belongs to the Kronecker model; drop it or drop --channels")
        found = read_channels(self.path, self.reading, options.get("users"), options.get("antennas"))
        held = {"users": found.users, "antennas": found.antennas}
        sizes = {name: size for name, size in held.items() if size and name not in options}
        return (Pool if found.pool else Recorded)(found.h, **self.model), sizes


def _numbers(text: str) -> tuple[float, ...]:
    """Unlike `Several`, this keeps repeats: two users may well have the same loss."""
    return tuple(click.FLOAT(part) for part in text.split(","))


def channel_options() -> Callable[[Command], Command]:
    """Add the channel flags to a command, which receives them as `source`, a `ChannelSource`."""
    options = [
        click.option(
            "--zeta",
            type=float,
            metavar="X",
            help="Correlation of neighbouring antennas, 0 to 1.  [default: 0]",
        ),
        click.option(
            "--user-zeta",
            type=float,
            metavar="X",
            help="Correlation of neighbouring users, 0 to 1.  [default: 0]",
        ),
        click.option(
            "--phase", type=float, metavar="RADIANS", help="Phase of both correlations.  [default: 0]"
        ),
        click.option(
            "--path-loss", "path_loss_db", type=_numbers, metavar="DB,...", help="Each user's path loss."
        ),
        click.option(
            "--spread",
            "spread_db",
            type=float,
            metavar="DB",
            help="A random loss from 0 to this, for each user of each frame.",
        ),
        click.option(
            "--channels",
            "channel_path",
            type=click.Path(path_type=Path),
            metavar="FILE",
            help="Draw from this file's frames or pool of users, not from the Kronecker model.",
        ),
        file_options(),
    ]

    def decorate(function: Command) -> Command:
        @functools.wraps(function)
        def with_source(*args: Any, channel_path: Path | None, reading: FileOptions, **values: Any) -> Any:
            flags = {name: values.pop(name) for name in _KRONECKER + _PATH_LOSS}
            model = {name: value for name, value in flags.items() if value is not None}
            return function(*args, source=ChannelSource(channel_path, reading, model), **values)

        command: Command = with_source
        for option in reversed(options):
            command = option(command)
        return command

    return decorate
