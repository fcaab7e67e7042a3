"""P-values adjusted for the number of comparisons."""

from __future__ import annotations

from collections.abc import Hashable, Sequence
from typing import NamedTuple

import numpy as np

from ..numerics.arrays import Floats


def holm(pvalues: Floats) -> Floats:
    """Holm's step-down correction. NaN is no test, and stays NaN."""
    order = np.argsort(pvalues)[: np.count_nonzero(~np.isnan(pvalues))]
    adjusted = np.full(len(pvalues), np.nan)
    adjusted[order] = np.maximum.accumulate(pvalues[order] * np.arange(len(order), 0, -1))
    return np.minimum(adjusted, 1)


class Redrawn(NamedTuple):
    """A randomization test's p-value, and the one that each other assignment would have had."""

    family: Hashable
    """Tests of one family saw the same assignments."""
    pvalue: float
    others: Floats
    chances: Floats


def westfall_young(tests: Sequence[Redrawn]) -> Floats:
    """Westfall and Young's step-down correction within each family, which gains from outcomes that
    go together, and Bonferroni's among the families that are left at each step."""
    left, adjusted, so_far = sorted(range(len(tests)), key=lambda k: tests[k].pvalue), {}, 0.0
    while left:
        steps = {}
        for family in {tests[k].family for k in left}:
            first, *rest = (k for k in left if tests[k].family == family)
            least = np.min([tests[k].others for k in (first, *rest)], axis=0)
            chance = tests[first].chances[least <= tests[first].pvalue + 1e-12].sum()
            steps[first] = max(float(chance), tests[first].pvalue)
        done = min(steps, key=lambda k: (steps[k], k))
        adjusted[done] = so_far = min(max(so_far, steps[done] * len(steps)), 1)
        left.remove(done)
    return np.round([adjusted[k] for k in range(len(tests))], 13)
