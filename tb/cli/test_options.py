from dataclasses import asdict

import click
import pytest

from tmahw.cli.options import core_options
from tmahw_golden.config import make_config


def parsed(*arguments, **options):
    command = click.command()(core_options(**options)(lambda core: core))
    return command.main([str(argument) for argument in arguments], standalone_mode=False)


@pytest.mark.parametrize(
    "config",
    [
        make_config(users=3, antennas=9, method="dns", max_iterations=9, folded=False, instances=2, width=9),
        make_config("robust", modulation=16, inner_width=16, lanes=2, vectors=3, tag_width=2),
        make_config("nr100", llr_width=5, llr_scale=0.5, llr_positive=1),
    ],
)
def test_every_field_has_a_flag(config):
    arguments = []
    for name, value in asdict(config).items():
        flag = name.replace("_", "-")
        arguments += [f"--{'' if value else 'no-'}{flag}"] if type(value) is bool else [f"--{flag}", value]
    assert parsed(*arguments).config() == config


def test_flag_over_file_over_preset(tmp_path):
    path = tmp_path / "core.toml"
    path.write_text('preset = "robust"\nK = 4\nL = 6\n')
    assert parsed("--config", path, "-L", 7, "--no-llr").config() == make_config(
        "robust", users=4, iterations=7, llr=False
    )
    assert parsed("--preset", "LEAN", "--config", path).config() == make_config("lean", users=4, iterations=6)


def test_several_methods_and_iterations():
    configs = parsed("--method", "dns, TMA", "-L", "3,5,3", several=True).configs()
    assert [(c.method, c.iterations) for c in configs] == [("dns", 3), ("dns", 5), ("tma", 3), ("tma", 5)]
    assert parsed("--preset", "lean", several=True).configs() == [make_config("lean")]
