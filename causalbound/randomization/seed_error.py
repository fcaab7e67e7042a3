"""How far the seed moves a focal test's p-value, by picking the focal units."""

from __future__ import annotations

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass

import numpy as np

from ..numerics.arrays import Bools
from ..runtime.seeds import Seed
from .distribution import Distribution, Reference
from .nulls import NothingToRedraw, Null

_DRAWS = 499


@dataclass(frozen=True)
class OtherSeeds:
    """``null`` makes the test's null from a random stream; ``treated`` is by row."""

    null: Callable[[np.random.Generator], Null]
    treated: Bools
    seed: Seed

    def variance(self, pvalue: float, alternative: str) -> float:
        """Of the p-value over other choices of focal units, net of the noise of their few draws."""
        found, noise = [pvalue], 0.0
        for number in range(int(np.clip(200_000 // len(self.treated), 2, 12))):
            with suppress(NothingToRedraw):
                null = self.null(self.seed.stream(3, 1 + number))
                distribution = Distribution.of(null, self.treated, _DRAWS, self.seed, 1)
                found.append(distribution.pvalue(alternative))
                noise += draw_variance(distribution, found[-1], alternative)
        return max(float(np.var(found, ddof=len(found) > 1)) - noise / len(found), 0)


def draw_variance(reference: Reference, pvalue: float, alternative: str) -> float:
    """What a p-value owes to the luck of the redraws."""
    if reference.chances is not None or not reference.drawn:
        return 0.0
    return pvalue * ((2 if alternative == "two-sided" else 1) - pvalue) / reference.drawn
