"""`tmahw reproduce`."""

from typing import Any

import click

from ..reproduction import PARTS, reproduce
from .options import Several, choice


@click.command("reproduce")
@click.option(
    "--only",
    "parts",
    type=Several(choice(*PARTS)),
    metavar="PART,...",
    help=f"Any of {', '.join(PARTS)}.  [default: all]",
)
@click.option("--quick", is_flag=True, help="A few frames and no synthesis: seconds, but too rough to quote.")
@click.option("--seed", type=int, default=1, show_default=True, metavar="INT", help="Sets every random draw.")
@click.option(
    "--workers", type=int, metavar="INT", help="Processes for the BER sweeps.  [default: one for each core]"
)
@click.option(
    "--out",
    type=click.Path(),
    metavar="DIR",
    help="Write reproduction.md, its plots and reproduction.json here.",
)
@click.option("--json", "as_json", is_flag=True, help="Print JSON instead of Markdown.")
def command(as_json: bool, **options: Any) -> None:
    """Measure again what the TMA paper reports, and print its figures beside ours.

    A full run takes some minutes.
    """
    result = reproduce(progress=True, **options)
    click.echo(result.to_json() if as_json else result.to_markdown(), nl=False)
