"""What the plots know of a bound."""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

from ...exposures.neighborhoods import Neighborhoods
from ...inputs.experiment import Experiment
from ...inputs.neighbors.coordinates import Coordinates
from ...numerics.arrays import Bools, Floats
from ...output.outline import number

MOST_POINTS = 400


class Sample(NamedTuple):
    """The outcomes of one group of units: their number, their mean, and some of them, among which
    are the least and the most."""

    n: int
    mean: float
    shown: Floats


@dataclass(frozen=True, eq=False)
class BoundView:
    """The numbers and labels of a bound, so that plots need not import its result."""

    experiment: Experiment
    exposed: Bools
    layout: Coordinates | Neighborhoods | None
    exposure: str
    target: str
    side: str
    alpha: float
    bound: float
    estimate: float
    observed_mean: float
    se: float
    parts: list[BoundView]
    guarded: float | None
    """The guarded bound, if it is the one to publish."""
    samples: list[Sample] | None = None
    """For the exposed, the rest of their arm and the other arm, if ``exposed`` is not at hand."""

    def show(self, value: float) -> str:
        """A number for a label, with the digits that the standard error calls for."""
        return number(value, self.se)
