"""``plan``."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from .._messages import check_count, raise_warnings, show
from .._parameters import shared_parameters
from ..bounds.specification import Options, Specification, or_guarded, specify
from ..bounds.target import Rehearsed
from ..designs.base import Design, check_design
from ..exposure_effects.api import cluster_of, find_levels
from ..exposure_effects.estimate import LevelEstimator
from ..exposures.base import Exposure, as_exposure
from ..exposures.mapping import ExposureMapping, build_all, build_one, name_exposures
from ..exposures.rings import Rings
from ..inputs.experiment import Study, read_study
from ..runtime.progress import showing
from ..runtime.seeds import Rng, generator
from ..runtime.workers import check_jobs, draw_tasks, run_tasks
from .baseline import foretold_notes, noiseless_notes
from .outcomes import Kind, Outcomes, check_effects
from .rehearsal import Analyses, Rehearsal
from .result import PlanResult


@shared_parameters
def plan(
    formula: str,
    data: Any,
    designs: Iterable[Design] | Mapping[str, Design],
    exposures: Iterable[Exposure | None] | Mapping[str, Exposure | None],
    *,
    direct: float,
    spillover: float,
    outcome: Kind | None = None,
    reach: Exposure | None = None,
    reps: int = 500,
    rng: Rng = None,
    n_jobs: int | None = 1,
    progress: bool | None = None,
    **options: Any,
) -> PlanResult:
    """Compare designs and exposures before the experiment, by simulating it.

    A unit's expected outcome is ``baseline × (1 + direct·own + spillover·share)``, with the share
    treated among its neighbors. Each draw goes through the estimators of `bound` and `effects`.

    Parameters
    ----------
    formula
        ``"baseline ~ 1"``, or with covariates on the right. The baseline is your guess at each
        outcome if no one is treated. A measured one, such as last year's, is best.
    data
        A row for each unit. It needs no treatment.
    designs, exposures
        Lists, or dicts that name them. A design must say all that `assign` needs. `rings` gives no
        bound.
    direct, spillover
        The effects as fractions of the baseline, such as -0.2; or of its size, where it is
        negative. If they differ in sign there is no bound.
    outcome
        ``"binary"`` reads the baseline as each unit's chance of a 1, and ``"count"`` as its Poisson
        mean. ``"continuous"`` takes it as the outcome itself. So does ``None``, except that 0s and
        1s stay 0s and 1s, and are thinned or added to.
    reach
        The neighborhoods along which spillover really travels. By default the widest exposure's.
    reps
        The number of experiments to simulate.
    rng
    n_jobs
    progress
    **options
        Any of `bound`, such as ``method``, ``alpha`` and ``cap``. ``direction`` follows the signs.

    Returns
    -------
    PlanResult
        A row for each design and exposure.

    Warns
    -----
    CausalBoundWarning
        If a bound covers less often than it should, if the baseline looks like risks or fitted
        means and ``outcome`` is not given, or if blocks or covariates explain nearly all of it.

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
    >>> found.best_for_effect.design, found.best_for_spillover.design
    ('zones', 'coins')

    Treating whole zones comes nearer to treating everyone, while coin flips show spillover best.
    """
    reps, (direct, spillover) = check_count("reps", reps), check_effects(direct, spillover)
    check_jobs(n_jobs)
    named, listed = _read_designs(designs), name_exposures(exposures)
    given = _options(options, direct, spillover)
    given = replace(given, rng=int(generator(rng).integers(2**63)), n_jobs=n_jobs)
    with showing(progress):
        study = read_study(formula, data, given.subset, given.missing, treatment="absent")
        table, built = study.table, _build(listed, study)
        widest = max((mapping for mapping, _ in built), key=lambda m: m.neighborhoods.members.nnz)
        widest = widest if reach is None else _build([(None, reach)], study)[0][0]
        outcomes = Outcomes.checked(study, outcome, direct, spillover, widest.neighborhoods)
        seen = outcomes.as_seen(study)
        asked = [replace(given, design=design) for design in named.values()]
        specs = [specify(seen, replace(each, joint=None)) for each in asked]
        if specs[0].cap is not None:
            study.outcome.require(
                outcomes.expected(np.ones(table.n, bool)) <= specs[0].cap * (1 + 1e-12),
                "would pass its cap with everyone treated",
                "Raise cap, or make the effects smaller.",
            )
        analyses = [
            [or_guarded(spec, partial(_prepare, seen, outcomes, each, *pair)) for pair in built]
            for spec, each in zip(specs, asked, strict=True)
        ]
        job = Rehearsal(
            outcomes, analyses, [design._declare(table).mechanism for design in named.values()]
        )
        tasks = draw_tasks(reps, table.n, len(specs) * len(built))
        record = np.concatenate(run_tasks(Rehearsal.run, job, tasks, n_jobs, "Draws"))
    groupings = [
        cluster_of(a.spec.assignment.mechanism, a.effects.levels) for x in analyses for a in x
    ]
    notes = [] if outcome else noiseless_notes(study, [g for g in groupings if g is not None])
    if not notes and outcomes.kind in ("continuous", "events"):
        mechanisms = (spec.assignment.mechanism for spec in specs)
        notes = foretold_notes(study, dict(zip(named, mechanisms, strict=True)))
    result = PlanResult(job, list(named), [mapping for mapping, _ in built], widest, record, notes)
    raise_warnings(result._notes)
    return result


def _build(
    named: list[tuple[str | None, Any]], study: Study
) -> list[tuple[ExposureMapping, Rings | None]]:
    """The distinct exposures; then any rings, each with the mapping of its outer edge."""
    table, used = study.table, study.experiment.subset
    plain = [(name, as_exposure(x)) for name, x in named if not isinstance(x, Rings)]
    return [(mapping, None) for mapping in build_all(plain, table, {}, used)] + [
        (replace(build_one(x._discs[-1], table, used), label=name or repr(x)), x)
        for name, x in named
        if isinstance(x, Rings)
    ]


def _prepare(
    study: Study,
    outcomes: Outcomes,
    options: Options,
    mapping: ExposureMapping,
    rings: Rings | None,
    spec: Specification,
) -> Analyses:
    mechanism, settings = spec.assignment.mechanism, spec.settings.without("pair-free")
    levels = find_levels(study, rings or mapping, mechanism, None, settings)
    cluster = cluster_of(mechanism, levels)
    effects = LevelEstimator(levels, study.experiment, mechanism, "hajek", "units", cluster)
    if rings or not outcomes.monotone:
        return Analyses(spec, effects, None)
    effect = specify(study, options.for_everyone())
    return Analyses(spec, effects, (Rehearsed(spec, mapping), Rehearsed(effect, mapping)))


def _options(given: dict[str, Any], direct: float, spillover: float) -> Options:
    effect = direct + spillover if direct * spillover >= 0 else 0
    if "design" in given:
        raise TypeError("plan() takes its designs as its third argument, not as design=.")
    direction = "increase" if effect > 0 else "decrease"
    options = Options.of("plan", {"direction": direction} | given)
    if effect and options.direction != direction:
        raise ValueError(
            f"direction={show(options.direction)} contradicts the effects' sign. Leave it out."
        )
    if options.target != "treated":
        raise ValueError(
            "plan() bounds both the mean with everyone treated and the effect of that, so leave "
            "target out."
        )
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
