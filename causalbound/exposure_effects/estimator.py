"""Weighting the units of one level, or of two, in a draw. See docs/derivations.md."""

from __future__ import annotations

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from .._messages import Note
from ..checks.exposed import effective_count
from ..designs.mechanism import Mechanism, Strata
from ..designs.stratified import SMALL_BLOCK
from ..inputs.experiment import Experiment
from ..numerics.arrays import Bools, Floats, Ints, take
from ..numerics.regression import block_columns, whole_blocks
from ..variances.comparison import Comparisons, DrawVariance, Linear
from ..variances.overlap import Overlap
from .estimate import SELDOM, Estimate, name
from .fits import LevelFits
from .levels import BySaturation, Level, Levels
from .weighting import LevelSample, OfClusterMeans, OfUnits, Weighting

_UNEVEN = 0.1
_WEIGHTED_BACK = (
    "The two arms make up more of some blocks, or are likelier for some units. Those were weighted "
    "down, so that the estimates are about the units of all arms."
)
_BLOCKS_LEFT_OUT = (
    "The blocks were left out of the covariates: with small blocks of uneven clusters, they would "
    "change whose effects count most. The standard errors allow for the blocks all the same."
)
_BLOCKS_LEAN = (
    "With small blocks of uneven {0}s among the covariates, the estimates give the larger {0}s too "
    "little weight. If effects may vary with a {0}'s size, take the blocks out of the formula."
)


class Draw(NamedTuple):
    """One assignment, with each unit's place among the levels and its outcome, by position."""

    treated: Bools
    place: Ints
    outcome: Floats


class LevelEstimator:
    """Estimates the means of levels, and their differences, in any draw.

    ``cluster`` is by row, and ``average`` says whether each cluster or each unit counts the same.
    Estimators for other units of the same experiment can share their ``comparisons``.
    """

    def __init__(
        self,
        levels: Levels,
        experiment: Experiment,
        mechanism: Mechanism,
        method: str,
        average: str,
        cluster: Ints | None,
        comparisons: Comparisons | None = None,
    ) -> None:
        order = levels.hoods.order
        self.levels, self._method, self.mechanism = levels, method, mechanism
        self.subset: Bools = take(experiment.subset, order)
        covariates = experiment.covariates
        self.covariates = take(covariates.columns, order) if covariates else None
        self.category = None
        """The levels of one more covariate, which is absorbed."""
        if covariates and covariates.category:
            self.category = take(covariates.category.codes, order)
        self._cluster = None if cluster is None else cluster[order]
        self.weight = np.broadcast_to(1.0, len(order))
        self._weighted = experiment.weight is not None
        if experiment.weight is not None:
            self.weight = take(experiment.weight, order) * self.subset
        if average == "clusters" and self._cluster is not None:
            totals = np.bincount(self._cluster, self.weight * self.subset)
            self.weight = self.weight / np.where(totals > 0, totals, 1)[self._cluster]
        self.notes: list[Note] = []
        if mechanism.stands_for is not None:
            self.weight = self.weight * mechanism.stands_for[mechanism.cell[order]]
            self.notes.append(Note(_WEIGHTED_BACK, "reweighted", doubt=False))
        self._possible = {
            level: self.subset & is_real_chance(prob, prob[self.subset].mean())
            for level, prob in levels.prob.items()
        }
        self._comparisons = comparisons or Comparisons(levels.hoods, levels.rule, mechanism)
        self._small_blocks = False
        if self.covariates is not None and (strata := mechanism.strata):
            self._read_blocks(self.covariates, strata)

    def _read_blocks(self, covariates: Floats, strata: Strata) -> None:
        """Small blocks among the covariates would fit the whole of a part that the variance takes
        as one. If their clusters are uneven, they would also change whose effects count most."""
        lot = strata.lot[self.mechanism.cell[self.levels.hoods.order]][self.subset]
        block, category = strata.block[lot], self.category
        whole = None if category is None else whole_blocks(category[self.subset], block)
        columns = block_columns(covariates[self.subset], block, whole)
        sizes, weights = np.bincount(strata.block), np.bincount(lot, self.weight[self.subset])
        if columns is None:
            return
        if strata.level is None:
            fewest = np.bincount(strata.block, np.minimum(self.mechanism.p, 1 - self.mechanism.p))
        else:
            fewest = sizes / (strata.level.max() + 1)
        lone = bool(((fewest > 0) & (fewest < 1.5)).any())
        small = lone or bool((sizes <= SMALL_BLOCK).any())
        self._small_blocks = lone if self._comparisons.strata else small
        present = weights[weights > 0]
        alike = self._cluster is None and not self._weighted
        if not small or alike or present.std() < _UNEVEN * present.mean():
            return
        if self._comparisons.strata and self._cluster is not None:
            if category is not None:
                category[self.subset] -= whole
                self.category = category if category[self.subset].any() else None
            nothing = columns.all() and self.category is None
            self.covariates = None if nothing else covariates[:, ~columns]
            self._small_blocks = False
            self.notes.append(Note(_BLOCKS_LEFT_OUT, "blocks_left_out", doubt=False))
        else:
            self.notes.append(
                Note(
                    _BLOCKS_LEAN.format("unit" if self._cluster is None else "cluster"),
                    "uneven_blocks",
                )
            )

    @property
    def blocks(self) -> Ints | None:
        """Each position's block, if the variance is taken within blocks."""
        strata, order = self._comparisons.strata, self.levels.hoods.order
        return None if strata is None else strata.block[strata.lot[self.mechanism.cell[order]]]

    @property
    def overlap(self) -> Overlap:
        """Which units' neighborhoods overlap."""
        return self._comparisons.overlap

    def draw(self, treated: Bools, outcome: Floats, saturation: Floats | None = None) -> Draw:
        """A draw, from arrays by row."""
        order = self.levels.hoods.order
        treated = take(treated, order)
        return Draw(treated, self.levels.classify(treated, saturation), take(outcome, order))

    def kept(self, *levels: Level) -> Bools:
        """The units that have a real chance of each of these levels, by position."""
        return np.logical_and.reduce([self._possible[level] for level in levels])

    def estimate(self, draw: Draw, *levels: Level) -> Estimate:
        """The mean of one level, or the first less the second, for the draw's own outcome."""
        return self.weigh(draw, *levels).of(draw.outcome)

    def weigh(self, draw: Draw, *levels: Level, among: Bools | None = None) -> Weighting:
        """The same for any outcome. It is about the units that had a real chance of each level, or
        those ``among`` them."""
        kept = self.kept(*levels) if among is None else among
        sides = [self._at(draw, level, kept) for level in levels]
        start = Estimate(levels=levels, nobs=int(kept.sum()), seen=tuple(map(len, sides)))
        if self._by_cluster:
            sides, lacking = self._with_every_arm(draw, kept, levels, sides)
            start = replace(start, lacking=int(lacking.sum()))
        for level, units in zip(levels, sides, strict=True):
            if len(units) == 0:
                why = f"no unit is at {name(level)}"
                return Weighting(replace(start, failure=why, remedy=self._more_units), [])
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
        each = list(map(LevelSample, sides, shares))
        if self._by_cluster and self._cluster is not None and plain and not start.failure:
            signs, saturations = [1, -1][: len(levels)], [value for _, value in levels]
            chance = float(self.levels.prob[None, saturations[0]][kept].min())
            return OfClusterMeans(start, each, self._cluster, signs, saturations, chance)
        start, linear = self._linear(start, draw, kept, sides, shares)
        if linear is None:
            return Weighting(start, each)
        dealt = draw.place if isinstance(self.levels, BySaturation) else None
        variance = DrawVariance(self._comparisons, linear, draw.treated, dealt)
        return OfUnits(start, each, variance, self._if_unusable)

    def compared(self, draw: Draw, *levels: Level) -> Bools:
        """The units that are `kept`, less those of clusters that lack one of the levels' arms."""
        kept = self.kept(*levels)
        if not self._by_cluster:
            return kept
        sides = [self._at(draw, level, kept) for level in levels]
        return kept & ~self._with_every_arm(draw, kept, levels, sides)[1][self._cluster]

    @property
    def _if_unusable(self) -> tuple[str, str]:
        return if_unusable(self.levels, adjusted=self.covariates is not None)

    @property
    def _more_units(self) -> str:
        return more_units(self.levels)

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
        mechanism, strata = self.mechanism, self.mechanism.strata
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
        return one_clump(self.levels, level)

    def _with_every_arm(
        self, draw: Draw, kept: Bools, levels: tuple[Level, ...], sides: list[Ints]
    ) -> tuple[list[Ints], Bools]:
        """Two arms of one saturation are compared within the clusters that have both. Also returns
        which clusters that leaves out."""
        assert self._cluster is not None
        cluster, n = self._cluster, self._cluster.max() + 1
        has = [np.bincount(cluster[units], minlength=n) > 0 for units in sides]
        if len({value for _, value in levels}) == 1:
            has = [np.logical_and.reduce(has)] * len(has)
        dealt = np.isin(draw.place, [self.levels.values.index(value) for _, value in levels])
        lacking = (np.bincount(cluster[kept & dealt], minlength=n) > 0) & ~np.logical_or.reduce(has)
        return [units[ok[cluster[units]]] for units, ok in zip(sides, has, strict=True)], lacking

    def _share(self, level: Level, units: Ints, kept: Bools) -> Floats:
        """One over each unit's weight. In two stages, the share of its cluster that did come out
        in its arm stands in for the chance of that."""
        if not self._by_cluster or self._cluster is None:
            return self.levels.prob[level][units] / self.weight[units]
        at = self._cluster[units]
        in_arm = np.bincount(at)[at] / np.bincount(self._cluster, kept)[at]
        return self.levels.prob[None, level[1]][units] * in_arm / self.weight[units]

    def _linear(
        self, start: Estimate, draw: Draw, kept: Bools, sides: list[Ints], shares: list[Floats]
    ) -> tuple[Estimate, Linear | None]:
        """The estimate's weights, and what was learned in finding them."""
        if self._method == "ht":
            total = self.weight[kept].sum()
            a = np.concatenate([c / s / total for c, s in zip((1, -1), shares, strict=False)])
            return start, Linear(np.concatenate(sides), a, *np.zeros((2, len(a), 0)))
        fits = LevelFits(self.covariates, self.category, self.weight, kept)
        if not self._small_blocks and (linear := fits.apart(sides, shares)):
            return start, linear
        return self._shared(start, draw, kept, sides, shares, fits)

    def _shared(
        self,
        start: Estimate,
        draw: Draw,
        kept: Bools,
        sides: list[Ints],
        shares: list[Floats],
        fits: LevelFits,
    ) -> tuple[Estimate, Linear | None]:
        sides, shares, whole_clusters = list(sides), list(shares), start.levels[0][0] is None
        for level in self.levels.prob:
            units = self._at(draw, level, kept & self._possible[level])
            if level not in start.levels and (level[0] is None) == whole_clusters and len(units):
                sides.append(units)
                shares.append(self._share(level, units, kept))
        linear = fits.shared(sides, shares, len(start.levels))
        if linear is None:
            why, remedy = "the covariates tell its levels apart", "Use fewer covariates."
            return replace(start, failure=why, remedy=remedy), None
        return replace(start, shared=True), linear


def is_real_chance(prob: Floats, mean: float) -> Bools:
    """Whether a chance of a level is enough for a unit to count, given the mean chance of it."""
    return (prob > 0) & (prob * SELDOM * (1 + 1e-9) >= mean)


def more_units(levels: Levels) -> str:
    """The remedy for a level that has too few."""
    if len(levels.values) == 1 or isinstance(levels, BySaturation):
        return "Report the estimate alone, if there is one, or use randomization_test()."
    return levels.wider


def one_clump(levels: Levels, level: Level) -> str:
    """Why there is no variance if all of a level's units depend on one part of the draw."""
    part = "cluster, small block or neighbor" if levels.hoods.measure else "cluster or small block"
    return f"the units at {name(level)} all depend on one {part}"


def if_unusable(levels: Levels, *, adjusted: bool) -> tuple[str, str]:
    """The failure and the remedy, should the units at some levels give no variance."""
    parts = "clusters or neighbors" if levels.hoods.measure else "clusters or blocks"
    why = f"nearly all its units depend on the same few {parts}"
    if not adjusted:
        return why, more_units(levels)
    return f"{why}, or the covariates leave no degrees of freedom", "Use fewer covariates."
