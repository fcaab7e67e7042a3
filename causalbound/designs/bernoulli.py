"""Independent assignment."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from .._messages import Refusal, check_number
from ..inputs.arms import of_arm
from ..inputs.calls import call_text
from ..inputs.tables.table import Table, name_if_any, name_of
from ..inputs.tables.values import numbers
from ..numerics.arrays import Bools
from .arms import check_total, normalized, pick_arms, read_arm_values
from .base import Assignment, Dealt, Design, RandomizationUnits
from .checks import IMPOSSIBLE
from .stratified import Stratified


def bernoulli(p: Any, *, clusters: Any = None) -> Design:
    """Each unit, or each cluster, was treated by a coin of its own.

    Parameters
    ----------
    p
        The chance of treatment: a number, or a column, which may hold 0 and 1 for units that
        were not randomized. For several arms, a dict from each arm's label to its chance, the
        control's too: all numbers, or all columns.
    clusters
        The column, or columns, that label the clusters, if whole clusters were assigned.

    Returns
    -------
    Design

    See Also
    --------
    complete : When the number treated was fixed.

    Examples
    --------
    >>> bernoulli(0.5, clusters="village")
    bernoulli(0.5, clusters='village')
    """
    if isinstance(p, Mapping):
        arms = read_arm_values("p", p)
        if all(not isinstance(x, str) and np.ndim(x) == 0 for x in arms.values()):
            arms = normalized("p", {label: check_number("p", x) for label, x in arms.items()})
        elif not all(isinstance(x, str) or np.ndim(x) for x in arms.values()):
            raise Refusal("Give the arms' chances in p all as numbers, or all as columns.")
        return Bernoulli(None, clusters, arms)
    if not isinstance(p, str) and np.ndim(p) == 0:
        p = check_number("p", p)
        if not 0 < p < 1:
            raise Refusal(f"p={p:g} must be a probability between 0 and 1, such as 0.5.")
    return Bernoulli(p, clusters)


@dataclass(frozen=True, eq=False, repr=False)
class Bernoulli(Design):
    """What `bernoulli` returns."""

    _p: Any
    _clusters: Any
    _arms: dict[Any, Any] | None = None

    def __repr__(self) -> str:
        p: Any = self._p if isinstance(self._p, float) else name_of(self._p)
        if arms := self._arms:
            p = {k: round(x, 4) if isinstance(x, float) else name_of(x) for k, x in arms.items()}
        return call_text("bernoulli", repr(p), clusters=name_if_any(self._clusters))

    def _for_arm(self, label: Any) -> Design:
        if self._arms is None:
            return super()._for_arm(label)
        return Bernoulli(of_arm("p", self._arms, label), self._clusters)

    def _assign(self, table: Table, rng: np.random.Generator) -> Dealt:
        if self._arms is None:
            return super()._assign(table, rng)
        each = [self._for_arm(label)._declare(table) for label in self._arms]
        chances = np.column_stack([arm.mechanism.p for arm in each])
        check_total(chances.sum(axis=1))
        labels = pick_arms(rng.random(len(chances)), chances, [*self._arms])
        return {"treat": labels[each[0].mechanism.cell]}, each[0].notes

    def _declare(self, table: Table) -> Assignment:
        return self._observe(table, None)

    def _observe(self, table: Table, treated: Bools | None) -> Assignment:
        cells = RandomizationUnits(table, self._clusters)
        notes = cells.notes
        if treated is not None:
            cells.treated(treated)
        if isinstance(self._p, float):
            p, chance = np.broadcast_to(self._p, cells.count), f"probability {self._p:.4g}"
        else:
            column = table.argument(self._p, "p")
            remedy = "Give every unit's chance of treatment; 0 and 1 are allowed."
            p = numbers(column, missing=remedy)
            remedy = "Pass probabilities, not percentages."
            column.require((p >= 0) & (p <= 1), "is outside [0, 1]", remedy)
            if treated is not None:
                remedy = "A treated unit needs p above 0, and a control p below 1."
                column.require(p != np.where(treated, 0, 1), IMPOSSIBLE, remedy)
            p = cells.values(p, "p", "A cluster has one chance of treatment.")
            chance = f"each with its own probability ({name_of(self._p)})"
            notes += column.notes
        return Assignment(Stratified(cells.of_row, p), coin_words(cells.noun, chance), notes)


def single_chance(design: Design) -> float | None:
    """Its p, if a design is coins that all have one."""
    return design._p if isinstance(design, Bernoulli) and isinstance(design._p, float) else None


def coin_words(noun: str, chance: str) -> str:
    """The design as a summary states it."""
    return f"Bernoulli: {noun} treated independently, {chance}"
