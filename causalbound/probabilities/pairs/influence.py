"""A ceiling on how much two units' exposures depend on each other, with no visit to the pairs.

Share the variance of Zᵢ/πᵢ out among the independent cells that it depends on, sᵢₖ² to cell k. With
Shapley's shares, |ℓᵢⱼ − 1| ≤ Σₖ sᵢₖsⱼₖ by the Cauchy–Schwarz inequality. These shares are close to
his: the own cell gets its part and half of what it does jointly with the others, who divide the
rest by their numbers of members. See docs/derivations.md.
"""

from __future__ import annotations

import numpy as np

from ...numerics.arrays import Bools, Floats, Ints, Sparse
from ..model import ExposureModel
from .dependent_pairs import regrouped


def root_shares(
    prob: Floats, p: Floats | float, inside: Floats | float, outside: Floats, own_values: list[int]
) -> tuple[Floats, Floats]:
    """sᵢₖ, as a factor on the root of the members in cell k, and what the own cell gets besides.

    The own cell has the chance ``p``; ``inside`` and ``outside`` count the members in it and not.
    """
    own_part = others_part = whole = 1 / prob - 1
    if len(own_values) == 1:
        alone = np.minimum(1 / np.maximum(p if own_values[0] else 1 - p, prob) - 1, whole)
        own_part = np.where(outside > 0, (whole + alone - (whole - alone) / (1 + alone)) / 2, whole)
        others_part = np.maximum(whole - own_part, 0)
    each = np.sqrt(others_part / np.maximum(outside, 1)) * (outside > 0)
    return each, np.sqrt(own_part) - each * np.sqrt(inside)


class Influence:
    """Bounds sums of |ℓᵢⱼ − 1| over pairs, in time that is linear in the memberships."""

    def __init__(self, model: ExposureModel, units: Bools) -> None:
        (weights, own, event), mechanism = model.reach(), model.mechanism
        linked, p = mechanism.linked, mechanism.p[0 if mechanism.uniform else own]
        weights, self._own = regrouped(weights, linked), own if linked is None else linked[own]
        self._at = np.flatnonzero(units) if event is None else event[units]
        prob = np.ones(len(own))
        prob[self._at] = model.prob[units]
        inside: Floats | float
        if weights.dtype == bool:
            data, inside, outside = np.ones(weights.nnz), 1.0, np.diff(weights.indptr) - 1.0
        else:
            at = np.flatnonzero(weights.indices == np.repeat(self._own, np.diff(weights.indptr)))
            rows = np.searchsorted(weights.indptr, at, "right") - 1
            inside = np.bincount(rows, weights.data[at], len(own))
            single = weights.data.max(initial=1) == 1
            outside = (np.diff(weights.indptr) if single else weights.sum(axis=1)) - inside
            data = np.ones(weights.nnz) if single else np.sqrt(weights.data)
        self._roots = Sparse((data, weights.indices, weights.indptr), shape=weights.shape)
        self._variance = 1 / prob - 1
        self._each, self._extra = root_shares(prob, p, inside, outside, model.rule.own_values)

    def around(self, chosen: Ints) -> Bools:
        """The units that share a cell with any of the chosen."""
        cells = np.zeros(self._roots.shape[1])
        cells[self._roots[self._at[chosen]].indices] = 1
        return (self._roots @ cells > 0)[self._at]

    def times(self, values: Floats) -> Floats:
        """About the most that Σⱼ |ℓᵢⱼ − 1|·valuesⱼ can be, j = i included, for values of 0 or
        more."""
        pooled = np.bincount(self._at, values, len(self._own))
        by_cell = self._roots.T @ (self._each * pooled)
        by_cell += np.bincount(self._own, self._extra * pooled, len(by_cell))
        total = self._each * (self._roots @ by_cell) + self._extra * by_cell[self._own]
        return np.maximum(total, self._variance * pooled)[self._at]
