"""One regression for all levels, with an intercept for each block that they share.

A regression within each level cannot take the blocks as covariates unless every block has several
units at every level. In pairs, or with an exposure, few do.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from .._arrays import Bools, Floats, Ints
from .._regression import Regression, block_columns, cross, standardized, times
from ..probabilities.comparison import Linear


@dataclass(frozen=True)
class BlockIntercepts:
    """Arrays are by position."""

    block: Ints
    others: Floats
    """The covariates that vary within blocks."""

    @classmethod
    def find(cls, covariates: Floats, block: Ints, used: Bools) -> BlockIntercepts | None:
        """``None`` unless the covariates tell every block from the others, as ``C(block)`` does."""
        constant = block_columns(covariates[used], block[used])
        return None if constant is None else cls(block, covariates[:, ~constant])

    def covered_by(self, units: Ints, kept: Bools) -> bool:
        """Whether these units are in every block that the ``kept`` ones are in."""
        return len(np.unique(self.block[units])) == len(np.unique(self.block[kept]))

    def linear(
        self, sides: list[Ints], shares: list[Floats], compared: int, kept: Bools, weight: Floats
    ) -> Linear | None:
        """The mean of the first level, or the first less the second if two are ``compared``. The
        other levels' units help to fix the intercepts. ``None`` if no chain of blocks joins the
        two."""
        units, weight = np.concatenate(sides), weight[kept] / weight[kept].sum()
        level = np.repeat(np.arange(len(sides)), list(map(len, sides)))
        blocks = np.unique(self.block[units])
        x, place = standardized(self.others[kept])[0], np.cumsum(kept) - 1
        x = (x - cross(x, weight))[place[units]]
        at_level = level[:, None] == np.arange(len(sides))
        slopes = (at_level[:, :, None] * x[:, None, :]).reshape(len(units), -1)
        design = np.hstack([self.block[units, None] == blocks, at_level, slopes]) * 1.0
        fit = Regression.of(design, np.concatenate(shares))
        # What the weights must add up to in each column, to stand for the kept units at the level.
        sizes = np.bincount(self.block[kept], weight, blocks.max() + 1)[blocks]
        wanted = np.zeros(design.shape[1])
        wanted[len(blocks) : len(blocks) + compared] = (1, -1)[:compared]
        total = 1 if compared == 1 else 0
        wanted[: len(blocks)] = total * sizes / sizes.sum()
        a = times(fit.v, np.append(total, (wanted - total * fit.origin)[fit.kept]))
        joined = slice(len(blocks) + len(sides))
        if np.abs(cross(design[:, joined], a) - wanted[joined]).max() > 1e-6:
            return None
        return Linear(units, a, fit.u, fit.v)
