"""``randomization_test``."""

from __future__ import annotations

from dataclasses import replace
from typing import Any, Literal

import numpy as np

from .._messages import Note, check_choice, check_count, count, raise_warnings
from ..designs.assignment import count_notes, read_design, treated_notes
from ..designs.base import Design
from ..designs.complete import complete
from ..designs.mechanism import Mechanism
from ..designs.saturations import Saturations
from ..exposures.base import Exposure, as_exposure
from ..exposures.mapping import find_neighborhoods, neighborhood_facts
from ..inputs.experiment import Study, read_mask, read_study
from ..inputs.ids import Ids
from ..probabilities.checks import neighbor_notes
from ..runtime.progress import showing
from ..runtime.seeds import Rng, Seed
from ..runtime.workers import check_jobs
from . import nulls
from .distribution import Distribution
from .result import Hypothesis, RandomizationResult
from .statistics import Function, UsersOwn


def randomization_test(
    formula: str,
    data: Any,
    exposure: Exposure | None = None,
    *,
    design: Design | None = None,
    null: Literal["no_effect", "no_spillover"] | None = None,
    beyond: Exposure | None = None,
    focal: Any = None,
    statistic: Function | None = None,
    alternative: Literal["two-sided", "greater", "less"] = "two-sided",
    reps: int = 9999,
    rng: Rng = 0,
    subset: Any = None,
    missing: Literal["raise", "drop"] = "raise",
    n_jobs: int | None = None,
    progress: bool | None = None,
) -> RandomizationResult:
    """Test for any effect, or for any spillover, assuming nothing but the randomization.

    Under the null some outcomes would be the same in other draws of the treatment, so the statistic
    can be worked out for those draws. The test is exact for any outcome, at any sample size.

    Parameters
    ----------
    formula, data, subset, missing, n_jobs, progress
        As for `bound`. Covariates add power. Outcomes may be negative.
    exposure
        Its neighborhoods say where to look for spillover; its ``dmin`` plays no part. A poor one
        costs power, not validity. `two_stage` needs none.
    design
        As for `bound`, except that ``None`` assumes a fixed number treated, which is right for
        equal coins too.
    null
        ``"no_effect"``: no treatment changed any outcome. ``"no_spillover"``: each outcome depends
        on the unit's own treatment alone. ``None`` is the second if there is an exposure.
    beyond
        An inner exposure, whose neighborhoods may matter under the null of no spillover.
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

    Returns
    -------
    RandomizationResult

    Warns
    -----
    CausalBoundWarning
        If no p-value of 0.05 or less was possible.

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
    >>> result = randomization_test("infections ~ treat + baseline", schools, knn(6))
    >>> result.pvalue < 0.01, result.statistic < 0
    (True, True)

    Schools with more treated neighbors had fewer infections than chance would explain, so
    treatment does spill over.
    """
    check_jobs(n_jobs)
    with showing(progress):
        study = read_study(formula, data, subset, missing)
        result = run_test(
            study,
            exposure,
            design,
            null,
            check_count("reps", reps),
            Seed.of(rng),
            n_jobs,
            beyond,
            focal,
            statistic,
            alternative,
        )
    raise_warnings(result._notes)
    return result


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
) -> RandomizationResult:
    null = null or ("no_effect" if exposure is None and beyond is None else "no_spillover")
    check_choice("null", null, ("no_effect", "no_spillover"))
    check_choice("alternative", alternative, ("two-sided", "greater", "less"))
    experiment, table = study.experiment, study.table
    assignment = read_design(design, study, complete())
    mechanism = assignment.mechanism
    notes = [*experiment.notes, *assignment.notes, *treated_notes(mechanism, experiment)]
    if focal is not None:
        focal, found = _read_focal(focal, study, mechanism)
        notes += found
    if null == "no_effect":
        if beyond is not None:
            raise ValueError(
                'beyond= belongs to null="no_spillover". Leave it out, or change the null.'
            )
        fixed, facts = (
            nulls.no_effect(experiment, mechanism, experiment.subset if focal is None else focal),
            [],
        )
        if exposure is not None:
            notes.append(Note("The exposure plays no part in the test of no effect.", doubt=False))
    else:
        if exposure is None and not isinstance(mechanism, Saturations):
            raise ValueError(
                "A test of no spillover needs an exposure, to say where to look, as in knn(6)."
            )
        outer, inner = (
            None if e is None else find_neighborhoods(as_exposure(e), table, {}, experiment.subset)
            for e in (exposure, beyond)
        )
        name = getattr(exposure, "_id", None) or getattr(
            getattr(exposure, "_locations", None), "id", None
        )
        ids = table.index if name is None else Ids(table, name).labels
        fixed = nulls.no_spillover(
            experiment, mechanism, outer, inner, focal, ids, seed.stream(3, 0)
        )
        notes += [note for hoods in (outer, inner) if hoods for note in hoods.notes]
        notes += neighbor_notes(outer, mechanism, experiment.treated) if outer else []
        facts = [
            (
                "Looks at",
                "a unit's own cluster"
                if exposure is None
                else f"{exposure._neighborhood()}, from {exposure!r}",
            )
        ]
        facts += neighborhood_facts(outer) if outer else []
    if statistic is not None:
        outcome = np.where(fixed.focal, experiment.outcome, np.nan)
        fixed = replace(
            fixed, statistic=UsersOwn(statistic, outcome, mechanism.cell, experiment.rows)
        )
        if experiment.covariates:
            notes.append(
                Note("Your statistic gets the outcomes as they are, so the covariates are unused.")
            )
    distribution = Distribution.of(fixed, mechanism.by_cell(experiment.treated), reps, seed, n_jobs)
    hypothesis = Hypothesis(
        null,
        alternative,
        None if beyond is None else beyond._neighborhood(),
        fixed.statistic.name,
        facts,
    )
    return RandomizationResult(hypothesis, distribution, fixed.focal, experiment, assignment, notes)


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
