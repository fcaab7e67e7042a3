"""A level's mean, or the difference between two, with its standard error. See
docs/derivations.md."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from scipy.linalg import block_diag
from scipy.special import stdtr, stdtrit

from .._messages import Note
from ..checks.exposed import effective_count
from ..designs.mechanism import Mechanism, Strata
from ..designs.stratified import SMALL_BLOCK
from ..inputs.experiment import Experiment
from ..numerics.arrays import Bools, Floats, Ints, dot, take
from ..numerics.regression import Regression, block_columns, cross, standardized
from ..variances.comparison import Comparisons, Linear
from ..variances.overlap import Overlap
from .levels import BySaturation, Level, Levels
from .shared_fit import shared_fit

SELDOM = 20
"""A unit is left out if its chance of a level is under that level's mean over this."""
_UNEVEN = 0.1
_BLOCKS_LEFT_OUT = (
    "The blocks were left out of the covariates: with small blocks of uneven clusters, they would "
    "change whose effects count most. The standard errors allow for the blocks all the same."
)
_BLOCKS_LEAN = (
    "With small blocks of uneven clusters among the covariates, the estimates give the larger "
    "clusters too little weight. If effects may vary with a cluster's size, take the blocks out of "
    "the formula."
)


@dataclass(frozen=True)
class Estimate:
    """A level's mean or a comparison, with what bears on trusting it."""

    levels: tuple[Level, ...]
    nobs: int
    """The units that it is about: those for which every level is a real possibility."""
    seen: tuple[int, ...] = ()
    """How many of them were at each level."""
    value: float = math.nan
    se: float = math.nan
    df: float = math.nan
    failure: str = ""
    """Why there is no interval, if there is none."""
    remedy: str = ""
    effective: tuple[float, ...] = ()
    """For each level, the effective number of units or clusters."""
    lacking: int = 0
    """Clusters that were left out for having no one in an arm."""
    shared: bool = False
    """Whether the levels share one regression."""

    @property
    def pvalue(self) -> float:
        return 2 * float(stdtr(self.df, -abs(self.value) / self.se))

    def interval(self, alpha: float) -> tuple[float, float]:
        margin = -float(stdtrit(self.df, alpha / 2)) * self.se
        return self.value - margin, self.value + margin


class Draw(NamedTuple):
    """By position."""

    treated: Bools
    place: Ints
    outcome: Floats


class LevelEstimator:
    """All that does not depend on the draw. ``cluster`` is by row, and ``average`` says whether
    each cluster or each unit counts the same."""

    def __init__(
        self,
        levels: Levels,
        experiment: Experiment,
        mechanism: Mechanism,
        method: str,
        average: str,
        cluster: Ints | None,
    ) -> None:
        order = levels.hoods.order
        self.levels, self._method, self._mechanism = levels, method, mechanism
        self.subset: Bools = take(experiment.subset, order)
        self.covariates = experiment.covariates.values[order] if experiment.covariates else None
        self._cluster = None if cluster is None else cluster[order]
        self.weight = np.broadcast_to(1.0, len(order))
        if average == "clusters" and self._cluster is not None:
            self.weight = 1 / np.maximum(np.bincount(self._cluster, self.subset), 1)[self._cluster]
        self._possible = {
            level: self.subset
            & (prob > 0)
            & (prob * SELDOM * (1 + 1e-9) >= prob[self.subset].mean())
            for level, prob in levels.prob.items()
        }
        self._comparisons = Comparisons(levels.hoods, levels.rule, mechanism)
        self.notes: list[Note] = []
        self._small_blocks = False
        if self.covariates is not None and (strata := mechanism.strata):
            self._read_blocks(self.covariates, strata)

    def _read_blocks(self, covariates: Floats, strata: Strata) -> None:
        """Small blocks among the covariates would fit the whole of a part that the variance takes
        as one. If their clusters are uneven, they would also change whose effects count most."""
        lot = strata.lot[self._mechanism.cell[self.levels.hoods.order]][self.subset]
        columns = block_columns(covariates[self.subset], strata.block[lot])
        sizes, weights = np.bincount(strata.block), np.bincount(lot, self.weight[self.subset])
        if columns is None:
            return
        if strata.level is None:
            fewest = np.bincount(strata.block, np.minimum(self._mechanism.p, 1 - self._mechanism.p))
        else:
            fewest = sizes / (strata.level.max() + 1)
        lone = bool(((fewest > 0) & (fewest < 1.5)).any())
        small = lone or bool((sizes <= SMALL_BLOCK).any())
        self._small_blocks = lone if self._comparisons.strata else small
        present = weights[weights > 0]
        if not small or self._cluster is None or present.std() < _UNEVEN * present.mean():
            return
        if self._comparisons.strata:
            self.covariates = None if columns.all() else covariates[:, ~columns]
            self._small_blocks = False
            self.notes.append(Note(_BLOCKS_LEFT_OUT, doubt=False))
        else:
            self.notes.append(Note(_BLOCKS_LEAN))

    @property
    def blocks(self) -> Ints | None:
        """By position, if the variance is taken within them."""
        strata, order = self._comparisons.strata, self.levels.hoods.order
        return None if strata is None else strata.block[strata.lot[self._mechanism.cell[order]]]

    @property
    def overlap(self) -> Overlap:
        return self._comparisons.overlap

    def draw(self, treated: Bools, outcome: Floats, saturation: Floats | None = None) -> Draw:
        """From arrays by row."""
        order = self.levels.hoods.order
        treated = take(treated, order)
        return Draw(treated, self.levels.classify(treated, saturation), take(outcome, order))

    def kept(self, *levels: Level) -> Bools:
        return np.logical_and.reduce([self._possible[level] for level in levels])

    def common(self, levels: list[Level]) -> tuple[list[Level], Bools]:
        """The units that have a real chance of all these levels. A level is passed over if it would
        leave fewer than a tenth of those of the widest."""
        widest, *others = sorted(levels, key=lambda level: -self._possible[level].sum())
        chosen, units = {widest}, self._possible[widest]
        for level in others:
            if 10 * (units & self._possible[level]).sum() >= self._possible[widest].sum():
                chosen, units = chosen | {level}, units & self._possible[level]
        return [level for level in levels if level in chosen], units

    def estimate(self, draw: Draw, *levels: Level, among: Bools | None = None) -> Estimate:
        """The mean of one level, or the first less the second. It is about the units that had a
        real chance of each, or those ``among`` them."""
        kept = self.kept(*levels) if among is None else among
        sides = [self._at(draw, level, kept) for level in levels]
        start = Estimate(levels, int(kept.sum()), tuple(map(len, sides)))
        if self._by_cluster:
            sides, lacking = self._with_every_arm(draw, kept, levels, sides)
            start = replace(start, lacking=lacking)
        for level, units in zip(levels, sides, strict=True):
            if len(units) == 0:
                return replace(
                    start, failure=f"no unit is at {name(level)}", remedy=self._more_units
                )
        shares = [self._share(level, at, kept) for level, at in zip(levels, sides, strict=True)]
        groupings = [] if self._cluster is None else [self._cluster]
        effective = tuple(
            effective_count(1 / s, at, *groupings) for s, at in zip(shares, sides, strict=True)
        )
        too_few = (self._too_few(level, at) for level, at in zip(levels, sides, strict=True))
        start = replace(start, effective=effective)
        if why := next(filter(None, too_few), ""):
            start = replace(start, failure=why, remedy=self._more_units)
        plain = self.covariates is None and not self._comparisons.strata
        if self._by_cluster and plain and not start.failure:
            return self._of_cluster_means(start, draw, sides, shares)
        return self._of_units(start, draw, kept, sides, shares)

    @property
    def _more_units(self) -> str:
        if len(self.levels.values) == 1 or isinstance(self.levels, BySaturation):
            return "Report the estimate alone, if there is one, or use randomization_test()."
        return "Use fewer or wider levels, or smaller neighborhoods."

    @property
    def _by_cluster(self) -> bool:
        return isinstance(self.levels, BySaturation) and self._method == "hajek"

    def _at(self, draw: Draw, level: Level, kept: Bools) -> Ints:
        own, value = level
        there = kept & (draw.place == self.levels.values.index(value))
        return np.flatnonzero(there if own is None else there & (draw.treated == own))

    def _too_few(self, level: Level, units: Ints) -> str:
        """Why a level's units can give no variance, if they cannot."""
        if len(units) == 1:
            return f"only one unit is at {name(level)}"
        if not self.overlap.is_one_clump(units):
            return ""
        mechanism, strata = self._mechanism, self._mechanism.strata
        cells = mechanism.cell[self.levels.hoods.order[units]]
        lots = cells if strata is None else strata.lot[cells]
        if np.ptp(lots) == 0:
            return f"the units at {name(level)} all depend on one cluster"
        if strata is not None and len(strata.block) <= SMALL_BLOCK:
            noun = "units" if self._cluster is None else "clusters"
            return (
                f"only {len(strata.block)} {noun} were randomized, and they can be assigned in too "
                "few ways for any difference to be unlikely"
            )
        if self._comparisons.strata:
            return ""
        return f"the units at {name(level)} all depend on one cluster, small block or neighbor"

    def _with_every_arm(
        self, draw: Draw, kept: Bools, levels: tuple[Level, ...], sides: list[Ints]
    ) -> tuple[list[Ints], int]:
        """Two arms of one saturation are compared within the clusters that have both."""
        assert self._cluster is not None
        cluster, n = self._cluster, self._cluster.max() + 1
        has = [np.bincount(cluster[units], minlength=n) > 0 for units in sides]
        if len({value for _, value in levels}) == 1:
            has = [np.logical_and.reduce(has)] * len(has)
        dealt = np.isin(draw.place, [self.levels.values.index(value) for _, value in levels])
        lacking = (np.bincount(cluster[kept & dealt], minlength=n) > 0) & ~np.logical_or.reduce(has)
        return [units[ok[cluster[units]]] for units, ok in zip(sides, has, strict=True)], int(
            lacking.sum()
        )

    def _share(self, level: Level, units: Ints, kept: Bools) -> Floats:
        """One over each unit's weight. In two stages, the share of its cluster that did come out
        in its arm stands in for the chance of that."""
        if not self._by_cluster or self._cluster is None:
            return self.levels.prob[level][units] / self.weight[units]
        at = self._cluster[units]
        in_arm = np.bincount(at)[at] / np.bincount(self._cluster, kept)[at]
        return self.levels.prob[None, level[1]][units] * in_arm / self.weight[units]

    def _of_units(
        self, start: Estimate, draw: Draw, kept: Bools, sides: list[Ints], shares: list[Floats]
    ) -> Estimate:
        start, linear = self._linear(start, draw, kept, sides, shares)
        if linear is None:
            return start
        y, a = draw.outcome[linear.units], linear.a
        start = replace(start, value=dot(a, y))
        if start.failure:
            return start
        dealt = draw.place if isinstance(self.levels, BySaturation) else None
        variance = self._comparisons.variance(linear, y, draw.treated, dealt)
        if variance is None:
            why = "nearly all its units depend on the same few clusters or neighbors"
            if self.covariates is None:
                return replace(start, failure=why, remedy=self._more_units)
            why += ", or the covariates leave no degrees of freedom"
            return replace(start, failure=why, remedy="Use fewer covariates.")
        return _finished(start, start.value, *variance, dot(a * y, a * y))

    def _linear(
        self, start: Estimate, draw: Draw, kept: Bools, sides: list[Ints], shares: list[Floats]
    ) -> tuple[Estimate, Linear | None]:
        """The estimate's weights, and what was learned in finding them."""
        units = np.concatenate(sides)
        if self._method == "ht":
            parts = [1 / share / self.weight[kept].sum() for share in shares]
            u = v = np.zeros((len(units), 0))
        else:
            x = self._centered(kept)
            fits = [
                Regression.of(x(units), share)
                for units, share in zip(sides, shares, strict=True)
                if not self._small_blocks
            ]
            if self.covariates is not None and not (fits and all(map(_is_whole, fits))):
                return self._shared(start, draw, kept, sides, shares, x)
            parts = [fit.a for fit in fits]
            u, v = block_diag(*(f.u for f in fits)), block_diag(*(f.v for f in fits))
        a = np.concatenate([sign * part for sign, part in zip((1, -1), parts, strict=False)])
        return start, Linear(units, a, u, v)

    def _centered(self, kept: Bools) -> Callable[[Ints], Floats]:
        """From units to their covariates, which have mean 0 over those ``kept``."""
        if self.covariates is None:
            return lambda units: np.zeros((len(units), 0))
        x, weight = standardized(self.covariates[kept])[0], self.weight[kept]
        x, place = x - cross(x, weight / weight.sum()), np.cumsum(kept) - 1
        return lambda units: x[place[units]]

    def _shared(
        self,
        start: Estimate,
        draw: Draw,
        kept: Bools,
        sides: list[Ints],
        shares: list[Floats],
        x: Callable[[Ints], Floats],
    ) -> tuple[Estimate, Linear | None]:
        sides, shares, whole_clusters = list(sides), list(shares), start.levels[0][0] is None
        for level in self.levels.prob:
            units = self._at(draw, level, kept & self._possible[level])
            if level not in start.levels and (level[0] is None) == whole_clusters and len(units):
                sides.append(units)
                shares.append(self._share(level, units, kept))
        linear = shared_fit(sides, shares, x(np.concatenate(sides)), len(start.levels))
        if linear is None:
            why, remedy = "the covariates tell its levels apart", "Use fewer covariates."
            return replace(start, failure=why, remedy=remedy), None
        return replace(start, shared=True), linear

    def _of_cluster_means(
        self, start: Estimate, draw: Draw, sides: list[Ints], shares: list[Floats]
    ) -> Estimate:
        """Hudgens and Halloran's: s²/C for each saturation, with Welch's degrees of freedom."""
        assert self._cluster is not None
        n, value, scale = self._cluster.max() + 1, 0.0, 0.0
        terms: dict[float, Floats] = {}
        counts = {}
        for sign, (_, saturation), units, share in zip(
            (1, -1), start.levels, sides, shares, strict=False
        ):
            a, y, at = 1 / share / (1 / share).sum(), draw.outcome[units], self._cluster[units]
            value, scale = value + sign * dot(a, y), scale + dot(a * y, a * y)
            terms[saturation] = terms.get(saturation, 0) + sign * np.bincount(
                at, a * (y - dot(a, y)), n
            )
            counts[saturation] = len(np.unique(at))
        c = np.array(list(counts.values()))
        parts = np.array([dot(each, each) for each in terms.values()]) * c / (c - 1)
        df = parts.sum() ** 2 / max((parts**2 / (c - 1)).sum(), 1e-300)
        return _finished(start, value, parts.sum(), df, scale)


def _is_whole(fit: Regression) -> bool:
    """Whether a level's own regression can use every covariate, with units to spare."""
    return bool(fit.kept.all()) and fit.u.shape[1] < len(fit.u)


def _finished(start: Estimate, value: float, variance: float, df: float, scale: float) -> Estimate:
    if not variance > 1e-24 * scale:
        why, remedy = "the outcomes do not vary within its levels", "Use randomization_test()."
        return replace(start, value=value, failure=why, remedy=remedy)
    return replace(start, value=value, se=math.sqrt(variance), df=max(df, 1))


def name(level: Level) -> str:
    own, value = level
    shown = repr(value) if isinstance(value, str) else f"{value:g}"
    return f"saturation {shown}" if own is None else f"({own}, {shown})"
