"""``simulate``."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace
from functools import cache
from typing import Any

import numpy as np

from .._messages import check_count, raise_warnings
from .._parameters import shared_parameters
from ..bounds.specification import Options, Specification, or_guarded, specify
from ..designs.assignment import with_arms_drawn
from ..exposures.base import Exposure, Searches
from ..exposures.mapping import build_all, read_exposures
from ..inputs.experiment import Study
from ..results.members import Key
from ..results.sets import OrResultSet, gathered
from ..runtime.progress import showing
from ..runtime.seeds import generator
from ..runtime.workers import check_jobs, draw_tasks, run_tasks
from .monte_carlo import MonteCarlo, NegativeOutcomes
from .result import SimulationResult
from .scenarios import find_terrain, read_scenarios


@shared_parameters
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
) -> SimulationResult | OrResultSet:
    """Re-randomize on the data's own map and design, and measure the bound's coverage and width.

    Parameters
    ----------
    formula
        ... The default scenarios take their outcomes from it. Before the draw, write
        ``"baseline ~ 1"``, or ``"baseline ~ treat + covariates"`` with no column ``treat``; the
        design must then say everything.
    data
    exposures
        ... Each is used at ``alpha``, with no correction.
    scenarios
        Any of ``"no_effect"``, ``"clustered"``, ``"exposure_model"`` and ``"adversarial"`` (by
        default all four), or functions; as a list, or a dict that names them. A function takes
        ``(treatment, rng)``, a 0/1 array in row order and a NumPy generator, and returns every
        row's outcome. To get the truth it is called again, with the generator in the same state
        and everyone treated (or no one). With ``monotone="average"`` the truth is the mean of that
        over many states.
    reps
        The number of draws.
    rng
        A seed or a generator. The same seed gives the same table for any ``n_jobs`` or backend.
    n_jobs
    progress
    **options
        Any of `bound`: ``design``, ``method``, ``alpha``, ``target`` and the rest. With
        ``control``, a scenario's treatment is the arm that is bounded, and the other arms act as
        the control does. With ``missing="worst"``, the same units are lost in every draw.

    Returns
    -------
    SimulationResult
        A row for each scenario and exposure.

    Warns
    -----
    CausalBoundWarning
        If a scenario breaks monotonicity.

    See Also
    --------
    plan : Compares designs too, at effects that you state.

    Notes
    -----
    Without a design, the chance of treatment is held at the observed share. The default scenarios
    draw these outcomes anew each time.

    - ``"no_effect"``: the observed ones, shuffled. With covariates, or a cap for each unit, they
      stay in place.
    - ``"clustered"``: no effect, with levels of 3 in the southern half and 15 in the northern. With
      0/1 outcomes these become chances.
    - ``"exposure_model"``: a treated unit's outcome if the unit and half of its neighborhood are
      treated, and else a worse one from the controls.
    - ``"adversarial"``: of every 49 units, 2 are at 0, 44 at 10 and 3 at 20. A treated unit at 0
      shows 10.

    Levels are scaled to the data's mean, as far as the cap allows, and mirrored for other targets
    and directions. On a map, the neighborhood of ``"exposure_model"`` is the six nearest units.
    Elsewhere it is the widest among the exposures, and the two halves are cut so as to keep
    neighbors together.

    Your own scenario must draw its random numbers in a way that does not depend on the treatment.
    With ``monotone="average"``, its truth is the mean over 1,000 states of the generator.

    ``median_margin`` is the median distance from the truth to the bound. ``no_normal_bound`` counts
    the draws with too few exposed units or no variance. They stay in, with the observed mean as
    their bound.

    References
    ----------
    Choi (2018), arXiv:1806.11219, whose simulations the default scenarios follow.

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

    The bound covered the truth in all 50 draws, though the exposure is wrong for this world.
    """
    reps = check_count("reps", reps)
    check_jobs(n_jobs)
    named = read_exposures(exposures)
    scenarios = list(scenarios) if isinstance(scenarios, Iterator) else scenarios
    asked = replace(Options.of("simulate", options), rng=rng, n_jobs=n_jobs)
    with showing(progress):
        study = asked.read(formula, data, treatment="optional")[0].with_stand_ins()
        study = with_arms_drawn(study, asked.design, asked.control, asked.arms, generator(rng))
        specs, table = [specify(each, asked) for each in study.compared], study.table
        searches: Searches = {}
        mappings = build_all(named, table, searches, study.experiment.subset)
        terrain = cache(lambda: find_terrain(mappings, table, searches, named))

        def prepare(spec: Specification) -> MonteCarlo:
            return MonteCarlo(spec, read_scenarios(scenarios, spec, terrain), mappings)

        def run(spec: Specification) -> SimulationResult:
            job = or_guarded(spec, prepare)
            tasks = draw_tasks(reps, table.n, len(mappings) * len(job.scenarios))
            record = np.concatenate(run_tasks(MonteCarlo.run, job, tasks, n_jobs, "Draws"))
            routes = [arm.dependence.route for each in job.estimators for arm in each.arms]
            return SimulationResult(job.spec, list(job.scenarios), mappings, routes, record)

        def for_arm(each: Study, spec: Specification) -> SimulationResult:
            try:
                return run(spec)
            except NegativeOutcomes:
                if spec.method != "guarded" or spec.worst:
                    raise
                return run(specify(each, asked, negative=True))

        pairs = zip(study.compared, specs, strict=True)
        result = gathered({Key.of(spec.experiment): for_arm(each, spec) for each, spec in pairs})
    raise_warnings(result.notes)
    return result
