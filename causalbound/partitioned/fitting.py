"""A weighted regression from sums over partitions, and its rows for any one of them."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..numerics.arrays import Bools, Floats, Ints
from ..numerics.regression import Regression, independent, times, varying
from .sums import Moments


@dataclass(frozen=True)
class Scaling:
    """What `standardized` does to the covariates of a population."""

    columns: Ints
    mean: Floats
    sd: Floats

    @classmethod
    def of(cls, population: Moments) -> Scaling:
        """The last column of the moments is the outcome."""
        columns = varying(population.span.low[:-1], population.span.high[:-1])
        covariance = population.covariance[np.ix_(columns, columns)]
        sd = np.sqrt(covariance.diagonal())
        keep = independent(covariance / np.outer(sd, sd))
        return cls(columns[keep], population.mean[columns[keep]], sd[keep])

    def __call__(self, covariates: Floats) -> Floats:
        return (covariates[..., self.columns] - self.mean) / self.sd


@dataclass(frozen=True)
class LinearFit:
    """The fit of an outcome to standardized covariates, in a weighted sample."""

    scaling: Scaling
    weight: float
    """Of the whole sample."""
    origin: Floats
    gram: Floats
    kept: Bools
    coefficients: Floats
    """The sample's mean, and then the slopes of the covariates that are ``kept``."""

    @classmethod
    def of(cls, scaling: Scaling, sample: Moments, *, adjusted: bool = True) -> LinearFit:
        """The last column of the moments is the outcome. Unless ``adjusted``, no covariate is
        kept."""
        columns, sd, covariance = scaling.columns, scaling.sd, sample.covariance
        gram = covariance[np.ix_(columns, columns)] / np.outer(sd, sd) * adjusted
        kept = independent(gram)
        slopes = np.linalg.solve(gram[np.ix_(kept, kept)], (covariance[columns, -1] / sd)[kept])
        coefficients = np.append(sample.mean[-1], slopes)
        return cls(scaling, sample.weight, scaling(sample.mean), gram, kept, coefficients)

    @property
    def width(self) -> int:
        """The number of columns of U."""
        return len(self.coefficients)

    def rows(self, covariates: Floats, weight: Floats) -> Regression:
        """For some units of the sample."""
        x = self.scaling(covariates) - self.origin
        return Regression.given(x, weight / self.weight, self.origin, self.gram)

    def predict(self, covariates: Floats) -> Floats:
        """Fitted values for any units."""
        x = (self.scaling(covariates) - self.origin)[:, self.kept]
        return self.coefficients[0] + times(x, self.coefficients[1:])


@dataclass(frozen=True)
class Residuals:
    """What `residuals` leaves of one column."""

    regression: LinearFit
    perfect: bool
    """Whether rounding error is all that is left."""

    @classmethod
    def of(cls, moments: Moments) -> Residuals:
        """The column is the last of the moments."""
        regression, covariance = LinearFit.of(Scaling.of(moments), moments), moments.covariance
        slopes, kept = regression.coefficients[1:], regression.kept
        left = covariance[-1, -1] - slopes @ regression.gram[np.ix_(kept, kept)] @ slopes
        constant = not len(varying(moments.span.low[-1:], moments.span.high[-1:]))
        return cls(regression, constant or bool(left <= 1e-14 * covariance[-1, -1]))

    def __call__(self, covariates: Floats, y: Floats) -> Floats:
        return np.zeros(len(y)) if self.perfect else y - self.regression.predict(covariates)
