"""``randomization_test``."""

from __future__ import annotations

from contextlib import suppress
from dataclasses import replace
from typing import Any, Literal, get_args

import numpy as np

from .._messages import Note, check_choice, check_count, count, raise_warnings
from .._parameters import Alternative, shared_parameters
from ..checks.balance import neighbor_balance_notes
from ..checks.exposed import neighbor_notes
from ..checks.study import study_notes
from ..designs.assignment import count_notes, read_design
from ..designs.base import Design
from ..designs.complete import complete
from ..designs.mechanism import Mechanism
from ..exposures.base import Exposure, as_exposure
from ..exposures.carryover import Carryover
from ..exposures.mapping import find_neighborhoods, neighborhood_facts
from ..exposures.neighborhoods import Neighborhoods
from ..inputs.experiment import Experiment, Study
from ..inputs.reading import Missing, read_mask, read_studies
from ..result_sets.adjusting import Redrawn, westfall_young
from ..result_sets.members import Key
from ..result_sets.result import OrResultSet, gathered
from ..runtime.progress import showing
from ..runtime.seeds import Rng, Seed
from ..runtime.workers import check_jobs
from . import links, nulls
from .distribution import Distribution
from .result import Hypothesis, RandomizationResult
from .seed_error import OtherSeeds
from .statistics import Function, UsersOwn

NullName = Literal["no_effect", "no_spillover"]
Method = Literal["focal", "links"]


@shared_parameters
def randomization_test(
    formula: str,
    data: Any,
    exposure: Exposure | None = None,
    *,
    design: Design | None = None,
    control: Any = None,
    arms: Any = None,
    weights: Any = None,
    null: NullName | None = None,
    method: Method = "focal",
    beyond: Exposure | None = None,
    focal: Any = None,
    statistic: Function | None = None,
    alternative: Alternative = "two-sided",
    reps: int = 9999,
    rng: Rng = 0,
    subset: Any = None,
    missing: Missing = "raise",
    n_jobs: int | None = None,
    progress: bool | None = None,
) -> RandomizationResult | OrResultSet:
    """Test for any effect, or for any spillover, assuming nothing but the randomization.

    Under the null some outcomes would be the same in other draws of the treatment, so the statistic
    can be worked out for those draws. That test is exact for any outcome, at any sample size.
    For spillover it can use only some of the units, so ``method="links"`` is the one to report.

    Parameters
    ----------
    formula
        ... Covariates add power. Several outcomes are joined by ``+``.
    data
    exposure
        Its neighborhoods say where to look for spillover; its ``dmin`` plays no part. A poor one
        costs power, not validity. `two_stage` needs none.
    design
        ... ``None`` assumes a fixed number treated, which is right for equal coins too.
    control
    arms
    weights
    null
        ``"no_effect"``: no treatment changed any outcome. ``"no_spillover"``: each outcome depends
        on the unit's own treatment alone. ``None`` is the second if there is an exposure, or
        with ``method="links"``.
    method
        For no spillover. ``"focal"`` is exact, but uses a random part of the links between
        neighbors, so the seed can decide its answer. ``"links"`` uses them all. It has more power
        and needs no seed, and its p-value is a large-sample one.
    beyond
        An inner exposure, whose neighborhoods may matter under the null of no spillover.
        ``carryover(m, ...)`` needs no ``exposure``: the test then looks back 2m + 1 periods.
    focal
        A mask, or a column, of the units whose outcomes are tested while their treatments are held.
        It must not depend on either. By default they are chosen to keep many neighbors free.
    statistic
        A function of ``(outcome, treatment)``, arrays over all rows, with NaN for the outcomes that
        the null does not fix.
    alternative
        ``"greater"`` or ``"less"`` looks at one tail of the statistic. Two-sided doubles the
        smaller.
    reps, rng
        The number of draws, and their seed. If there are no more assignments than that, all are
        listed. The seed also picks the focal units, so fix it in advance.
    subset
    missing
    n_jobs
    progress

    Returns
    -------
    RandomizationResult
        Or a `ResultSet` of them, for several arms or outcomes.

    Warns
    -----
    CausalBoundWarning
        If no p-value of 0.05 or less was possible, if the focal test and the links test disagree,
        or if the links test rests on very few units.

    See Also
    --------
    effects : How large the effects are, if the exposure is right.
    contrast : An interval that needs only the randomization.

    References
    ----------
    Aronow (2012), "A general method for detecting interference between units in randomized
    experiments", Sociological Methods & Research 41, 3–16.

    Athey, Eckles and Imbens (2018), "Exact p-values for network interference", JASA 113, 230–240.

    Basse, Feller and Toulis (2019), "Randomization tests of causal effects under interference",
    Biometrika 106, 487–494.

    Examples
    --------
    >>> from causalbound import datasets, knn
    >>> schools = datasets.simulated_schools(1000)
    >>> result = randomization_test("infections ~ treat + baseline", schools, knn(6),
    ...                             method="links")
    >>> result.pvalue < 0.01, result.statistic < 0
    (True, True)

    Schools with more treated neighbors had fewer infections than chance would explain, so
    treatment does spill over.
    """
    check_jobs(n_jobs)
    given = check_count("reps", reps), Seed.of(rng), n_jobs, beyond, focal, statistic, alternative
    members, neighbors = {}, exposure is not None or beyond is not None or statistic is not None
    with showing(progress):
        for study in read_studies(
            formula, data, subset, missing, control=control, arms=arms, weights=weights
        ):
            for each in study.compared:
                pair = each.two_arms(neighbors=neighbors)
                members[Key.of(pair.experiment)] = run_test(
                    pair, exposure, design, null, *given, method
                )
    result = gathered(members, jointly_adjusted(members))
    raise_warnings(result._notes)
    return result


def jointly_adjusted(members: dict[Key, RandomizationResult]) -> dict[Key, float] | None:
    """Westfall and Young's p-values, for several tests of no effect. Those of one arm have seen the
    same assignments, as they have one design and one seed."""
    if len(members) == 1 or any(result.null != "no_effect" for result in members.values()):
        return None
    tests = []
    for key, result in members.items():
        assert isinstance(result._reference, Distribution)
        others = result._reference.each_pvalue(result.alternative)
        tests.append(Redrawn(key.arm, result.pvalue, *others))
    return dict(zip(members, westfall_young(tests).tolist(), strict=True))


def run_test(
    study: Study,
    exposure: Exposure | None,
    design: Design | None,
    null: str | None,
    reps: int,
    seed: Seed,
    n_jobs: int | None = None,
    beyond: Exposure | None = None,
    focal: Any = None,
    statistic: Function | None = None,
    alternative: str = "two-sided",
    method: str = "focal",
) -> RandomizationResult:
    """The test, on data that has been read."""
    check_choice("method", method, get_args(Method))
    anywhere = exposure is None and beyond is None and method == "focal"
    null = null or ("no_effect" if anywhere else "no_spillover")
    check_choice("null", null, get_args(NullName))
    check_choice("alternative", alternative, get_args(Alternative))
    built_in = focal is None and statistic is None
    if method == "links" and not (null == "no_spillover" and built_in):
        raise ValueError(
            'method="links" tests for spillover, on all units and with its own statistic. Leave '
            'out focal=, statistic= and null="no_effect"; subset= limits the outcomes used.'
        )
    experiment = study.experiment
    assignment = read_design(design, study, complete())
    mechanism = assignment.mechanism
    notes = study_notes(experiment, assignment)
    if focal is not None:
        focal, found = _read_focal(focal, study, mechanism)
        notes += found
    within = None if beyond is None else as_exposure(beyond)._neighborhood()
    hypothesis = Hypothesis(null, alternative, within, method)
    by_links, others = None, None
    if null == "no_effect":
        if beyond is not None:
            raise ValueError(
                'beyond= belongs to null="no_spillover". Leave it out, or change the null.'
            )
        fixed = nulls.no_effect(
            experiment, mechanism, experiment.subset if focal is None else focal
        )
        if exposure is not None:
            notes.append(Note("The exposure plays no part in the test of no effect.", doubt=False))
        if isinstance(exposure, Carryover):
            hoods = find_neighborhoods(exposure, study.table, {})
            notes += neighbor_notes(hoods, mechanism, experiment.treated)
    else:
        exposure = as_exposure(beyond)._wider() if exposure is None else exposure
        outer, inner = _neighborhoods(study, mechanism, exposure, beyond)
        notes += [note for hoods in (outer, inner) if hoods for note in hoods.notes]
        notes += neighbor_notes(outer, mechanism, experiment.treated) if outer else []
        notes += neighbor_balance_notes(experiment, mechanism, outer)
        hypothesis = hypothesis._replace(facts=_looks_at(exposure, outer))
        if method == "links":
            test = links.LinksTest.of(experiment, mechanism, outer, inner)
            hypothesis = hypothesis._replace(statistic=links.NAME)
            return RandomizationResult(
                hypothesis, test, test.used, experiment, assignment, notes + test.notes, test
            )
        named = exposure or beyond
        ids = None if named is None else named._ids(study.table)
        chooser = nulls.NoSpillover(experiment, mechanism, outer, inner, focal, ids)
        fixed = chooser(seed.stream(3, 0))
        others = OtherSeeds(chooser, experiment.treated, seed) if built_in else None
        if built_in:
            with suppress(links.NoLinksTest):
                by_links = links.LinksTest.of(experiment, mechanism, outer, inner)
    if statistic is not None:
        outcome = np.where(fixed.focal, experiment.outcome, np.nan)
        own = UsersOwn(statistic, outcome, fixed.mechanism.cell, experiment.rows)
        fixed = replace(fixed, statistic=own)
        notes += _statistic_notes(experiment, picked=null == "no_spillover" and focal is None)
    return RandomizationResult(
        hypothesis._replace(statistic=fixed.statistic.name),
        Distribution.of(fixed, experiment.treated, reps, seed, n_jobs),
        fixed.focal,
        experiment,
        assignment,
        notes,
        by_links,
        others,
    )


def _neighborhoods(
    study: Study, mechanism: Mechanism, exposure: Exposure | None, beyond: Exposure | None
) -> tuple[Neighborhoods | None, Neighborhoods | None]:
    if exposure is None and mechanism.doses is None:
        raise ValueError(
            "A test of no spillover needs an exposure, to say where to look, as in knn(6)."
        )
    table, used = study.table, study.experiment.subset
    outer, inner = (
        None if given is None else find_neighborhoods(as_exposure(given), table, {}, used)
        for given in (exposure, beyond)
    )
    return outer, inner


def _looks_at(exposure: Exposure | None, outer: Neighborhoods | None) -> list[tuple[str, str]]:
    if exposure is None or outer is None:
        return [("Looks at", "a unit's own cluster")]
    words = f"{exposure._neighborhood()}, from {exposure!r}"
    return [("Looks at", words), *neighborhood_facts(outer)]


def _statistic_notes(experiment: Experiment, *, picked: bool) -> list[Note]:
    notes = []
    if experiment.covariates:
        text = "Your statistic gets the outcomes as they are, so the covariates are unused."
        notes.append(Note(text))
    if experiment.weight is not None:
        notes.append(
            Note("Your statistic gets the outcomes as they are, so the weights are unused.")
        )
    if picked:
        text = (
            "The simulation error is that of the draws alone. Another seed picks other focal "
            "units, and can move the p-value much further."
        )
        notes.append(Note(text, doubt=False))
    return notes


def _read_focal(focal: Any, study: Study, mechanism: Mechanism) -> tuple[Any, list[Note]]:
    column, subset = study.table.argument(focal, "focal"), study.experiment.subset
    chosen, notes = read_mask(column), list(column.notes)
    used = chosen & subset
    if not used.any():
        raise ValueError("focal selects no unit with an outcome. Make it True for those to test.")
    if (chosen & ~subset).any():
        text = (
            f"Left out {count((chosen & ~subset).sum(), 'focal unit')} outside subset, or with no "
            f"outcome."
        )
        notes.append(Note(text, doubt=False))
    remedy = "The test holds only if focal was chosen without regard to the treatment."
    notes += count_notes(
        mechanism, study.experiment.treated, used, " among the focal units", remedy
    )
    return used, notes
