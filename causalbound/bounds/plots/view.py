"""What the plots know of a bound."""

from __future__ import annotations

from dataclasses import dataclass

from ...exposures.neighborhoods import Neighborhoods
from ...inputs.experiment import Experiment
from ...inputs.neighbors.coordinates import Coordinates
from ...numerics.arrays import Bools
from ...output.outline import number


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

    def show(self, value: float) -> str:
        """A number for a label, with the digits that the standard error calls for."""
        return number(value, self.se)
