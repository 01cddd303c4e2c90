"""What fills the streaming core's inverter slot."""

from tmahw_golden.config import Config

from ..slot import Inverter
from .checked import ExactInverter, SeriesInverter
from .horner import HornerInverter


def build_inverter(config: Config) -> Inverter:
    if config.method == "exact":
        return ExactInverter(config)
    return SeriesInverter(config) if config.residual else HornerInverter(config)
