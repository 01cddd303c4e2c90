import json

from click.testing import CliRunner

from tmahw.cli import main


def run(*arguments):
    return CliRunner().invoke(main, ["reproduce", "--quick", *map(str, arguments)])


def test_chosen_parts_are_printed_and_written(tmp_path):
    result = run("--only", "latency,residual", "--json", "--out", tmp_path)
    assert (result.exit_code, result.stderr) == (0, "")
    assert [table["name"] for table in json.loads(result.stdout)["tables"]] == ["latency", "residual"]
    assert (tmp_path / "reproduction.json").read_text() == result.stdout
    assert (tmp_path / "reproduction.md").read_text() == run("--only", "latency,residual").stdout


def test_the_seed_sets_the_draws():
    first, second = (json.loads(run("--only=residual", "--json", f"--seed={s}").stdout) for s in (1, 2))
    assert first["tables"] != second["tables"]


def test_an_unwritable_folder_is_refused_before_the_work(tmp_path):
    (tmp_path / "file").write_text("kept")
    result = run("--out", tmp_path / "file")
    assert (result.exit_code, result.stdout) == (2, "") and "not a folder" in result.stderr
