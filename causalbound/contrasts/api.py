"""``contrast``."""

from __future__ import annotations

from dataclasses import replace
from typing import Any, Literal

from .._messages import check_alpha, check_choice, raise_warnings
from ..designs.assignment import read_design
from ..designs.base import Design
from ..designs.complete import complete
from ..designs.stratified import Stratified
from ..exposures.base import Exposure
from ..exposures.mapping import build_one
from ..inputs.experiment import Experiment, read_experiment
from ..inputs.ranges import read_limits
from ..inputs.table import Table
from ..runtime.progress import showing
from .comparison import PLAIN_ONLY, compare_arms, compare_exposed, read_weights
from .result import ContrastResult


def contrast(
    formula: str,
    data: Any,
    exposure: Exposure | None = None,
    *,
    design: Design | None = None,
    method: Literal["normal", "exact"] = "normal",
    alpha: float = 0.05,
    alternative: Literal["two-sided", "greater", "less"] = "two-sided",
    limits: tuple[float, float] | None = None,
    freq_weights: Any = None,
    subset: Any = None,
    missing: Literal["raise", "drop"] = "raise",
    progress: bool | None = None,
) -> ContrastResult:
    """The contrast attributable to treatment, which assumes nothing about spillover.

    It is the observed difference in means, treated minus control (or exposed minus the rest),
    less the difference that the same two groups would have shown had no one been treated. In a
    simple experiment the margin is ``z·(hi − lo)/2·√(N/(N₀N₁))``.

    Parameters
    ----------
    formula
        ``"outcome ~ treatment"``.
    data, exposure, alpha, subset, missing, progress
        As for `bound`.
    design
        As for `bound`, except that ``None`` without an exposure assumes a fixed number treated.
    method
        ``"exact"`` needs no approximation. It is for 0/1 outcomes without an exposure, blocks,
        clusters or unequal probabilities.
    alternative
        ``"greater"`` gives a lower bound and ``"less"`` an upper bound, as in SciPy.
    limits
        The smallest and largest possible outcome. ``None`` means that outcomes are 0 or 1.
    freq_weights
        A column with the number of units that each row stands for, so that a table of counts is
        enough. It needs the same kind of design as ``"exact"``.

    Examples
    --------
    >>> counts = {"clicked": [1, 0, 1, 0], "shown": [1, 1, 0, 0], "n": [600, 400, 500, 500]}
    >>> contrast("clicked ~ shown", counts, freq_weights="n")
    <ContrastResult contrast: 95% interval [0.05617, 0.1438]>
    """
    alpha = check_alpha(alpha)
    check_choice("method", method, ("normal", "exact"))
    check_choice("alternative", alternative, ("two-sided", "greater", "less"))
    table = Table(data)
    weights = None if freq_weights is None else read_weights(freq_weights, table)
    experiment, outcome = read_experiment(formula, table, subset, missing, weights)
    if experiment.covariates:
        raise ValueError(
            f"contrast() takes no covariates: its margin is a worst case that they cannot narrow. "
            f"Take {experiment.covariates.terms} out of the formula."
        )
    ends = read_limits(limits, experiment, outcome)
    if method == "exact" and not (ends == (0, 1) and experiment.binary):
        raise ValueError(
            'method="exact" is for outcomes that can only be 0 or 1. Use method="normal".'
        )
    with showing(progress):
        result = compare(
            experiment,
            table,
            exposure,
            design,
            ends,
            alpha,
            alternative,
            weights,
            exact=method == "exact",
        )
    raise_warnings(result._notes)
    return result


def compare(
    experiment: Experiment,
    table: Table,
    exposure: Exposure | None,
    design: Design | None,
    limits: tuple[float, float],
    alpha: float,
    alternative: str = "two-sided",
    weights: Any = None,
    *,
    exact: bool = False,
) -> ContrastResult:
    assignment = read_design(design, table, experiment, complete() if exposure is None else None)
    mechanism = assignment.randomization
    plain = exposure is None and isinstance(mechanism, Stratified) and mechanism.uniform
    if not plain and exact:
        raise ValueError(f'For method="exact", {PLAIN_ONLY}. Use method="normal".')
    if not plain and weights is not None:
        raise ValueError(f"For freq_weights, {PLAIN_ONLY}. Pass a row for each unit.")
    mapping = build_one(exposure, table)
    if plain and isinstance(mechanism, Stratified):
        comparison = compare_arms(experiment, mechanism, weights, exact)
    else:
        comparison = compare_exposed(experiment, mechanism, mapping)
    if weights is not None and isinstance(mechanism, Stratified) and mechanism.block is not None:
        # The design has counted rows, not the units that they stand for.
        counts = f"{weights[experiment.treated].sum():,.0f} of {weights.sum():,.0f}"
        assignment = replace(assignment, name=f"Complete randomization: {counts} units treated")
    return ContrastResult(
        comparison,
        experiment,
        assignment,
        mapping,
        table.notes,
        table.index,
        alpha=alpha,
        alternative=alternative,
        limits=limits,
    )
