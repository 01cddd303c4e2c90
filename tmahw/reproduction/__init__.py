"""The paper's results, measured again and set beside what it prints."""

from .report import Reproduction, Table
from .runner import PARTS, reproduce

__all__ = ["PARTS", "Reproduction", "Table", "reproduce"]
