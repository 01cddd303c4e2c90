"""The bit-true model of whichever core a configuration describes."""

from ..config import Config
from ..frames import Frames, Outputs
from . import paper, stream


def detect(config: Config, frames: Frames) -> Outputs:
    config.require_hardware()
    return (paper if config.arch == "paper" else stream).detect(config, frames)
