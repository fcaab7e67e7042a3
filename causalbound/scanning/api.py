"""``scan``."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import Any

from .._messages import Refusal, raise_warnings
from .._parameters import shared_parameters
from ..bounds.doubts.monotonicity import Check
from ..bounds.fit import Fitted, fit_target
from ..bounds.result import BoundResult
from ..bounds.specification import Options, Specification, or_guarded, specify
from ..exposures.base import Exposure
from ..exposures.mapping import ExposureMapping, build_all, read_exposures
from ..probabilities.budget import TooLarge
from ..results.members import Key
from ..results.sets import OrResultSet, gathered
from ..runtime.progress import showing
from ..runtime.workers import check_jobs, run_tasks
from .result import ScanResult


@shared_parameters
def scan(
    formula: str,
    data: Any,
    exposures: Iterable[Exposure | None] | Mapping[str, Exposure | None],
    *,
    n_jobs: int | None = 1,
    progress: bool | None = None,
    **options: Any,
) -> ScanResult | OrResultSet:
    """Bound under several exposures, and pick the best honestly.

    Each of the m distinct exposures is used at ``alpha/m`` (Bonferroni), so the tightest bound
    still holds at ``alpha``. The list itself must be fixed before looking at outcomes.

    Parameters
    ----------
    formula
    data
    exposures
    n_jobs
    progress
    **options
        Any of `bound`: ``design``, ``method``, ``alpha``, ``target`` and the rest.

    Returns
    -------
    ScanResult
        Its ``best`` is the tightest bound, and ``results`` has them all.

    Warns
    -----
    CausalBoundWarning
        As `bound` does, naming the exposure.

    See Also
    --------
    simulate, plan : For choosing an exposure before outcomes are seen, which costs no correction.

    Notes
    -----
    The correction reaches further into the tail, where a normal approximation is weaker, so keep
    the list short. For another level, call the scan's own ``conf_int``, which keeps the correction.

    References
    ----------
    Choi (2018), arXiv:1806.11219.

    Examples
    --------
    >>> from causalbound import datasets, knn_grid
    >>> schools, exposures = datasets.simulated_schools(), knn_grid([3, 6], [2, 3])
    >>> result = scan("infections ~ treat", schools, exposures, method="guarded")
    >>> len(result.results), result.best.alpha
    (4, 0.0125)

    Each of the four bounds holds at 98.75%, so the best of them may be reported at 95%.
    """
    check_jobs(n_jobs)
    # The workers take exposures, so a fit's own draws stay on its threads.
    named, given = read_exposures(exposures), replace(Options.of("scan", options), n_jobs=1)
    with showing(progress):
        (study,) = given.read(formula, data)
        specs = [specify(each, given) for each in study.compared]
        mappings = build_all(named, study.table, {}, study.experiment.subset)

        def run(spec: Specification) -> list[BoundResult]:
            fits = run_tasks(_fit, (spec, mappings, {}), range(len(mappings)), n_jobs, "Exposures")
            pairs, rows = zip(mappings, fits, strict=True), spec.experiment.rows
            return [BoundResult(spec, mapping, fit, rows, len(fits)) for mapping, fit in pairs]

        result = gathered(
            {Key.of(s.experiment): ScanResult(or_guarded(s, run), s.alpha) for s in specs}
        )
    raise_warnings(result.notes)
    return result


def _fit(
    job: tuple[Specification, list[ExposureMapping], dict[int, list[Check]]], number: int
) -> Fitted:
    """The job's dict gathers the checks that this worker has made, each under the first exposure
    with those neighborhoods."""
    spec, mappings, checked = job
    mapping = mappings[number]
    hoods = [each.neighborhoods is mapping.neighborhoods for each in mappings].index(True)
    try:
        fit = fit_target(spec, mapping, spec.alpha / len(mappings), checks=checked.get(hoods))
    except Refusal as error:
        kind = TooLarge if isinstance(error, TooLarge) else Refusal
        raise kind(f"{mapping.label}: {error}") from error
    checked[hoods] = fit.checks
    return fit
