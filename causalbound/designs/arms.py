"""Designs with several arms, as two-armed ones: an arm against the rest, or two arms given where
the others fell."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from .._messages import Refusal, first_few, show
from ..inputs.calls import as_typed
from ..inputs.tables.identity import label_key, locate, plain_label
from ..numerics.arrays import Bools, Floats
from .sampling import in_order_of_luck
from .stratified import Stratified, by_block

_ROUNDED = 0.0101
"""How far from 1 shares may add up, as with 0.33 for a third."""


def read_arm_values(name: str, given: Mapping[Any, Any]) -> dict[Any, Any]:
    """A dict from each arm's label to its share or chance, with the labels checked."""
    values = {plain_label(label): value for label, value in given.items()}
    if len(set(map(label_key, values))) < max(len(given), 2):
        raise Refusal(
            f"{name} must name two or more different arms, the control too, not {show(given)}."
        )
    return values


def normalized(name: str, values: dict[Any, float]) -> dict[Any, float]:
    """Shares of the arms, which must be above 0 and add up to 1 but for rounding."""
    total = sum(values.values())
    if min(values.values()) <= 0 or abs(total - 1) > _ROUNDED:
        raise Refusal(
            f"{as_typed(f'{name}={show(values)}')} must give every arm, the control too, a share "
            f"above 0, and they must add up to 1, not {total:g}."
        )
    return {label: value / total for label, value in values.items()}


def check_total(totals: Floats) -> None:
    """Each unit's chances of the arms must add up to 1."""
    if (off := np.abs(totals - 1)).max() > _ROUNDED:
        raise Refusal(
            f"The arms' chances in p add up to {totals[off.argmax()]:g} for some units, not 1. "
            "Give the chance of every arm, the control too."
        )


def check_labels(design: object, declared: list[Any], found: list[Any]) -> None:
    """The arms that a design names must be those of the data."""
    name = as_typed(repr(design))

    def unmatched(labels: list[Any], others: list[Any]) -> str:
        matched = set(locate(others, labels, name))
        odd = [label for k, label in enumerate(labels) if k not in matched]
        return first_few(odd, len(odd))

    if odd := unmatched(found, declared):
        raise Refusal(f"The arm {odd} is in the data but not in {name}. Give every arm its share.")
    if odd := unmatched(declared, found):
        raise Refusal(
            f"The arm {odd} is in no row of the data, but is in {name}. Pass all the rows that "
            "were assigned, and pick the arms to compare with arms=."
        )


def pick_arms(luck: Floats, chances: Floats, labels: list[Any]) -> Any:
    """For each uniform number, the label in whose stretch of the ``chances`` it falls."""
    code = (luck[:, None] >= np.cumsum(chances, axis=-1)[..., :-1]).sum(axis=1)
    kinds = {type(label) for label in labels}
    return np.array(labels, None if kinds in ({int}, {float}) else object)[code]


@dataclass(frozen=True)
class ArmMechanisms:
    """For each arm of a trial, the mechanism in which it is the treatment and no other is. All
    have the same cells and blocks."""

    each: list[Stratified]
    arm: int
    control: int

    @property
    def either(self) -> Stratified:
        """For a variance: one in which a cell is random if it is so for either of the two arms."""
        arm, control = self.each[self.arm], self.each[self.control]
        return replace(arm, p=np.where(arm.random, arm.p, control.p))

    def between(self, first: int, second: int, others: Bools) -> Stratified:
        """The first arm against the second, given the rows that got ``others``, whose chance is
        then 0."""
        one, other = self.each[first], self.each[second]
        held, total = one.by_cell(others), one.p + other.p
        if one.block is None or one.block_treated is None:
            p = np.divide(one.p, total, np.zeros(len(held)), where=~held & (total > 0))
            pair = Stratified(one.cell, p)
        else:
            counts = np.append(one.block_treated, 0)
            block = np.where(held, len(counts) - 1, one.block)
            present, block = np.unique(block, return_inverse=True)
            pair = Stratified.with_counts(*by_block(one.cell, block), counts[present])
        chance = np.ones(len(held))
        chance[pair.cell] = total[one.cell]
        if not pair.random.any() or np.ptp(chance[pair.random]) < 1e-9:
            return pair
        return replace(pair, stands_for=1 / np.where(pair.random, chance, 1))

    def draw(self, rng: np.random.Generator) -> tuple[Bools, Bools]:
        """By row: who gets the arm, and who gets the control."""
        arm, control = self.each[self.arm], self.each[self.control]
        treated = arm.draw(rng)
        free = ~arm.by_cell(treated)
        if arm.block is None or control.block_treated is None:
            chance = np.divide(control.p, 1 - arm.p, np.zeros(len(free)), where=arm.p < 1)
            return treated, (free & (rng.random(len(free)) < chance))[arm.cell]
        chosen = np.zeros(len(free), bool)
        chosen[free] = in_order_of_luck(rng, arm.block[free], control.block_treated)
        return treated, chosen[arm.cell]


def without_rows(mechanism: Stratified, kept: Bools) -> Stratified:
    """Among the ``kept`` rows. The others make up whole cells that are never treated."""
    cells, cell = np.unique(mechanism.cell[kept], return_inverse=True)
    stands_for = None if mechanism.stands_for is None else mechanism.stands_for[cells]
    if mechanism.block is None or mechanism.block_treated is None:
        return Stratified(cell, mechanism.p[cells], stands_for=stands_for)
    present, block = np.unique(mechanism.block[cells], return_inverse=True)
    fixed = Stratified.with_counts(cell, block, mechanism.block_treated[present])
    return replace(fixed, stands_for=stands_for)
