"""``plan``."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from .._messages import Note, Refusal, check_count, raise_warnings, show, syntax
from .._parameters import shared_parameters
from ..bounds.specification import Options, Specification, or_guarded, specify
from ..bounds.target import Rehearsed
from ..designs.assignment import read_design, with_arms_drawn
from ..designs.base import Design, check_design
from ..designs.mechanism import Mechanism
from ..exposure_effects.estimator import LevelEstimator
from ..exposure_effects.find_levels import cluster_of, find_levels
from ..exposures.base import Exposure, as_exposure
from ..exposures.mapping import ExposureMapping, build_all, build_one, name_exposures
from ..exposures.rings import Rings, outer_disc
from ..inputs.arms import of_arm
from ..inputs.experiment import Study
from ..numerics.arrays import Bools
from ..results.members import Key
from ..results.sets import OrResultSet, gathered
from ..runtime.progress import showing
from ..runtime.seeds import Rng, generator
from ..runtime.workers import check_jobs, draw_tasks, run_tasks
from .baseline import (
    alike_cluster_notes,
    foretold_notes,
    noiseless_notes,
    noisy_twice_notes,
    whole_number_notes,
)
from .outcomes import Kind, Outcomes, check_effects
from .rehearsal import Analyses, Rehearsal
from .result import PlanResult

_DRAWS_OF_OTHERS = 10
_PLAN = syntax("plan()", "plan_experiment()")


@shared_parameters
def plan(
    formula: str,
    data: Any,
    designs: Iterable[Design] | Mapping[str, Design],
    exposures: Iterable[Exposure | None] | Mapping[str, Exposure | None],
    *,
    direct: float | Mapping[Any, float],
    spillover: float | Mapping[Any, float],
    outcome: Kind | None = None,
    reach: Exposure | None = None,
    reps: int = 500,
    rng: Rng = None,
    n_jobs: int | None = 1,
    progress: bool | None = None,
    **options: Any,
) -> PlanResult | OrResultSet:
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
        negative. If they differ in sign there is no bound. With ``control``, either can be a dict
        by arm.
    outcome
        ``"binary"`` reads the baseline as each unit's chance of a 1, and ``"count"`` as its Poisson
        mean. ``"measured_count"`` reads it as events that were counted, which treatment prevents or
        adds to. ``"continuous"`` takes it as the outcome itself, and scales it. ``None`` thins or
        adds to 0s and 1s, and to whole numbers that look like counts with a mean under 100. It
        scales the rest.
    reach
        The neighborhoods along which spillover really travels. By default the widest exposure's.
    reps
        The number of experiments to simulate.
    rng
    n_jobs
    progress
    **options
        Any of `bound`, such as ``method``, ``alpha`` and ``cap``. ``direction`` follows the signs.
        With ``control``, the designs name the arms, and each is planned as if the others did
        nothing. Rows with no baseline are lost in every draw, as ``missing`` says.

    Returns
    -------
    PlanResult
        A row for each design and exposure. Several arms give a `ResultSet` of these.

    Warns
    -----
    CausalBoundWarning
        If a bound covers less often than it should, if the baseline looks like risks or fitted
        means and ``outcome`` is not given, or if blocks or covariates explain nearly all of it. If
        whole numbers may have been misread, or if the baseline does not differ between clusters.

    See Also
    --------
    make_clusters, assign : The steps before and after.
    simulate : Coverage in worlds that are built to be hard.

    Notes
    -----
    A measured 0/1 baseline keeps each unit's value, and so any clustering: a fall turns some 1s to
    0, and a rise some 0s to 1. So do measured counts: a fall prevents each event by chance, and a
    rise adds events at a rate estimated from the unit, its cluster and the covariates. A covariate
    that is the baseline itself, or pairs that are matched on it, overstate the power, as no real
    one will predict so well.

    ``power_total`` and ``power_spillover`` are at the most exposure that the design allows, and NaN
    if it allows none. Under `rings` they are of ``direct`` and of the nearest ring. ``coverage``
    and ``mean_exposed`` are as in `simulate`. Columns that end in ``_se`` are simulation errors,
    and the summary names a best design only if it leads by over two of them.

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
    reps = check_count("reps", reps)
    check_jobs(n_jobs)
    named, listed = _read_designs(designs), name_exposures(exposures)
    if "design" in options:
        raise TypeError(f"{_PLAN} takes its designs as its third argument, not as design=.")
    seed, members = int(generator(rng).integers(2**63)), {}
    common = Options.of("plan", options)
    with showing(progress):
        study = common.read(formula, data, treatment="absent")[0].with_stand_ins()
        built = _build(listed, study)
        mappings = [mapping for mapping, _ in built]
        widest = max(mappings, key=lambda mapping: mapping.neighborhoods.members.nnz)
        widest = widest if reach is None else _build([(None, reach)], study)[0][0]
        for arm, studies in _by_arm(study, named, common, seed).items():
            own, spilled = of_arm("direct", direct, arm), of_arm("spillover", spillover, arm)
            own, spilled = check_effects(own, spilled)
            asked = replace(_options(options, own, spilled), rng=seed, n_jobs=n_jobs)
            outcomes = Outcomes.checked(study, outcome, own, spilled, widest.neighborhoods)
            job = _rehearsal(studies, named, asked, outcomes, built)
            tasks = draw_tasks(reps, study.table.n, len(named) * len(built))
            record = np.concatenate(run_tasks(Rehearsal.run, job, tasks, n_jobs, "Draws"))
            notes = _baseline_notes(study, job, list(named), described=outcome is not None)
            key = Key(study.experiment.outcome_name, arm)
            members[key] = PlanResult(job, list(named), mappings, widest, record, notes)
    result = gathered(members)
    raise_warnings(result.notes)
    return result


def _by_arm(
    study: Study, designs: dict[str, Design], options: Options, seed: int
) -> dict[Any, list[Study]]:
    """For each arm that is compared, its study under each design."""
    found: dict[Any, list[Study]] = {}
    for design in designs.values():
        drawn = with_arms_drawn(study, design, options.control, options.arms, generator(seed))
        for each in drawn.compared:
            found.setdefault(Key.of(each.experiment).arm, []).append(each)
    if any(len(studies) < len(designs) for studies in found.values()):
        raise Refusal("The designs name different arms. Pass those that all have, as arms=.")
    return found


def _rehearsal(
    studies: list[Study],
    designs: dict[str, Design],
    options: Options,
    outcomes: Outcomes,
    built: list[tuple[ExposureMapping, Rings | None]],
) -> Rehearsal:
    analyses, declared = [], []
    for study, design in zip(studies, designs.values(), strict=True):
        seen, asked = outcomes.as_seen(study), replace(options, design=design)
        spec = specify(seen, replace(asked, joint=None))
        if spec.cap is not None:
            study.outcome.require(
                outcomes.expected(np.ones(study.table.n, bool)) <= spec.cap * (1 + 1e-12),
                "would pass its cap with everyone treated",
                "Raise cap, or make the effects smaller.",
            )
        pairs = _two_armed(seen, spec)
        prepare = partial(_prepare, seen, pairs, outcomes, asked)
        analyses.append([or_guarded(spec, partial(prepare, each, rings)) for each, rings in built])
        declared.append(read_design(design, study))
    return Rehearsal(outcomes, analyses, declared)


def _two_armed(study: Study, spec: Specification) -> list[tuple[Study, Mechanism, Bools]]:
    """What ``effects`` would be given. With several arms, one for each of a few draws of the other
    arms, on which it conditions. Each comes with the rows of those arms."""
    study = replace(study, experiment=study.experiment.without_lost())
    if (arms := study.experiment.arms) is None or (several := spec.assignment.arms) is None:
        return [(study, spec.assignment.mechanism, np.zeros(study.table.n, bool))]
    pairs: list[tuple[Study, Mechanism, Bools]] = []
    for number in range(_DRAWS_OF_OTHERS):
        others = ~np.logical_or(*several.draw(spec.settings.seed.stream(5, number)))
        pair = replace(study, experiment=study.experiment.among(~others))
        pairs.append((pair, several.between(arms.arm, arms.control, others), others))
    return pairs


def _baseline_notes(
    study: Study, job: Rehearsal, names: list[str], *, described: bool
) -> list[Note]:
    """``described`` says that the user has said what kind of outcome it is."""
    study = replace(study, experiment=study.experiment.without_lost())
    analyses = [each for row in job.analyses for each in row]
    groupings = [cluster_of(a.spec.assignment.mechanism, a.effects[0].levels) for a in analyses]
    found, kind = [g for g in groupings if g is not None], job.outcomes.kind
    if not described and (notes := noiseless_notes(study, found)):
        return notes
    notes = [] if described else whole_number_notes(study.experiment, job.outcomes)
    mechanisms = (each[0].spec.assignment.mechanism for each in job.analyses)
    designs = dict(zip(names, mechanisms, strict=True))
    if kind == "count":
        notes += noisy_twice_notes(study, found)
    foretold = [] if kind in ("binary", "count") else foretold_notes(study, designs)
    return notes + (foretold or alike_cluster_notes(study, kind, designs))


def _build(
    named: list[tuple[str | None, Any]], study: Study
) -> list[tuple[ExposureMapping, Rings | None]]:
    """The distinct exposures; then any rings, each with the mapping of its outer edge."""
    table, used = study.table, study.experiment.subset
    plain = [(name, as_exposure(x)) for name, x in named if not isinstance(x, Rings)]
    return [(mapping, None) for mapping in build_all(plain, table, {}, used)] + [
        (replace(build_one(outer_disc(x), table, used), label=name or repr(x)), x)
        for name, x in named
        if isinstance(x, Rings)
    ]


def _prepare(
    study: Study,
    pairs: list[tuple[Study, Mechanism, Bools]],
    outcomes: Outcomes,
    options: Options,
    mapping: ExposureMapping,
    rings: Rings | None,
    spec: Specification,
) -> Analyses:
    effects, settings = [], spec.settings.without("pair-free")
    for pair, mechanism, _ in pairs:
        levels = find_levels(pair, rings or mapping, mechanism, None, settings)
        experiment, cluster = pair.experiment, cluster_of(mechanism, levels)
        effects.append(LevelEstimator(levels, experiment, mechanism, "hajek", "units", cluster))
    others = [rows for *_, rows in pairs]
    if rings or not outcomes.monotone:
        return Analyses(spec, effects, None, others)
    effect = specify(study, options.for_everyone())
    return Analyses(spec, effects, (Rehearsed(spec, mapping), Rehearsed(effect, mapping)), others)


def _options(passed: dict[str, Any], direct: float, spillover: float) -> Options:
    effect = direct + spillover if direct * spillover >= 0 else 0
    direction = "increase" if effect > 0 else "decrease"
    options = Options.of("plan", {"direction": direction} | passed)
    if effect and options.direction != direction:
        raise Refusal(
            f"direction={show(options.direction)} contradicts the effects' sign. Leave it out."
        )
    if options.target != "treated":
        raise Refusal(
            f"{_PLAN} bounds both the mean with everyone treated and the effect of that, so leave "
            "target out."
        )
    return options


def _read_designs(designs: Any) -> dict[str, Design]:
    if isinstance(designs, Mapping):
        named = {str(name): design for name, design in designs.items()}
    else:
        several = isinstance(designs, Iterable) and not isinstance(designs, str)
        listed = list(designs) if several else [designs]
        names = [repr(design) for design in listed]
        named = {
            f"{name} #{k + 1}" if names.count(name) > 1 else name: listed[k]
            for k, name in enumerate(names)
        }
    if not named or any(design is None for design in named.values()):
        example = syntax("[{}]", "list({})").format("bernoulli(0.5), complete(share=0.5)")
        raise Refusal(f"designs must be one or more designs, as in {example}.")
    for design in named.values():
        check_design(design)
    return named
