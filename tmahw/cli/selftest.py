"""`tmahw selftest`."""

import click

from tmahw_golden.published import CLOCK_MHZ

from ..board import BAUD, BOARDS
from ..board.build import selftest
from .options import Core, choice, core_options


@click.command("selftest")
@click.option("--out", required=True, metavar="DIR", help="The folder to write.")
@click.option("--board", type=choice(*BOARDS), default=BOARDS[0], show_default=True, help="The board.")
@click.option(
    "--clock",
    type=float,
    default=CLOCK_MHZ,
    show_default=True,
    metavar="MHZ",
    help="The core's clock. The MMCM gives the nearest that is not faster.",
)
@click.option("--baud", type=int, default=BAUD, show_default=True, metavar="INT", help="The UART's rate.")
@core_options()
def command(out: str, board: str, clock: float, baud: int, core: Core) -> None:
    """Write a self-test of a core for a development board, with its Vivado build.

    To build the bitstream, run `sh build_selftest.sh` in DIR.
    """
    for path in selftest(core.config(), out, board=board, clock_mhz=clock, baud=baud, inputs=[core.path]):
        click.echo(path)
