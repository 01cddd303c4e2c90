import os

import pytest

from tmahw.output import atomic_directory, atomic_file, check_directory, write_file, write_files
from tmahw_golden.errors import UserError


def tree(folder):
    return {str(path.relative_to(folder)): path.is_file() and path.read_text() for path in folder.rglob("*")}


def test_files_are_added_and_replaced_and_others_stay(tmp_path):
    write_files(tmp_path / "a/b", {"old": "1", "kept": "2"})
    (tmp_path / "a/b/old").chmod(0o640)
    write_files(tmp_path / "a/b", {"old": b"3", "sub/new": "4"})
    assert tree(tmp_path / "a/b") == {"old": "3", "kept": "2", "sub": False, "sub/new": "4"}
    assert (tmp_path / "a/b/old").stat().st_mode & 0o777 == 0o640


@pytest.mark.parametrize("name", ["old", "new/folder/file"])
def test_an_interrupted_block_leaves_nothing(tmp_path, name):
    write_file(tmp_path / "old", "1")
    with pytest.raises(KeyboardInterrupt), atomic_file(tmp_path / name) as draft:
        draft.write_text("half")
        raise KeyboardInterrupt
    with pytest.raises(KeyboardInterrupt), atomic_directory((tmp_path / name).parent) as drafts:
        (drafts / "old").write_text("half")
        raise KeyboardInterrupt
    assert tree(tmp_path) == {"old": "1"}


def test_a_failed_rename_undoes_the_earlier_ones(tmp_path, monkeypatch):
    write_files(tmp_path, {"a": "1", "c": "2"})
    replace = os.replace

    def failing(source, target):
        if target.name == "c":
            raise OSError("the disk is full")
        replace(source, target)

    monkeypatch.setattr(os, "replace", failing)
    with pytest.raises(OSError, match="full"):
        write_files(tmp_path, dict.fromkeys("abc", "new"))
    assert tree(tmp_path) == {"a": "1", "c": "2"}


@pytest.mark.parametrize("link", [os.link, os.symlink])
def test_an_input_is_never_overwritten_under_any_name(tmp_path, link):
    write_file(tmp_path / "input", "1")
    link(tmp_path / "input", tmp_path / "other")
    with pytest.raises(UserError, match="is an input"):
        write_files(tmp_path, {"a": "2", "other": "2"}, [None, tmp_path / "input"])
    assert tree(tmp_path) == {"input": "1", "other": "1"}


def test_a_link_is_written_through(tmp_path):
    (tmp_path / "link").symlink_to("target")
    write_file(tmp_path / "link", "1")
    assert (tmp_path / "link").is_symlink() and (tmp_path / "target").read_text() == "1"


def test_paths_that_cannot_be_written(tmp_path):
    write_file(tmp_path / "file", "1")
    os.mkfifo(tmp_path / "pipe")
    for path, problem in (
        ("", "empty"),
        (tmp_path, "is a folder"),
        (tmp_path / "pipe", "not a regular file"),
    ):
        with pytest.raises(UserError, match=problem):
            write_file(path, "2")
    with pytest.raises(UserError, match="not a folder"):
        check_directory(tmp_path / "file/below")
