"""``scan``."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from typing import Any

from .._messages import raise_warnings
from ..analysis.candidates import Candidate, build_all, read_exposures
from ..analysis.question import Options, Question, ask
from ..analysis.reading import Reading, read_bounds
from ..experiment.table import Table
from ..exposures.base import Exposure
from ..results.bound import BoundResult
from ..results.scan import ScanResult
from ..runtime.progress import showing
from ..runtime.workers import check_jobs, run_tasks
from .bound import shared_notes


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
        question, _ = ask(formula, table, Options.of("scan", options))
        candidates = build_all(named, table, {})
        readings = run_tasks(
            _read, (question, candidates), range(len(candidates)), n_jobs, "Exposures"
        )
    shared = shared_notes(question, table)
    results = [
        BoundResult(question, c, r, shared, table.index)
        for c, r in zip(candidates, readings, strict=True)
    ]
    result = ScanResult(results, question.alpha)
    raise_warnings(result._notes)
    return result


def _read(job: tuple[Question, list[Candidate]], number: int) -> list[Reading]:
    question, candidates = job
    candidate = candidates[number]
    try:
        return read_bounds(
            question, candidate.neighborhoods, candidate.rule, question.alpha / len(candidates)
        )
    except ValueError as error:
        raise ValueError(f"{candidate.label}: {error}") from error
