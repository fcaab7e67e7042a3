"""The test of no spillover that uses every link, referred to the normal law."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np
from scipy.special import ndtr, ndtri

from .._messages import Note, Refusal
from ..designs.mechanism import Mechanism
from ..exposures.neighborhoods import Neighborhoods
from ..inputs.experiment import Experiment
from ..numerics.arrays import Bools, Floats, dot, take
from ..numerics.regression import residuals
from ..variances.links import Drawn, Score, find_links
from .nulls import NOTHING_VARIES

NAME = "the slope of the outcomes on the share of their neighbors treated"
_FEW = 5
_SHOWN = 2000


class NoLinksTest(Refusal):
    """The design or the neighborhoods leave the links test nothing valid to use."""


@dataclass(frozen=True)
class LinksTest:
    """The scores of the outcome, of the share treated, and of their difference. Each is scaled so
    that the slope is ``unit`` times the ratio of the first two. It answers as a `Distribution`."""

    outcome: Score
    share: Score
    difference: Score
    unit: float
    used: Bools
    """The rows whose outcomes count."""
    effective: float
    chances = None
    drawn = 0
    inverts = True

    @classmethod
    def of(
        cls,
        experiment: Experiment,
        mechanism: Mechanism,
        outer: Neighborhoods | None,
        inner: Neighborhoods | None,
    ) -> LinksTest:
        """On the links of ``outer`` that lie past ``inner``."""
        strata = mechanism.strata
        if inner and (mechanism.sampled or (strata and strata.level is not None)):
            raise NoLinksTest(
                'method="links" takes beyond= only under bernoulli() and complete(): under this '
                "design the inner neighbors' treatments tell about the outer ones'. Under "
                'two_stage(), method="focal" takes it.'
            )
        hoods = outer or Neighborhoods.alone(len(experiment.treated))
        order = hoods.order
        drawn = Drawn(mechanism, order, experiment.treated)
        inner = inner and inner.in_order_of(hoods)
        links, scale = find_links(drawn, outer, inner), 0.0
        if links is not None:
            used = take(experiment.subset, order) & (links.others > 0)
            # What the null allows is taken out of the outcomes, as far as a straight line can.
            allowed: list[Floats] = [drawn.treated]
            allowed += [inner.count(drawn.treated) / inner.sizes] if inner else []
            allowed += [experiment.covariates.values[order]] if experiment.covariates else []
            x = np.column_stack(allowed)[used] * 1.0
            e, s = np.zeros((2, len(order)))
            if used.any():
                weight = None if experiment.weight is None else experiment.weight[order][used]
                y = experiment.outcome[order][used]
                found = residuals(x, y, links.share[used], weight=weight)
                e[used], s[used] = found if weight is None else np.multiply(found, weight)
            scale = dot(s, links.excess_share)
        if links is None or not scale > 1e-9:
            raise NoLinksTest(
                "There are no links to test: a unit's own treatment and covariates settle the "
                f"share of its neighbors treated. {NOTHING_VARIES}. Use wider neighborhoods, or "
                "smaller clusters."
            )
        unit = float(np.abs(e).max() / np.abs(s).max()) or 1.0
        e /= unit
        outcome, share, difference = links.score(e), links.score(s), links.score(e - s)
        return cls(outcome, share, difference, unit, hoods.by_row(used), links.effective(e))

    @property
    def statistic(self) -> float:
        return self.unit * self.outcome.total / self.share.total

    @property
    def shown(self) -> Floats:
        """Evenly spaced quantiles of the statistic's normal law."""
        error = self.unit * math.sqrt(max(self.outcome.variances.max(), 0)) / self.share.total
        return error * ndtri((np.arange(_SHOWN) + 0.5) / _SHOWN)

    def pvalue(self, alternative: str) -> float:
        if not self.outcome.variances.max() > 0:
            return 1.0
        z = self.outcome.z
        tails = {"greater": ndtr(-z), "less": ndtr(z), "two-sided": 2 * ndtr(-abs(z))}
        return float(tails[alternative])

    def smallest_pvalue(self, alternative: str) -> float:
        return 0.0 if self.outcome.variances.max() > 0 else 1.0

    def shifts(self, alpha: float, alternative: str) -> tuple[float, float]:
        """Fieller's: with τ times the share taken from the outcomes, T is linear in τ and each
        variance is quadratic. A τ is kept if any of the variances keeps it."""
        z2 = float(ndtri(alpha / (2 if alternative == "two-sided" else 1))) ** 2
        y, s = self.outcome, self.share
        between = (y.variances + s.variances - self.difference.variances) / 2
        a, b = s.total**2 - z2 * s.variances, y.total * s.total - z2 * between
        low, high = -math.inf, math.inf
        if (a > 0).all():
            reach = b**2 - a * (y.total**2 - z2 * y.variances)
            real = reach >= min(reach.max(), 0)
            ends = (b + np.array([[-1], [1]]) * np.sqrt(np.maximum(reach, 0)))[:, real] / a[real]
            low, high = self.unit * float(ends.min()), self.unit * float(ends.max())
        return (
            -math.inf if alternative == "less" else low,
            math.inf if alternative == "greater" else high,
        )

    @property
    def rough(self) -> bool:
        """Whether the normal law is in doubt."""
        return 0 < self.effective < _FEW

    @property
    def notes(self) -> list[Note]:
        """The warning, if the test is rough."""
        text = (
            f"The links test rests on about {self.effective:.1f} independent units or clusters, as "
            "with very few events or extreme outcomes, so its p-value is rough. "
            'method="focal" is exact.'
        )
        return [Note(text, "rough_links_test")] if self.rough else []
