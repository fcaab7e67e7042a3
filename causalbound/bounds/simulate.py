"""``simulate``."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from functools import cache
from typing import Any

import numpy as np

from .._arrays import slices
from .._messages import check_count, raise_warnings
from ..exposures.base import Exposure, Searches
from ..exposures.mapping import build_all, read_exposures
from ..inputs.table import Table
from ..runtime.progress import showing
from ..runtime.workers import check_jobs, run_tasks
from .api import shared_notes
from .mean import MeanEstimator
from .monte_carlo import MonteCarlo
from .scenarios import find_terrain, read_scenarios
from .simulation_result import SimulationResult
from .specification import Options, specify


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
        spec, _ = specify(formula, table, Options.of("simulate", options))
        searches: Searches = {}
        mappings = build_all(named, table, searches)
        worlds = read_scenarios(
            scenarios, spec, cache(lambda: find_terrain(mappings, table, searches, named))
        )
        arms = [
            [MeanEstimator(spec, name, c.neighborhoods, c.rule, reused=True) for name in spec.arms]
            for c in mappings
        ]
        for arm in (arm for pair in arms for arm in pair if len(arm.rows)):
            arm.estimator.prepare()
        # Tasks of a fraction of a second keep the bar moving and Ctrl-C prompt.
        tasks = slices(reps, min(50, 250_000 // ((table.n + 500) * len(arms) * len(worlds))))
        record = run_tasks(
            MonteCarlo.run, MonteCarlo(spec, arms, worlds, entropy), tasks, n_jobs, "Draws"
        )
    labels = [mapping.label for mapping in mappings]
    result = SimulationResult(
        spec, list(worlds), labels, np.concatenate(record), shared_notes(spec, table)
    )
    raise_warnings(result._notes)
    return result
