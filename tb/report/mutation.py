"""The share of mutants that the cores' benches catch.

`python -m tb.report.mutation CORE SEED` tries another sample on one core, and leaves the docs alone.
"""

import sys
import tempfile
from concurrent.futures import ProcessPoolExecutor

from tb.mutation.trial import Trial
from tb.report.tables import write_table
from tmahw.flow.tools import processors
from tmahw_golden.config import make_config

SEED = 2  # never one whose survivors the benches were improved on
_SMALL = {"users": 3, "antennas": 5, "lanes": 2}
CORES = {  # the configuration, its mutants, and the runs of the comparison
    "paper": (make_config(users=4, antennas=6), 150, 10_000),
    "robust": (make_config("robust", **_SMALL), 150, 1500),
    "lean": (make_config("lean", **_SMALL), 100, 1500),
    "exact": (make_config("robust", method="exact", **_SMALL), 100, 1500),
}
HEADER = (
    "core", "mutants", "caught", "survived, no change found", "survived, changes behaviour",
    "share caught of those that change behaviour", "clocks compared",
)  # fmt: skip


def summary(verdicts):
    """The table's columns from "mutants" to the share."""
    caught = sum(verdict.caught_by is not None for verdict in verdicts)
    changing = [verdict.caught_by is not None for verdict in verdicts if verdict.difference is not None]
    missed = changing.count(False)
    share = f"{sum(changing) / len(changing):.1%} ({sum(changing)} of {len(changing)})"
    return len(verdicts), caught, len(verdicts) - caught - missed, missed, share


def measure(name, seed):
    """The core's row of the table. Prints each mutant that the bench or the comparison missed."""
    config, count, runs = CORES[name]
    with tempfile.TemporaryDirectory() as work, ProcessPoolExecutor(processors()) as pool:
        trial = Trial(config, work, count=count, runs=runs, seed=seed)
        verdicts = list(pool.map(trial.judge, range(1, count + 1)))
    for verdict in verdicts:
        if verdict.caught_by is None or verdict.difference is None:
            fate = f"caught by {verdict.caught_by}" if verdict.caught_by else "survived"
            change = "no change found" if verdict.difference is None else f"differs at {verdict.difference}"
            print(f"{fate}, {change}: {verdict.mutant}", flush=True)
    return name, *summary(verdicts), f"{trial.comparison.clocks:,}"


def main():
    write_table("verification.md", "mutation", HEADER, [measure(name, SEED) for name in CORES])


if __name__ == "__main__":
    for heading, value in zip(HEADER, measure(sys.argv[1], int(sys.argv[2])), strict=True):
        print(f"{heading}: {value}")
