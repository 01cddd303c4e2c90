"""Running the parts of a reproduction."""

from collections.abc import Callable, Iterable

from tqdm import tqdm

from tmahw_golden.errors import UserError

from ..extras import require
from ..link.sweep import MAX_WORKERS, whole_number
from ..output import PathLike, check_directory
from . import approximation, error_rates, hardware, statistics
from .effort import Effort
from .report import Reproduction, Section

PARTS: dict[str, Callable[[Effort], Section]] = {
    "theorem": statistics.theorem,
    "norms": statistics.norms,
    "residual": approximation.residual,
    "tridiagonal": approximation.tridiagonal,
    "iterations": error_rates.iterations,
    "curves": error_rates.curves,
    "correlations": error_rates.correlations,
    "operations": hardware.operations,
    "latency": hardware.latency,
    "resources": hardware.resources,
}


def reproduce(
    out: PathLike | None = None,
    *,
    parts: Iterable[str] | None = None,
    quick: bool = False,
    seed: int = 1,
    workers: int | None = None,
    progress: bool = False,
) -> Reproduction:
    """Measure again what the paper reports: every part, or those named in `parts`.

    The folder `out` gets reproduction.md, its figures and reproduction.json. `quick` uses a few frames and
    leaves out synthesis. `workers` and `progress` are as for `ber`.
    """
    chosen = list(PARTS if parts is None else [parts] if isinstance(parts, str) else dict.fromkeys(parts))
    for name in chosen:
        if name not in PARTS:
            raise UserError(f"there is no part {name!r}; choose from {', '.join(PARTS)}")
    workers = None if workers is None else whole_number("workers", workers, 1, MAX_WORKERS)
    effort = Effort(quick, whole_number("seed", seed, 0), workers)
    if out is not None:
        check_directory(out)
        require("matplotlib")
    sections = []
    with tqdm(chosen, unit="part", leave=False, disable=None if progress else True) as bar:
        for name in bar:
            bar.set_description(name)
            sections.append(PARTS[name](effort))
    result = Reproduction(sections, quick, effort.seed)
    if out is not None:
        result.save(out)
    return result
