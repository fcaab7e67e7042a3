"""What the estimators may ask about exposure under a design."""

from __future__ import annotations

from abc import ABC, abstractmethod

import numpy as np

from .. import _limits
from .._arrays import Bools, Floats, Ints
from ..exposures.neighborhoods import Neighborhoods
from ..exposures.rule import RuleTable
from .joint import JointProb


class ExposureModel(ABC):
    """Neighborhoods, a rule and a design. Nothing in it depends on the draw.

    Units are numbered by their position in the neighborhoods.
    """

    prob: Floats
    """πᵢ."""

    def __init__(self, neighborhoods: Neighborhoods, rule: RuleTable) -> None:
        self.neighborhoods, self.rule = neighborhoods, rule

    def exposed(self, treated: Bools) -> Bools:
        """Z, for a treatment by position."""
        return self.rule.apply(treated, self.neighborhoods.count(treated))

    @abstractmethod
    def joint(self, units: Bools) -> JointProb:
        """P among ``units``, all of which have π > 0."""

    def overlap_degree(self, units: Bools) -> Ints:
        """kᵢ: the most neighborhoods of ``units`` that contain any one random member of ηᵢ."""
        raise NotImplementedError

    def treated_covariance(self) -> Floats | None:
        """Cov(Zᵢ, number treated), where that is known and not 0."""
        return None


def snap(prob: Floats) -> Floats:
    """Remove the rounding error from probabilities of 1, and make underflowing ones 0."""
    return np.where(prob > 1 - 1e-13, 1.0, np.where(prob < 1e-150, 0.0, prob))


def check_steps(steps: float, why: str) -> None:
    if steps > _limits.EXACT_STEPS:
        raise ValueError(
            f"Exact probabilities would take about {steps:.1e} steps, past the limit of "
            f"{_limits.EXACT_STEPS:.0e}: {why}. {_limits.SMALLER} {_limits.TRY_DRAWS} "
            f"{_limits.TRY_FINITE}"
        )
