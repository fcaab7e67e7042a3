"""The null distribution of a statistic, its tails, and the shifts that it does not reject."""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import partial

import numpy as np

from ..numerics.arrays import Bools, Floats
from ..runtime.chunks import slices
from ..runtime.progress import track
from ..runtime.seeds import Seed
from ..runtime.workers import run_batches
from .links import LinksTest
from .nulls import Null
from .statistics import UsersOwn

_TIE = 1e-9
_MOST_LISTED = 1_000_000_000
"""Cells times assignments."""


@dataclass(frozen=True)
class Distribution:
    """The statistic in other assignments."""

    observed: Floats
    values: Floats
    """Assignments by the statistic's columns."""
    chances: Floats | None
    """Of each assignment. ``None`` if they were drawn and not listed."""
    scale: float

    @classmethod
    def of(
        cls, null: Null, treated: Bools, reps: int, seed: Seed, n_jobs: int | None
    ) -> Distribution:
        """List the assignments if they are few, and else draw them. ``treated`` is by row."""
        treated = null.mechanism.by_cell(treated)
        statistic, width = null.statistic, 64 * int(np.clip(2**19 // len(treated), 1, 32))
        observed = statistic(treated[:, None])[0]
        listing = null.mechanism.listing(min(reps, _MOST_LISTED // len(treated)))
        if listing and (listing.assignments == treated[:, None]).all(axis=0).any():
            batches = slices(len(listing.chances), width)
            parts = [statistic(listing.assignments[:, batch]) for batch in batches]
            return cls(observed, np.vstack(parts), listing.chances, statistic.scale)
        batches, draw = slices(reps, width), partial(_batch, seed)
        if isinstance(statistic, UsersOwn) and n_jobs in (None, 1):
            # A user's function may not be safe on threads.
            parts = [draw(null, batch) for batch in track(batches, len(batches), "Draws")]
        else:
            parts = run_batches(draw, null, batches, n_jobs, "Draws")
        return cls(observed, np.vstack(parts), None, statistic.scale)

    @property
    def statistic(self) -> float:
        """As observed."""
        return float(self.observed[0])

    @property
    def shown(self) -> Floats:
        """Values of the statistic that picture its law."""
        return self.values[:, 0].copy()

    @property
    def drawn(self) -> int:
        """The number of assignments that were drawn or listed."""
        return len(self.values)

    @property
    def inverts(self) -> bool:
        """Whether there are ``shifts``."""
        return self.values.shape[1] == 2

    def _with_observed(self) -> tuple[Floats, Floats]:
        if self.chances is not None:
            return self.values, self.chances
        values = np.vstack([self.values, self.observed])
        return values, np.full(len(values), 1 / len(values))

    def _rounding(self, values: Floats) -> float:
        finite = np.abs(values[np.isfinite(values)])
        return _TIE * max(self.scale, float(np.median(finite)) if len(finite) else 0)

    def pvalue(self, alternative: str, at: float | None = None) -> float:
        """The chance of a statistic as extreme as the observed one, or as ``at``."""
        values, chances = self._with_observed()
        at = self.observed[0] if at is None else at
        slack = self._rounding(values[:, 0]) + (_TIE * abs(at) if math.isfinite(at) else 0)
        above = chances[values[:, 0] >= at - slack].sum()
        below = chances[values[:, 0] <= at + slack].sum()
        tail = {"greater": above, "less": below, "two-sided": 2 * min(above, below)}[alternative]
        return min(round(float(tail), 13), 1.0)

    def each_pvalue(self, alternative: str) -> tuple[Floats, Floats]:
        """The p-value that each assignment would have had, and its chance."""
        values, chances = self._with_observed()
        values, order = values[:, 0], np.argsort(values[:, 0])
        slack = self._rounding(values) + _TIE * np.abs(np.nan_to_num(values, posinf=0, neginf=0))
        totals = np.append(0, np.cumsum(chances[order]))
        above = totals[-1] - totals[np.searchsorted(values[order], values - slack)]
        below = totals[np.searchsorted(values[order], values + slack, "right")]
        tails = {"greater": above, "less": below, "two-sided": 2 * np.minimum(above, below)}
        return np.minimum(tails[alternative], 1), chances

    def smallest_pvalue(self, alternative: str) -> float:
        """The least that any assignment could have given."""
        values = self._with_observed()[0][:, 0]
        return min(self.pvalue(alternative, float(end)) for end in (values.min(), values.max()))

    def shifts(self, alpha: float, alternative: str) -> tuple[float, float]:
        """The least and the greatest τ that are not rejected, once τ times the treated share is
        taken from the outcomes. Each assignment passes the observed one at a single τ."""
        values, chances = self._with_observed()
        gap, slope = (values - self.observed).T
        moves = np.abs(slope) > self._rounding(values[:, 1])
        slack = self._rounding(values[:, 0])
        level = alpha / (2 if alternative == "two-sided" else 1)
        crossing = np.divide(gap, slope, out=np.zeros(len(gap)), where=moves)
        points = np.concatenate([[-np.inf], np.unique(crossing[moves]), [np.inf]])

        def up_to(among: Bools, side: int) -> Floats:
            """For each point, the chance of the crossings at or below it (1), or at or above
            (-1)."""
            order = np.argsort(side * crossing[among])
            ends = (side * crossing[among])[order] - _TIE * np.abs(crossing[among][order])
            totals = np.append(0, np.cumsum(chances[among][order]))
            return totals[np.searchsorted(ends, side * points, "right")]

        accepted = np.ones(len(points), bool)
        for sign in {"greater": [1], "less": [-1], "two-sided": [1, -1]}[alternative]:
            always = chances[~moves & (sign * gap >= -slack)].sum()
            falling, rising = moves & (sign * slope < 0), moves & (sign * slope > 0)
            accepted &= always + up_to(falling, 1) + up_to(rising, -1) > level * (1 + _TIE)
        kept = points[accepted]
        return (float(kept[0]), float(kept[-1])) if len(kept) else (math.nan, math.nan)


Reference = Distribution | LinksTest
"""An observed statistic, and the law that it would follow under the null."""


def _batch(seed: Seed, null: Null, draws: slice) -> Floats:
    rng = seed.stream(2, draws.start)
    return null.statistic(null.mechanism.sample(rng, draws.stop - draws.start))
