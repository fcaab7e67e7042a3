"""``contrast``."""

from __future__ import annotations

from dataclasses import replace
from functools import partial
from typing import Any, Literal, get_args

from .._messages import Refusal, check_alpha, check_choice, raise_warnings, syntax
from .._parameters import Alternative, shared_parameters
from ..checks.study import between_arms, loss_notes
from ..designs.assignment import read_design
from ..designs.base import Design, named_clusters
from ..designs.complete import complete
from ..exposures.base import Exposure
from ..exposures.mapping import build_one
from ..inputs.experiment import Study
from ..inputs.ranges import read_limits
from ..inputs.reading import Missing, read_study
from ..inputs.tables.table import Table
from ..probabilities.simulated.batches import Settings
from ..results.members import Key
from ..results.sets import OrResultSet, gathered
from ..runtime.progress import showing
from ..runtime.seeds import Rng
from .comparison import PLAIN_ONLY, compare_arms, compare_exposed, read_weights
from .result import ContrastResult

Method = Literal["normal", "exact"]


@shared_parameters
def contrast(
    formula: str,
    data: Any,
    exposure: Exposure | None = None,
    *,
    design: Design | None = None,
    control: Any = None,
    arms: Any = None,
    method: Method = "normal",
    alpha: float = 0.05,
    alternative: Alternative = "two-sided",
    limits: tuple[float, float] | None = None,
    freq_weights: Any = None,
    subset: Any = None,
    missing: Missing = "raise",
    draws: int | None = None,
    rng: Rng = 0,
    progress: bool | None = None,
) -> ContrastResult | OrResultSet:
    """The contrast attributable to treatment, which assumes nothing about spillover.

    It is the observed difference in means, treated minus control (or exposed minus the rest),
    less the difference that the same two groups would have shown had no one been treated. In a
    simple experiment the margin is ``z·(hi − lo)/2·√(N/(N₀N₁))``.

    Parameters
    ----------
    formula
        ``"outcome ~ treatment"``.
    data
    exposure
    design
        ... ``None`` assumes a fixed number treated; or, with an exposure, independent assignment at
        the observed treated share.
    control
    arms
    method
        ``"exact"`` needs no approximation. It is for 0/1 outcomes without an exposure, blocks,
        clusters or unequal probabilities.
    alpha
    alternative
        ``"greater"`` gives a lower bound and ``"less"`` an upper bound, as in SciPy.
    limits
        The smallest and largest possible outcome. ``None`` means that outcomes are 0 or 1.
    freq_weights
        A column with the number of units that each row stands for, so that a table of counts is
        enough. It needs the same kind of design as ``"exact"``.
    subset
    missing
    draws, rng
        For where exact probabilities are past the limits, and draws from the design stand in.
    progress

    Returns
    -------
    ContrastResult

    Warns
    -----
    CausalBoundWarning
        If either side has few units, or the margin is as wide as the outcome's range.

    See Also
    --------
    randomization_test : Whether treatment did anything, for an outcome with no limits.

    Notes
    -----
    The margin is a worst case over all outcomes within ``limits``, so it grows with their range.
    Without an exposure, under plain ``complete()`` or one ``p``, it is the paper's Theorem 4.
    Otherwise it is Theorem 5, with the groups weighted by their inverse probabilities, and without
    the units that could not have gone either way. A one-sided interval is infinite at its open end.

    References
    ----------
    Choi (2018), arXiv:1806.11219, Theorems 4 and 5.

    Examples
    --------
    >>> counts = {"clicked": [1, 0, 1, 0], "shown": [1, 1, 0, 0], "n": [600, 400, 500, 500]}
    >>> contrast("clicked ~ shown", counts, freq_weights="n")
    <ContrastResult contrast: 95% interval [0.05617, 0.1438]>

    Showing the message widened the gap in clicks between the groups by 6 to 14 points. That may be
    more clicks among those who saw it, or fewer among those who did not.
    """
    alpha = check_alpha(alpha)
    check_choice("method", method, get_args(Method))
    check_choice("alternative", alternative, get_args(Alternative))
    table, settings = Table.of(data), Settings.checked("auto", draws, rng, None)
    weights = None if freq_weights is None else read_weights(freq_weights, table)
    counted = weights is not None
    study = read_study(formula, table, subset, missing, control=control, arms=arms, counted=counted)
    experiment, outcome = study.experiment, study.outcome
    if experiment.covariates:
        raise Refusal(
            f"contrast() takes no covariates: its margin is a worst case that they cannot narrow. "
            f"Take {experiment.covariates.terms} out of the formula."
        )
    ends = read_limits(limits, experiment, outcome)
    if (exact := method == "exact") and not (ends == (0, 1) and experiment.binary):
        raise Refusal(
            'method="exact" is for outcomes that can only be 0 or 1. Use method="normal".'
        )
    members = {}
    with showing(progress):
        for each in study.compared:
            pair = each.two_arms(neighbors=exposure is not None)
            counts = None if weights is None else pair.experiment.rows.reduce(weights)
            members[Key.of(pair.experiment)] = compare(
                pair, exposure, design, settings, ends, alpha, alternative, counts, exact=exact
            )
    result = gathered(members)
    raise_warnings(result.notes)
    return result


def compare(
    study: Study,
    exposure: Exposure | None,
    design: Design | None,
    settings: Settings,
    limits: tuple[float, float],
    alpha: float,
    alternative: str = "two-sided",
    weights: Any = None,
    *,
    exact: bool = False,
) -> ContrastResult:
    """The contrast, on data that has been read."""
    experiment = study.experiment
    assignment = read_design(design, study, complete() if exposure is None else None)
    mechanism = assignment.mechanism
    plain = exposure is None and mechanism.uniform
    if not plain and exact:
        raise Refusal(f'For method="exact", {PLAIN_ONLY}. Use method="normal".')
    # With a row for each cluster, the rows alone look like units that were assigned one by one.
    if weights is not None and (not plain or named_clusters(design) is not None):
        code = syntax(
            "data.loc[data.index.repeat(counts)]", "data[rep(seq_len(nrow(data)), counts), ]"
        )
        raise Refusal(f"For freq_weights, {PLAIN_ONLY}. Pass a row for each unit, as from {code}.")
    mapping = build_one(exposure, study.table, experiment.subset)
    if plain:
        comparison = compare_arms(experiment, mechanism, weights, exact)
    else:
        comparison = compare_exposed(experiment, mechanism, mapping, settings)
    if weights is not None and not mechanism.independent:
        # The design has counted rows, not the units that they stand for.
        counts = f"{weights[experiment.treated].sum():,.0f} of {weights.sum():,.0f}"
        assignment = replace(assignment, name=f"Complete randomization: {counts} units treated")
    test = partial(between_arms, experiment, assignment) if weights is None else None
    comparison.notes[:0] = loss_notes(experiment, test, weights)
    return ContrastResult(
        comparison,
        experiment,
        assignment,
        mapping,
        alpha=alpha,
        alternative=alternative,
        limits=limits,
    )
