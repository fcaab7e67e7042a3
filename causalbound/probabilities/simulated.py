"""Probabilities as frequencies among a design's draws."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, TypeVar

import numpy as np

from .._arrays import Bools, slices
from ..designs.stratified import Draws
from ..exposures.neighborhoods import Neighborhoods
from ..exposures.rule import RuleTable
from ..runtime.progress import track
from .dependent_pairs import DependentPairs, Strip
from .joint import JointProb
from .model import ExposureModel

R = TypeVar("R")


class SimulatedModel(ExposureModel):
    def __init__(self, neighborhoods: Neighborhoods, rule: RuleTable, draws: Draws) -> None:
        super().__init__(neighborhoods, rule)
        n, self.n_draws = draws.assignments.shape
        members, start = neighborhoods.members.astype(np.int32), rule.starts[rule.kind][:, None]
        self._exposed = np.empty((n, self.n_draws), bool)
        for part in slices(self.n_draws, 2_000_000 // n):
            treated = draws.assignments[neighborhoods.order, part].astype(np.int32)
            self._exposed[:, part] = rule.indicator[treated, start + members @ treated]
        self.prob = self._exposed.mean(axis=1)

    def joint(self, units: Bools) -> JointProb:
        # Sums of 0s and 1s are exact in single precision up to 2**24.
        dtype = np.float32 if self.n_draws < 2**24 else np.float64
        return JointProb(self.prob[units], _AllPairs(self._exposed[units].astype(dtype)))


class _AllPairs(DependentPairs):
    def __init__(self, exposed: Any) -> None:
        self._exposed = exposed
        self.size = float(len(exposed)) ** 2

    def among(self, keep: Bools) -> DependentPairs:
        return _AllPairs(self._exposed[keep])

    def map(self, function: Callable[[Strip], R]) -> list[R]:
        n, n_draws = self._exposed.shape
        prob = self._exposed.sum(axis=1, dtype=float) / n_draws
        parts, results = slices(n, 2_000_000 // n), []
        for rows in track(parts, len(parts), "Pair probabilities"):
            together = (self._exposed[rows] @ self._exposed.T).astype(float) / n_draws
            lift = (together / prob[rows, None] / prob).ravel()
            entries = np.arange(len(lift) + 1, dtype=np.int32)
            results.append(
                function(
                    Strip(rows, entries[::n].copy(), entries[:-1] % n, entries[:-1], lift, None)
                )
            )
        return results
