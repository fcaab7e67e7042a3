"""Sums over pairs of units, as an estimator asks for them, by any route."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable
from functools import cached_property

import numpy as np

from ..numerics.arrays import Bools, Floats, Ints, dot, group_sums, probe
from ..numerics.regression import Kernel, Part
from .budget import Budget, TooLarge
from .model import ExposureModel
from .pairs.influence import Influence
from .pairs.joint import JointProb, Weight, inverse_lift
from .simulated.bits import BitMatrix
from .simulated.frequencies import SimulatedModel

Find = Callable[[Bools, Budget], JointProb]
"""From units to their P, in which only those that overlap are visited."""

PAIR_FREE = "pair-free (a wider variance that needs no pairs)"
_SCREENED = 400
_SCREENING_STEPS = 1e8


class Dependence(ABC):
    """How units' exposures go together, as the sums over pairs that an estimator needs.

    It covers the ``units`` of a model, all of which have π > 0. Arrays have one entry for each.
    """

    n_draws: int | None = None
    route = "exact"
    """In words, for a summary."""

    def __init__(self, model: ExposureModel, units: Bools) -> None:
        self.model, self.units, self.prob = model, units, model.prob[units]

    @abstractmethod
    def kernel(self, exposed: Bools) -> Kernel:
        """κ among the exposed, such that ΣΣ aᵢeᵢκᵢⱼaⱼeⱼ estimates the variance of Σ aᵢeᵢ."""

    def loads(self, values: Floats) -> Floats:
        """How much of ``values`` tends to be exposed, or missed, together with each unit.

        Σⱼ max(ℓᵢⱼ − 1, 0)·valuesⱼ, j = i included, where valuesᵢ > 0; or something more.
        """
        return self.influence.times(values)

    def _screened(self, values: Floats, find: Find) -> Floats:
        """Loads worked out for the units with the highest ceilings, and for a few others. The rest
        keep their ceilings, shrunk by the least that any of those did."""
        ceiling, at = self.influence.times(values), np.flatnonzero(values > 0)
        if len(at) == 0:
            return ceiling
        top = np.argpartition(-(ceiling * self.prob)[at], min(_SCREENED, len(at)) - 1)[:_SCREENED]
        chosen = at[np.union1d(top, probe(len(at), _SCREENED // 4))]
        around = self.influence.around(chosen) & (values > 0)
        around[chosen] = True
        budget = Budget(_SCREENING_STEPS, share=len(chosen) / around.sum())
        try:
            joint = find(self._widened(around), budget)
        except TooLarge:
            return ceiling
        found = joint.apply_at((np.cumsum(around) - 1)[chosen], _surplus, values[around])
        loads = ceiling * (found / ceiling[chosen]).max()
        loads[chosen] = found
        return loads

    def count_variance(self) -> float:
        """The variance of the number exposed, or an upper bound on it."""
        model = self.model
        if isinstance(model, SimulatedModel):
            rows, pool = model.pools(self.units)
            return float(model.bits.take(rows).totals(np.bincount(pool).astype(float)).var())
        return dot(self.prob, self.influence.times(self.prob))

    def prepare(self) -> None:
        """Do now the work that all draws share."""
        _ = self.influence

    @cached_property
    def influence(self) -> Influence:
        """A ceiling on the dependence that needs no visit to the pairs."""
        return Influence(self.model, self.units)

    @cached_property
    def overlap_degree(self) -> Ints:
        """kᵢ: the most neighborhoods that contain any one random member of each unit's."""
        return self.model.overlap_degree(self.units)

    def _widened(self, exposed: Bools) -> Bools:
        units = self.units.copy()
        units[self.units] = exposed
        return units


class EveryPair(Dependence):
    """P among all the units. With ``overlapping``, sums of positive parts come from that instead:
    they would keep half of the simulation error in every distant pair."""

    def __init__(
        self,
        model: ExposureModel,
        units: Bools,
        find: Callable[[], JointProb],
        overlapping: Find | None = None,
    ) -> None:
        super().__init__(model, units)
        self._find, self._overlapping = find, overlapping

    @cached_property
    def joint(self) -> JointProb:
        """P, found when it is first needed."""
        return self._find()

    @cached_property
    def _for_loads(self) -> JointProb | None:
        if self._overlapping is None:
            return self.joint
        try:
            joint = self._overlapping(self.units, Budget(_SCREENING_STEPS))
            return joint.stored(only_if_small=True)
        except TooLarge:
            return None

    def kernel(self, exposed: Bools) -> Kernel:
        close = self._for_loads if self._overlapping and self.model.rule.monotone else None
        joint, never = self.joint.among(exposed).stored(), self.joint.totals[1][exposed]
        return PairKernel(joint, never, close and close.among(exposed).stored())

    def loads(self, values: Floats) -> Floats:
        if self._for_loads is None:
            assert self._overlapping is not None
            return self._screened(values, self._overlapping)
        return self._for_loads.apply((_surplus, values))[0] + (1 / self.prob - 1) * values

    def count_variance(self) -> float:
        if isinstance(self.model, SimulatedModel):
            return super().count_variance()
        return dot(self.prob, 1 - self.prob + self.joint.totals[0])

    def prepare(self) -> None:
        _ = self.joint.totals, self._for_loads or self.influence


class ExposedPairs(Dependence):
    """P among the exposed alone, a share π² of the work. Any two units must be able to be exposed
    together. ``known`` is one set of exposed units, with its P."""

    def __init__(
        self, model: ExposureModel, units: Bools, find: Find, known: tuple[Bools, JointProb]
    ) -> None:
        super().__init__(model, units)
        self._find, self._known = find, known

    def kernel(self, exposed: Bools) -> Kernel:
        units, (known, joint) = self._widened(exposed), self._known
        if not np.array_equal(units, known):
            joint = self._find(units, Budget())
        return PairKernel(joint.stored(), np.zeros(len(joint.prob)))

    def loads(self, values: Floats) -> Floats:
        return self._screened(values, self._find)


class PairFree(Dependence):
    """The variance over fresh draws of the sum that the exposed units make. ``find`` gives the
    bits of some units, and each one's row. Unless ``mapped``, any two units may be dependent."""

    def __init__(
        self,
        model: ExposureModel,
        units: Bools,
        find: Callable[[Bools], tuple[BitMatrix, Ints]],
        *,
        mapped: bool,
    ) -> None:
        super().__init__(model, units)
        self._find, self._mapped = find, mapped

    def kernel(self, exposed: Bools) -> Kernel:
        covariance = self._covariance(self._widened(exposed))

        def ceiling(values: Floats) -> Floats:
            spread = np.zeros(len(exposed))
            spread[exposed] = values
            most = self.influence.times(spread)[exposed]
            return most if self._mapped else np.maximum(most, covariance(values))

        assert self.n_draws is not None
        return DrawKernel(self.prob[exposed], covariance, ceiling, self.n_draws)

    def loads(self, values: Floats) -> Floats:
        most = super().loads(values)
        return most if self._mapped else np.maximum(most, self._covariance(self.units)(values))

    def _covariance(self, units: Bools) -> Callable[[Floats], Floats]:
        (bits, row), prob = self._find(units), self.model.prob[units]

        def times(values: Floats) -> Floats:
            pooled = group_sums(row, (values.T / prob).reshape(-1, len(prob)).T, len(bits.packed))
            return (bits.covariance(pooled, fresh=True)[row] / prob[:, None]).reshape(values.shape)

        return times


class PairKernel(Kernel):
    """Horvitz and Thompson's κᵢⱼ = 1 − πᵢπⱼ/Pᵢⱼ. ``never`` counts the units that are never exposed
    with each; such a pair adds πᵢ to the diagonal, by xy ≤ (x² + y²)/2."""

    def __init__(self, joint: JointProb, never: Floats, close: JointProb | None = None) -> None:
        """``close`` holds all the pairs whose κ is positive."""
        self._joint, self._close = joint, close
        self.diagonal = 1 - joint.prob + joint.prob * never

    def apply(self, *jobs: tuple[Part, Floats]) -> list[Floats]:
        sums = self._joint.apply(*((_PARTS[part], values) for part, values in jobs))
        for k, (part, values) in enumerate(jobs):
            if part == "positive" and self._close:
                (sums[k],) = self._close.apply((_PARTS[part], values))
        return sums


class DrawKernel(Kernel):
    """κ = ℓ − 1, as a covariance over draws. Its entries are never formed, so sums of their squares
    and of their signed parts are bounded from above."""

    def __init__(
        self,
        prob: Floats,
        covariance: Callable[[Floats], Floats],
        ceiling: Callable[[Floats], Floats],
        n_draws: int,
    ) -> None:
        self.diagonal = 1 / prob - 1
        self._covariance, self._ceiling, self._n_draws = covariance, ceiling, n_draws

    def apply(self, *jobs: tuple[Part, Floats]) -> list[Floats]:
        return [self._apply(part, values) for part, values in jobs]

    def _apply(self, part: Part, values: Floats) -> Floats:
        own = self.diagonal
        if part == "plain":
            return self._covariance(values) - (own * values.T).T
        if part == "squared":
            noise = own * dot(own, values) / self._n_draws
            return np.sqrt(own) * self._ceiling(np.sqrt(own) * values) - own**2 * values + noise
        return self._ceiling(values) - own * values


def _surplus(lift: Floats) -> Floats:
    return np.maximum(lift - 1, 0)


def _kernel(lift: Floats) -> Floats:
    return (lift - 1) * inverse_lift(lift)


_PARTS: dict[Part, Weight] = {
    "plain": _kernel,
    "squared": lambda lift: _kernel(lift) ** 2,
    "positive": lambda lift: np.maximum(_kernel(lift), 0),
    "negative": lambda lift: np.maximum(-_kernel(lift), 0),
}
