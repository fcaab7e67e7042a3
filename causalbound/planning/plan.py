"""``plan``."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from .._messages import check_count, raise_warnings, show
from ..bounds.specification import Options, Specification, or_guarded, specify
from ..bounds.target import Rehearsed
from ..designs.base import Design, check_design
from ..effects.api import cluster_of, find_levels
from ..effects.estimate import Estimator
from ..exposures.base import Exposure
from ..exposures.mapping import ExposureMapping, build_all, build_one, read_exposures
from ..inputs.experiment import Study, read_study
from ..runtime.progress import showing
from ..runtime.seeds import Rng, generator
from ..runtime.workers import check_jobs, draw_tasks, run_tasks
from .rehearsal import Analyses, Outcomes, Rehearsal, check_effects
from .result import PlanResult


def plan(
    formula: str,
    data: Any,
    designs: Iterable[Design] | Mapping[str, Design],
    exposures: Iterable[Exposure | None] | Mapping[str, Exposure | None],
    *,
    direct: float,
    spillover: float,
    reach: Exposure | None = None,
    reps: int = 500,
    rng: Rng = None,
    n_jobs: int | None = 1,
    progress: bool | None = None,
    **options: Any,
) -> PlanResult:
    """Compare designs and exposures before the experiment, by simulating it.

    A unit's outcome is ``baseline × (1 + direct·own + spillover·share)``, with the share treated
    among its neighbors. Each draw goes through the estimators of `bound` and `effects`.

    Parameters
    ----------
    formula
        ``"baseline ~ 1"``, or with covariates on the right. The baseline is your guess at each
        outcome if no one is treated. If it is 0 or 1, its mean is the chance that the effects
        scale.
    data
        A row for each unit. It needs no treatment.
    designs, exposures
        Lists, or dicts that name them. A design must say all that `assign` needs.
    direct, spillover
        The effects as fractions of the baseline, such as -0.2, both of one sign. Where a
        baseline is negative they are fractions of its size.
    reach
        The neighborhoods along which spillover really travels. By default the widest exposure's.
    reps, rng, n_jobs, progress
        As for `simulate`.
    **options
        Any of `bound`, such as ``method``, ``alpha`` and ``cap``. ``direction`` follows the signs.

    Returns
    -------
    PlanResult
        A row for each design and exposure.

    Warns
    -----
    CausalBoundWarning
        If a bound covers less often than it should.

    See Also
    --------
    make_clusters, assign : The steps before and after.
    simulate : Coverage in worlds that are built to be hard.

    Examples
    --------
    >>> from causalbound import bernoulli, datasets, knn, make_clusters
    >>> schools = datasets.simulated_schools(600)
    >>> schools["zone"] = make_clusters(schools, knn(6), size=10)
    >>> designs = {"coins": bernoulli(0.5), "zones": bernoulli(0.5, clusters="zone")}
    >>> found = plan("enrolled ~ 1", schools, designs, knn(6, 4), direct=-0.2, spillover=-0.5,
    ...              method="guarded", reps=40, rng=0)
    >>> found.best_for_bound.design, found.best_for_spillover.design
    ('zones', 'coins')

    Treating whole zones comes nearer to treating everyone, while coin flips show spillover best.
    """
    reps, (direct, spillover) = check_count("reps", reps), check_effects(direct, spillover)
    check_jobs(n_jobs)
    named, listed = _read_designs(designs), read_exposures(exposures)
    given = replace(
        _options(options, direct + spillover),
        rng=int(generator(rng).integers(2**63)),
        n_jobs=n_jobs,
    )
    with showing(progress):
        study = read_study(formula, data, given.subset, given.missing, treatment="absent")
        experiment, table = study.experiment, study.table
        specs = [specify(study, replace(given, design=design)) for design in named.values()]
        mappings = build_all(listed, table, {}, experiment.subset)
        widest = max(mappings, key=lambda mapping: mapping.neighborhoods.members.nnz)
        widest = widest if reach is None else build_one(reach, table)
        outcomes = Outcomes.checked(experiment, direct, spillover, widest.neighborhoods)
        if specs[0].cap is not None:
            study.outcome.require(
                outcomes.expected(np.ones(table.n, bool)) <= specs[0].cap * (1 + 1e-12),
                "would pass its cap with everyone treated",
                "Raise cap, or make the effects smaller.",
            )
        analyses = [
            [or_guarded(spec, partial(_prepare, study, mapping)) for mapping in mappings]
            for spec in specs
        ]
        job = Rehearsal(
            outcomes, analyses, [design._declare(table).mechanism for design in named.values()]
        )
        tasks = draw_tasks(reps, table.n, len(specs) * len(mappings))
        record = np.concatenate(run_tasks(Rehearsal.run, job, tasks, n_jobs, "Draws"))
    result = PlanResult(job, list(named), mappings, widest, record)
    raise_warnings(result._notes)
    return result


def _prepare(study: Study, mapping: ExposureMapping, spec: Specification) -> Analyses:
    bound, mechanism = Rehearsed(spec, mapping), spec.assignment.mechanism
    levels = find_levels(study, mapping, mechanism, None, spec.settings.without("pair-free"))
    return Analyses(
        spec,
        bound,
        Estimator(
            levels, study.experiment, mechanism, "hajek", "units", cluster_of(mechanism, levels)
        ),
    )


def _options(given: dict[str, Any], effect: float) -> Options:
    if "design" in given:
        raise TypeError("plan() takes its designs as its third argument, not as design=.")
    direction = "increase" if effect > 0 else "decrease"
    options = Options.of("plan", {"direction": direction} | given)
    if effect and options.direction != direction:
        raise ValueError(
            f"direction={show(options.direction)} contradicts the effects' sign. Leave it out."
        )
    if options.target != "treated":
        raise ValueError("plan() bounds the mean with everyone treated, so leave target out.")
    return options


def _read_designs(designs: Any) -> dict[str, Design]:
    if isinstance(designs, Mapping):
        named = {str(name): design for name, design in designs.items()}
    else:
        listed = (
            list(designs)
            if isinstance(designs, Iterable) and not isinstance(designs, str)
            else [designs]
        )
        names = [repr(design) for design in listed]
        named = {
            f"{name} #{k + 1}" if names.count(name) > 1 else name: listed[k]
            for k, name in enumerate(names)
        }
    if not named or any(design is None for design in named.values()):
        raise ValueError(
            "designs must be one or more designs, as in [bernoulli(0.5), complete(share=0.5)]."
        )
    for design in named.values():
        check_design(design)
    return named
