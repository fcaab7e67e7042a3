"""``simulate``."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from functools import cache
from typing import Any

import numpy as np

from .._arrays import slices
from .._messages import check_count, raise_warnings
from ..analysis.arm import Arm
from ..analysis.candidates import build_all, read_exposures
from ..analysis.question import Options, ask
from ..analysis.rehearsal import Rehearsal
from ..analysis.scenarios import find_terrain, read_scenarios
from ..experiment.table import Table
from ..exposures.base import Exposure, Searches
from ..results.simulation import SimulationResult
from ..runtime.progress import showing
from ..runtime.workers import check_jobs, run_tasks
from .bound import shared_notes


def simulate(
    formula: str,
    data: Any,
    exposures: Iterable[Exposure | None] | Mapping[str, Exposure | None],
    *,
    scenarios: Any = None,
    reps: int = 1000,
    rng: int | np.random.Generator | None = None,
    n_jobs: int | None = 1,
    progress: bool | None = None,
    **options: Any,
) -> SimulationResult:
    """Re-randomize on the data's own map and design, and measure the bound's coverage and width.

    Parameters
    ----------
    formula, data
        As for `bound`. The default scenarios take their outcomes from it.
    exposures
        As for `scan`. Each is used at ``alpha``, with no correction.
    scenarios
        Any of ``"no_effect"``, ``"clustered"``, ``"exposure_model"`` and ``"adversarial"`` (by
        default all four), or functions; as a list, or a dict that names them. A function takes
        ``(treatment, rng)``, a 0/1 array in row order and a NumPy generator, and returns every
        row's outcome. To get the truth it is called again, with the generator in the same state
        and everyone treated (or no one).
    reps
        The number of draws.
    rng
        A seed or a generator. The same seed gives the same table for any ``n_jobs`` or backend.
    n_jobs, progress, **options
        As for `scan`.

    Examples
    --------
    >>> from causalbound import datasets, knn
    >>> def herd(treatment, rng):
    ...     return rng.poisson(6, len(treatment)) + 4 * (1 - treatment.mean())
    >>> schools = datasets.simulated_schools()
    >>> result = simulate("infections ~ treat", schools, knn(6, 3), scenarios=herd, reps=50, rng=0)
    >>> result.to_frame()[["scenario", "exposure", "coverage"]]
      scenario          exposure  coverage
    0     herd  knn(d=6, dmin=3)       1.0
    """
    reps = check_count("reps", reps)
    check_jobs(n_jobs)
    entropy = np.random.default_rng(rng).integers(2**63, size=2).tolist()
    table, named = Table(data), read_exposures(exposures)
    with showing(progress):
        question, _ = ask(formula, table, Options.of("simulate", options))
        searches: Searches = {}
        candidates = build_all(named, table, searches)
        worlds = read_scenarios(
            scenarios, question, cache(lambda: find_terrain(candidates, table, searches, named))
        )
        arms = [
            [Arm(question, name, c.neighborhoods, c.rule, reused=True) for name in question.arms]
            for c in candidates
        ]
        for arm in (arm for pair in arms for arm in pair if len(arm.rows)):
            arm.estimator.prepare()
        # Tasks of a fraction of a second keep the bar moving and Ctrl-C prompt.
        tasks = slices(reps, min(50, 250_000 // ((table.n + 500) * len(arms) * len(worlds))))
        record = run_tasks(
            Rehearsal.run, Rehearsal(question, arms, worlds, entropy), tasks, n_jobs, "Draws"
        )
    labels = [candidate.label for candidate in candidates]
    result = SimulationResult(
        question, list(worlds), labels, np.concatenate(record), shared_notes(question, table)
    )
    raise_warnings(result._notes)
    return result
