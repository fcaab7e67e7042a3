"""``randomization_test``."""

from __future__ import annotations

from typing import Any

from .._messages import check_count, raise_warnings
from .._parameters import Alternative, shared_parameters
from ..designs.base import Design
from ..exposures.base import Exposure
from ..inputs.reading import Missing, read_studies
from ..results.adjusting import Redrawn, westfall_young
from ..results.members import Key
from ..results.sets import OrResultSet, gathered
from ..runtime.progress import showing
from ..runtime.seeds import Rng, Seed
from ..runtime.workers import check_jobs
from .distribution import Distribution
from .prepare import Method, NullName, prepare_test
from .result import RandomizationResult
from .statistics import Function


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

    Notes
    -----
    The statistic for no effect is the difference of weighted means, over its standard error. With
    several arms, the test takes as given which units got the other arms, so it is exact however
    they spill over.

    The focal test holds the treatments of the focal units, and draws the rest again. Under
    `two_stage` one untreated unit from each cluster is focal. It takes any design but `from_draws`.
    ``pvalue_se`` is the error of its draws alone. ``pvalue_spread`` adds the choice of focal units,
    and is often ten times as large. Sorting the data never changes which units are focal, but can
    move a p-value by its simulation error.

    The links test takes any design, but with ``beyond`` only `bernoulli` and `complete`. A focal
    test's summary shows its p-value too, and says which of the two to report.

    ``conf_int`` gives the slopes that the test does not reject. It assumes more than the test does:
    that spillover is proportional to the share treated, and the same for every unit.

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
    reps, seed = check_count("reps", reps), Seed.of(rng)
    members, neighbors = {}, exposure is not None or beyond is not None or statistic is not None
    with showing(progress):
        for study in read_studies(
            formula, data, subset, missing, control=control, arms=arms, weights=weights
        ):
            for each in study.compared:
                pair = each.two_arms(neighbors=neighbors)
                members[Key.of(pair.experiment)] = prepare_test(
                    pair,
                    exposure,
                    design,
                    null,
                    reps,
                    seed,
                    n_jobs,
                    beyond,
                    focal,
                    statistic,
                    alternative,
                    method,
                )()
    result = gathered(members, jointly_adjusted(members))
    raise_warnings(result.notes)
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
