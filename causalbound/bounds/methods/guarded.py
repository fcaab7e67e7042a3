"""The centered bound, with an allowance for what the draw may have missed.

θ ≤ y holds for the unexposed units too, so their outcomes say how much could have been missed, and
the design says how unlikely that is. See docs/derivations.md.
"""

from __future__ import annotations

import math

import numpy as np

from ...numerics.arrays import Bools, Floats, Ints, dot
from ...numerics.regression import Regression, block_columns, cross
from ...probabilities.dependence import Dependence
from .base import Fit
from .centered import AdjustedMean, Centered
from .missed_mass import MissedMass

_LOTS_FOR_AN_INTERCEPT = 2.5
_SMALL_BLOCKS = (
    "The blocks were left out of the covariates, as each has too few exposed units or clusters. "
    "The margin allows for the design's blocks all the same."
)


class GuardedFit(Fit):
    """The worst case of the normal bound, plus the allowance for what was missed.

    ``own`` is what the units that stand for themselves add to the estimate.
    """

    def __init__(self, adjusted: AdjustedMean, missed_mass: MissedMass, own: float) -> None:
        self.adjusted, self.missed_mass, certificate = adjusted, missed_mass, adjusted.certificate
        self._own, self.unlike = own, adjusted.unlike
        self.estimate = dot(certificate.a, certificate.y) + own
        self.se = math.sqrt(certificate.variance)

    def normal(self, alpha: float) -> float:
        return self.adjusted.critical(alpha) * self.se

    def allowance(self, alpha: float) -> float:
        return self.missed_mass.allowance(self.normal(alpha), alpha)

    def upper(self, alpha: float) -> float:
        worst = self.adjusted.certificate.worst_case(self.adjusted.critical(alpha))
        return worst + self._own + self.allowance(alpha)


class Guarded(Centered):
    """``method="guarded"``: the centered bound, widened by what unexposed outcomes could hide."""

    title = "normal bound, with an allowance for what the draw may have missed"
    pairs = "any"
    guards = True

    def prepare(self) -> None:
        self.dependence.prepare()

    def _fitted(self, adjusted: AdjustedMean, exposed: Bools) -> Floats:
        """What the estimate takes each unit's outcome to be."""
        return adjusted.regression.predict(self._standardized[0], adjusted.certificate.y)

    def _bound(self, adjusted: AdjustedMean, exposed: Bools, outcomes: Floats) -> Fit:
        fitted = self._fitted(adjusted, exposed)
        seen, outcomes, fitted = exposed.copy(), self.weighted(outcomes), self.weighted(fitted)
        seen[exposed] = adjusted.certificate.a != 0
        own = 0.0
        if adjusted.unlike is not None:
            seen, own = seen | adjusted.unlike, dot(outcomes, adjusted.unlike) / len(outcomes)
        excess = np.maximum(outcomes - fitted, 0) * ~seen
        loads = self.dependence.loads(excess)
        return GuardedFit(adjusted, MissedMass.of(excess, loads, self.prob), own)


class Unboxed(Guarded):
    """For a θ with no floor: the guarded bound at the observed outcomes, with no worst case. That
    is sound only if a higher y cannot lower the estimate, so no weight may be negative."""

    boxed = False

    def __init__(
        self, dependence: Dependence, covariates: Floats | None, weight: Floats | None = None
    ) -> None:
        super().__init__(dependence, covariates, weight)
        self._block: Ints | None = None
        """Each unit's block, if every draw exposes the same number of cells in it."""
        mechanism, hoods = dependence.model.mechanism, dependence.model.neighborhoods
        if (strata := mechanism.strata) is None or not dependence.units.any():
            return
        lot = strata.lot[mechanism.cell[hoods.order[dependence.units]]]
        block = strata.block[lot]
        if strata.level is None and block.any() and hoods.stay_within(mechanism.cell):
            self._block = block
        if covariates is not None and (columns := block_columns(covariates, block)) is not None:
            lots_exposed = np.bincount(block, self.prob / np.bincount(lot)[lot])[np.unique(block)]
            if np.median(lots_exposed) < _LOTS_FOR_AN_INTERCEPT:
                self.covariates = covariates * ~columns
                self.remarks = (_SMALL_BLOCKS,)

    def _fitted(self, adjusted: AdjustedMean, exposed: Bools) -> Floats:
        """No draw can miss such a block's own level, only what its units have beyond that."""
        fitted, block = super()._fitted(adjusted, exposed), self._block
        if block is None:
            return fitted
        totals = np.bincount(block[exposed], adjusted.residual, block.max() + 1)
        counts = np.bincount(block[exposed], minlength=len(totals))
        return fitted + (totals / np.maximum(counts, 1))[block]

    def _regress(self, x: Floats, at: Ints) -> tuple[Regression, Bools | None]:
        """A unit of a kind that no exposed unit has, such as a rare level, stands for itself. The
        regression would give it another level's mean in every such draw, which is a bias."""
        prob = self._share[at]
        plain, unlike = Regression.of(x[at], prob), np.zeros(len(x), bool)
        for column in x.T[~plain.kept]:
            unlike |= np.abs(column - plain.predict(x, column[at])) > 1e-3
        unlike[at] = False
        if not unlike.any():
            return Regression.positive(x[at], prob), None
        like = self.weighted(~unlike * 1.0)
        shift = cross(x, like) / like.sum()
        fit = Regression.positive(x[at] - shift, prob)
        return fit._replace(a=fit.a * like.mean(), origin=fit.origin + shift), unlike
