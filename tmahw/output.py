"""Writing results so that a failure leaves no half-written file and changes no existing one.

Everything is written in a hidden folder on the target's file system, and renamed into place at the end.
"""

import os
import shutil
import tempfile
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path

from tmahw_golden.errors import UserError

PathLike = str | os.PathLike[str]
Inputs = Iterable[PathLike | None]


def _real(path: PathLike) -> Path:
    """Links are followed, so that a link is written through and not replaced."""
    if not os.fspath(path):
        raise UserError("the output path is empty; give a name")
    return Path(os.path.realpath(os.path.expanduser(path)))


def _writable_ancestor(folder: Path, shown: PathLike) -> Path:
    existing = next(path for path in (folder, *folder.parents) if path.exists())
    if not existing.is_dir():
        raise UserError(f"cannot write {shown}: {existing} is not a folder; choose another path")
    if not os.access(existing, os.W_OK | os.X_OK):
        raise UserError(f"cannot write {shown}: {existing} is read-only; choose another path")
    return existing


def check_file(path: PathLike, inputs: Inputs = ()) -> None:
    """Refuse a file that cannot be written or is one of `inputs`. Call it before long work."""
    target = _real(path)
    if target.is_dir() or os.fspath(path).endswith(os.sep):
        raise UserError(f"{path} is a folder; give a file name")
    if target.exists():
        if not target.is_file():
            raise UserError(f"{path} is not a regular file; choose another path")
        if any(given and _real(given).exists() and target.samefile(_real(given)) for given in inputs):
            raise UserError(f"{path} is an input of this command; write the output under another name")
        if not os.access(target, os.W_OK):
            raise UserError(f"{path} is read-only; choose another path")
    _writable_ancestor(target.parent, path)


def check_directory(path: PathLike) -> None:
    """Refuse a folder that cannot be made or written in. Call it before long work."""
    _writable_ancestor(_real(path), path)


@contextmanager
def _staging(folder: Path, shown: PathLike) -> Iterator[Path]:
    with tempfile.TemporaryDirectory(prefix=".tmahw-", dir=_writable_ancestor(folder, shown)) as stage:
        yield Path(stage)


@contextmanager
def atomic_file(path: PathLike, inputs: Inputs = ()) -> Iterator[Path]:
    """Yield a path with the same name to write to. It becomes `path` if the block ends without an error."""
    check_file(path, inputs)
    target = _real(path)
    with _staging(target.parent, path) as stage:
        draft = stage / Path(path).name
        yield draft
        _put(draft, target)


@contextmanager
def atomic_directory(path: PathLike, inputs: Inputs = ()) -> Iterator[Path]:
    """Yield an empty folder to fill. All of its files move into `path`, or none; other files there stay."""
    target, inputs = _real(path), list(inputs)
    with _staging(target, path) as stage:
        drafts = stage / "new"
        drafts.mkdir()
        yield drafts
        names = sorted(file.relative_to(drafts) for file in drafts.rglob("*") if file.is_file())
        for name in names:
            check_file(Path(path) / name, inputs)
        _put_all([(drafts / name, _real(target / name)) for name in names], stage)


def _put(draft: Path, target: Path) -> None:
    target.parent.mkdir(parents=True, exist_ok=True)
    if target.exists():
        shutil.copymode(target, draft)
    os.replace(draft, target)


def _put_all(moves: list[tuple[Path, Path]], stage: Path) -> None:
    placed: list[tuple[Path, Path | None]] = []
    try:
        for index, (draft, target) in enumerate(moves):
            old = Path(shutil.copy2(target, stage / f"old{index}")) if target.exists() else None
            _put(draft, target)
            placed.append((target, old))
    except BaseException:
        for target, old in placed:
            if old:
                os.replace(old, target)
            else:
                target.unlink()
        raise


def _encoded(content: str | bytes) -> bytes:
    return content.encode() if isinstance(content, str) else content


def write_file(path: PathLike, content: str | bytes, inputs: Inputs = ()) -> None:
    with atomic_file(path, inputs) as draft:
        draft.write_bytes(_encoded(content))


def write_files(directory: PathLike, files: Mapping[str, str | bytes], inputs: Inputs = ()) -> list[Path]:
    """Write all of `files`, whose names may have folders in them, or none. Returns their paths."""
    with atomic_directory(directory, inputs) as drafts:
        for name, content in files.items():
            (drafts / name).parent.mkdir(parents=True, exist_ok=True)
            (drafts / name).write_bytes(_encoded(content))
    return [Path(directory) / name for name in files]
