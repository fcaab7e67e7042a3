"""Test statistics, for many assignments at once."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np

from .._messages import Refusal, show
from ..inputs.experiment import Rows
from ..numerics.arrays import Bools, Floats, Ints
from ..numerics.regression import cross
from ..probabilities.simulated.bits import BitMatrix, pack

Function = Callable[[Floats, Ints], Any]


class _CellSums:
    """Sums of some columns over the treated cells, for assignments that are cells by draws."""

    def __init__(self, columns: Floats) -> None:
        self._cells = np.flatnonzero(columns.any(axis=1))
        self._columns = np.ascontiguousarray(columns[self._cells])

    def _sums(self, assignments: Bools) -> Floats:
        return BitMatrix(pack(assignments)[self._cells], assignments.shape[1]).totals(self._columns)


class Studentized(_CellSums):
    """From each cell's total outcome, number of units and chance of treatment."""

    name = "the difference of weighted means, treated minus control, over its standard error"
    scale = 1.0

    def __init__(self, totals: Floats, sizes: Floats, p: Floats) -> None:
        random, columns = (p > 0) & (p < 1), []
        for chance in (p, 1 - p):
            weight = np.divide(1, chance, out=np.zeros(len(p)), where=random)
            t, n = weight * totals / (np.abs(totals).max() or 1), weight * sizes
            columns += [t, n, t * t, t * n, n * n]
        super().__init__(np.column_stack(columns))
        self._all = self._columns.sum(axis=0)

    def __call__(self, assignments: Bools) -> Floats:
        sums = self._sums(assignments)
        t, n, tt, tn, nn = np.stack([sums[:, :5], self._all[5:] - sums[:, 5:]]).transpose(2, 0, 1)
        both_arms = (n > 0.5).all(axis=0)
        n = np.maximum(n, 0.5)
        mean = t / n
        variance = ((tt - 2 * mean * tn + mean**2 * nn) / n**2).sum(axis=0)
        # Arms that are each constant leave only rounding, which must not decide between them.
        floor = 1e-5 * (self._all[2] / self._all[1] ** 2 + self._all[7] / self._all[6] ** 2) or 1
        return (both_arms * (mean[0] - mean[1]) / np.sqrt(np.maximum(variance, floor)))[:, None]


class Slope(_CellSums):
    """Linear in the cells. The second column is the same for an outcome equal to the treated share,
    which is what inverting the test needs."""

    name = "the slope of the focal outcomes on the share of their neighbors treated"

    def __init__(self, weights: Floats, p: Floats) -> None:
        weights = weights * ((p > 0) & (p < 1))[:, None]
        super().__init__(weights)
        self._expected = cross(weights, p)
        self.scale = float(np.sqrt((weights[:, 0] ** 2).sum()))

    def __call__(self, assignments: Bools) -> Floats:
        return self._sums(assignments) - self._expected


class UsersOwn:
    """A function that the user passed, called for one assignment at a time."""

    scale = 0.0

    def __init__(self, function: Function, outcome: Floats, cell: Ints, rows: Rows) -> None:
        if not callable(function):
            raise TypeError(
                f"statistic must be a function of (outcome, treatment), not {show(function)}."
            )
        self.name = f"your own ({getattr(function, '__name__', 'a function')})"
        self._function, self._cell, self._rows = function, cell, rows
        self._outcome = rows.expand(outcome, np.nan)

    def __call__(self, assignments: Bools) -> Floats:
        treatments = (self._rows.expand(cells[self._cell] * 1) for cells in assignments.T)
        return np.array([[self._value(treatment)] for treatment in treatments])

    def _value(self, treatment: Ints) -> float:
        try:
            value = float(self._function(self._outcome.copy(), treatment))
        except Exception as error:
            raise Refusal(
                f"The statistic failed: {error!r}. It gets arrays of outcomes and treatments, and "
                f"returns one number."
            ) from error
        if np.isnan(value):
            raise Refusal(
                "The statistic gave NaN. Outcomes that the null does not fix are NaN, so leave "
                "them out, as with np.nanmean; and return a number even when an arm is empty."
            )
        return value


Statistic = Studentized | Slope | UsersOwn
"""What a test computes: from cells by draws to draws by columns, of which the first is the
statistic. Each has a ``name``, and a ``scale`` to which rounding errors are relative."""
