"""Whether a shared regression has changed whose effects an estimate is about.

It counts a category by how evenly its units fell among the levels, and not by their number.
"""

from __future__ import annotations

import numpy as np

from .._messages import Note, count
from ..numerics.arrays import Floats, Ints, dot
from ..variances.comparison import Linear
from .estimate import Estimate
from .weighting import OfUnits

_FAR = 2.5
"""Standard errors, of the noisier of two estimates."""
_MANY_IDLE = 0.2


def leaning_notes(
    estimate: Estimate, weighting: OfUnits, y: Floats, category: Ints | None
) -> list[Note]:
    """For a comparison of the outcomes ``y``. They and the ``category`` are by position."""
    first, second = (Linear.mean(side.units, side.a) for side in weighting.sides)
    plain = first.plus(second, -1)
    gap = dot(plain.a, y[plain.units]) - weighting.value(y)
    far = abs(gap) > _FAR * estimate.se
    if far and (variance := weighting.variance.of_sum([(1, plain, y)])):
        far = gap**2 > _FAR**2 * variance.value
    idle = 0 if category is None else _idle(weighting, category)
    text = ""
    if idle:
        text = (
            f"Of the {count(len(plain.a), 'unit')} compared, {idle:,} count for nothing, as their "
            "category has no one to compare them with. "
        )
    if far:
        text += (
            f"Without covariates the estimate is {estimate.value + gap:.3g}, over {_FAR} standard "
            "errors away. "
        )
    doubt = far or idle > _MANY_IDLE * len(plain.a)
    if doubt:
        text += (
            "The categories count unevenly, which biases the estimate if effects differ between "
            "them. If they may, merge the small categories, or take them out of the formula."
        )
    return [Note(text.strip(), "uneven_categories", doubt=doubt, cause="leaning")] if text else []


def _idle(weighting: OfUnits, category: Ints) -> int:
    """The units whose category has no weight at their level."""
    linear, idle = weighting.variance.linear, 0
    a = np.bincount(linear.units, linear.a, len(category))
    for side in weighting.sides:
        totals = np.abs(np.bincount(category[side.units], a[side.units]))
        idle += int((totals[category[side.units]] < 1e-12).sum())
    return idle
