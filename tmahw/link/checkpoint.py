"""The counts of a sweep so far, kept on disk so that it can resume."""

import hashlib
import json
import time
from dataclasses import asdict, astuple
from importlib.metadata import version
from pathlib import Path
from typing import Any

from tmahw_golden.errors import UserError
from tmahw_golden.link import Tally

from ..output import write_file

FORMAT_VERSION = 1
FILE_NAME = "ber.resume.json"
SAVE_SECONDS = 2.0


def key_of(*descriptions: Any) -> str:
    """A name for a point that changes with anything its counts depend on."""
    text = json.dumps([version("tmahw"), *descriptions], sort_keys=True)
    return hashlib.sha256(text.encode()).hexdigest()[:32]


def _read(path: Path) -> dict[str, Tally]:
    try:
        document = json.loads(path.read_bytes())
        tallies = {key: Tally(**counts) for key, counts in document["tallies"].items()}
        whole = all(type(count) is int and count >= 0 for t in tallies.values() for count in astuple(t))
        if whole and document["format_version"] == FORMAT_VERSION:
            return tallies
    except (ValueError, KeyError, TypeError, AttributeError):
        pass
    raise UserError(f"{path} is damaged or from another version; delete it, or write to another folder")


class Checkpoint:
    """Tallies by key. Those of other sweeps in the same file are kept. With no `path`, nothing is saved."""

    def __init__(self, path: Path | None) -> None:
        self.path = path
        self._tallies = _read(path) if path and path.exists() else {}
        self._unsaved = False
        self._saved_at = time.monotonic()

    def __getitem__(self, key: str) -> Tally:
        return self._tallies.get(key, Tally())

    def add(self, key: str, tally: Tally) -> None:
        self._unsaved = True
        self._tallies[key] = self[key] + tally

    def save(self) -> None:
        if self.path and self._unsaved:
            tallies = {key: asdict(tally) for key, tally in self._tallies.items()}
            write_file(self.path, json.dumps({"format_version": FORMAT_VERSION, "tallies": tallies}) + "\n")
        self._unsaved, self._saved_at = False, time.monotonic()

    def save_if_due(self) -> None:
        if time.monotonic() - self._saved_at > SAVE_SECONDS:
            self.save()
