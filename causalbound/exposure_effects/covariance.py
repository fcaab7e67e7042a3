"""The covariance of a result's comparisons, and tests of their sums. See docs/derivations.md."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import replace
from itertools import combinations

import numpy as np

from .._messages import Note, Refusal, show
from ..numerics.arrays import Floats
from ..results.estimator import Estimator
from ..results.hypotheses import read_hypothesis
from .estimate import Estimate
from .weighting import NO_SPREAD

_OWN = 0.9
"""A sum's standard error is at least this share of the one that it would get as a row of its own.
In a small study the covariance, which is made from pairs of rows, can give much less."""
_SAME_UNITS = 0.9
"""The share of one row's units that another needs, for their sum to pass with no warning."""


def covariance(estimator: Estimator[Estimate], terms: Sequence[Estimate]) -> Floats:
    """From the variance of each two rows' difference. A row with no standard error has NaN."""

    def variance(*parts: tuple[float, Estimate]) -> float:
        found = estimator.combine(parts)
        return 0.0 if found.failure == NO_SPREAD else found.se**2

    se = np.array([term.se for term in terms])
    usable = [term for term in terms if term.se > 0]
    loadings = _loadings(usable)
    basis = np.flatnonzero(loadings.any(axis=0))
    inner = np.zeros(loadings.shape)
    inner[basis, basis] = [variance((1, usable[k])) for k in basis]
    for i, j in combinations(basis, 2):
        # A row for compliers has the weights of its direct effect, which a difference would cancel.
        sign = 1 if "complier" in (usable[i].kind, usable[j].kind) else -1
        both = variance((1, usable[i]), (sign, usable[j]))
        inner[i, j] = inner[j, i] = sign * (both - inner[i, i] - inner[j, j]) / 2
    correlation = _standardized(loadings @ inner @ loadings.T)
    if np.isfinite(correlation).all():
        roots, vectors = np.linalg.eigh(correlation)
        correlation = _standardized(vectors * np.maximum(roots, 0) @ vectors.T)
    whole = np.full((len(se), len(se)), np.nan)
    whole[np.ix_(se > 0, se > 0)] = (correlation + correlation.T) / 2
    np.fill_diagonal(whole, 1)
    return whole * np.outer(se, se)


def _loadings(terms: list[Estimate]) -> Floats:
    """Each row as a sum of rows: itself, or the difference of two that share a reference level."""
    loadings = np.eye(len(terms))
    row_of = {term.levels: k for k, term in enumerate(terms) if term.kind != "complier"}
    for (first, second), k in row_of.items():
        base = terms[0].levels[1]
        i, j = row_of.get((first, base)), row_of.get((second, base))
        if i is not None and j is not None:
            gap = terms[i].value - terms[j].value - terms[k].value
            if abs(gap) < 1e-7 * terms[k].se:
                loadings[k, [k, i, j]] = 0, 1, -1
    return loadings


def _standardized(matrix: Floats) -> Floats:
    return matrix / np.sqrt(np.outer(np.diag(matrix), np.diag(matrix)))


def tested_sum(
    hypothesis: str, estimator: Estimator[Estimate], terms: Sequence[Estimate], matrix: Floats
) -> tuple[Estimate, list[Note]]:
    """A sum of rows, with its error from their covariance and its own degrees of freedom."""
    weights, null = read_hypothesis(hypothesis, [term.label for term in terms])
    at = np.flatnonzero(weights).tolist()
    parts = [(float(weights[k]), terms[k]) for k in at]
    if others := [term.label for _, term in parts if term.failure or not term.is_student]:
        raise Refusal(
            f"A t test needs a standard error that gives the interval, and {show(others[0])} "
            "has none. Test the other rows, and read this one's own interval, if it has one."
        )
    found = estimator.combine(parts)
    variance = weights[at] @ matrix[np.ix_(at, at)] @ weights[at]
    if found.failure or not variance > 0:
        raise Refusal(
            f"{show(hypothesis)} has no standard error: its rows cancel, or they rest on too few "
            "units or clusters. Test another sum, or use wider levels."
        )
    sizes, notes = [term.nobs for _, term in parts], []
    if min(sizes) < max(sizes):
        text = (
            f"The rows of {show(hypothesis)} are about different units, from {min(sizes):,} to "
            f"{max(sizes):,} of them, so their sum is no one group's effect. Compare two levels "
            "directly, or pass as subset= the units that can reach them all."
        )
        notes.append(Note(text, "unlike_rows", doubt=min(sizes) < _SAME_UNITS * max(sizes)))
    value = math.fsum(weight * term.value for weight, term in parts)
    found = replace(
        found, value=value, se=max(math.sqrt(variance), _OWN * found.se), nobs=max(sizes)
    )
    return replace(found, label=hypothesis, null=null), notes
