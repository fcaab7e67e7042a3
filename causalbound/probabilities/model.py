"""What the estimators may ask about exposure under a design."""

from __future__ import annotations

from abc import ABC, abstractmethod

import numpy as np

from ..designs.mechanism import Mechanism
from ..designs.stratified import Stratified
from ..exposures.neighborhoods import Neighborhoods
from ..exposures.rule import RuleTable
from ..numerics.arrays import Bools, Floats, Ints, Sparse
from .budget import Budget
from .pairs.joint import JointProb


class ExposureModel(ABC):
    """Neighborhoods, a rule and a design. Nothing in it depends on the draw.

    Units are numbered by their position in the neighborhoods.
    """

    prob: Floats
    """πᵢ."""

    def __init__(self, neighborhoods: Neighborhoods, rule: RuleTable, mechanism: Mechanism) -> None:
        self.neighborhoods, self.rule, self.mechanism = neighborhoods, rule, mechanism

    def exposed(self, treated: Bools) -> Bools:
        """Who is exposed under a treatment. Both are by position."""
        return self.rule.apply(treated, self.neighborhoods.count(treated))

    @abstractmethod
    def joint(self, units: Bools, budget: Budget) -> JointProb:
        """P among ``units``, all of which have π > 0."""

    @abstractmethod
    def reach(self) -> tuple[Sparse, Ints, Ints | None]:
        """Which randomized cells each exposure depends on: the members of each event in each cell;
        each event's own cell; and each unit's event, or ``None`` if that is the unit itself."""

    def never_apart(self) -> bool:
        """Whether it is plain that any two units can be exposed together."""
        return False

    def overlap_degree(self, units: Bools) -> Ints:
        """kᵢ: the most neighborhoods of ``units`` that contain any one random member of ηᵢ."""
        raise NotImplementedError

    def treated_covariance(self) -> Floats | None:
        """Cov(Zᵢ, number treated), where that is known and not 0."""
        return None


def snap(prob: Floats) -> Floats:
    """Remove the rounding error from probabilities of 1, and make underflowing ones 0."""
    return np.where(prob > 1 - 1e-13, 1.0, np.where(prob < 1e-150, 0.0, prob))


def has_room(rule: RuleTable, mechanism: Stratified) -> bool:
    """Whether any two neighborhoods can be treated whole at once, and would then be exposed."""
    if not rule.monotone or mechanism.block_treated is None:
        return rule.monotone
    counts, sizes = mechanism.block_treated, mechanism.block_size
    return bool(((counts >= 2 * rule.sizes[-1]) | (counts == 0) | (counts == sizes)).all())
