"""Finding the core of least area that meets a loss and a rate."""

from .result import Candidate, Tuning
from .search import tune

__all__ = ["Candidate", "Tuning", "tune"]
