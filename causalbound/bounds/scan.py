"""``scan``."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from typing import Any

from .._messages import raise_warnings
from ..exposures.base import Exposure
from ..exposures.mapping import ExposureMapping, build_all, read_exposures
from ..inputs.table import Table
from ..runtime.progress import showing
from ..runtime.workers import check_jobs, run_tasks
from .api import shared_notes
from .fit import ArmFit, fit_arms
from .result import BoundResult
from .scan_result import ScanResult
from .specification import Options, Specification, specify


def scan(
    formula: str,
    data: Any,
    exposures: Iterable[Exposure | None] | Mapping[str, Exposure | None],
    *,
    n_jobs: int | None = 1,
    progress: bool | None = None,
    **options: Any,
) -> ScanResult:
    """Bound under several exposures, and pick the best honestly.

    Each of the m distinct exposures is used at ``alpha/m`` (Bonferroni), so the tightest bound
    still holds at ``alpha``. The list itself must be fixed before looking at outcomes.

    Parameters
    ----------
    formula, data
        As for `bound`.
    exposures
        A list, as from `knn_grid`, or a dict that names them. Repeats count once.
    n_jobs
        The number of joblib workers; -1 for all cores.
    progress
        ``None`` shows a bar in a terminal or notebook only.
    **options
        Any of `bound`: ``design``, ``method``, ``alpha``, ``target`` and the rest.

    Examples
    --------
    >>> from causalbound import datasets, knn_grid
    >>> result = scan("infections ~ treat", datasets.simulated_schools(), knn_grid([3, 6], [2, 3]))
    >>> len(result.results), result.best.alpha
    (4, 0.0125)
    """
    check_jobs(n_jobs)
    table, named = Table(data), read_exposures(exposures)
    with showing(progress):
        spec, _ = specify(formula, table, Options.of("scan", options))
        mappings = build_all(named, table, {})
        arm_fits = run_tasks(_read, (spec, mappings), range(len(mappings)), n_jobs, "Exposures")
    shared = shared_notes(spec, table)
    results = [
        BoundResult(spec, c, r, shared, table.index)
        for c, r in zip(mappings, arm_fits, strict=True)
    ]
    result = ScanResult(results, spec.alpha)
    raise_warnings(result._notes)
    return result


def _read(job: tuple[Specification, list[ExposureMapping]], number: int) -> list[ArmFit]:
    spec, mappings = job
    mapping = mappings[number]
    try:
        return fit_arms(spec, mapping.neighborhoods, mapping.rule, spec.alpha / len(mappings))
    except ValueError as error:
        raise ValueError(f"{mapping.label}: {error}") from error
