"""What is to be bounded, and how, whether the data are in memory or on Dask."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from typing import Self

from .._messages import Note
from ..numerics.arrays import Floats
from ..probabilities.simulated.batches import Settings
from ..results.facts import StudyFacts
from .limit import Ends


@dataclass(frozen=True, kw_only=True)
class BoundRequest:
    """It holds no exposure, so a scan needs only one."""

    facts: StudyFacts
    covariates: list[str]
    """The names of their columns."""
    means: dict[str, float]
    """The observed mean, with any lost outcomes at their worst for each arm's bound."""
    far_from_zero: bool
    """Whether the mean outcome is 2 standard deviations or more."""
    method: str
    method_given: bool
    settings: Settings
    alpha: float
    target: str
    direction: str
    mean_cap: float | None
    cap_name: str | None
    floorless: bool
    """Whether outcomes can be negative."""
    joint: bool
    monotone: str
    notes: tuple[Note, ...]
    """On the data and the design, whatever the exposure."""
    worst: tuple[float, Floats | float] | None = None
    """What a lost outcome counts as in a lower bound and in an upper one, if any is to count."""

    @property
    def arms(self) -> tuple[str, ...]:
        """The means that the target is made from."""
        return ("treated", "control") if self.target == "effect" else (self.target,)

    @property
    def on_average(self) -> bool:
        """Whether monotonicity is assumed only of expected outcomes."""
        return self.monotone == "average"

    @property
    def guarantees_mean(self) -> bool:
        """Whether the observed mean is a bound to fall back on. With several arms it would rest on
        the arm's being the best of them, which the bound otherwise hardly needs."""
        return not self.on_average and not self.facts.several_arms

    def boxed(self, arm: str) -> bool:
        """Whether the arm's bound is a worst case over outcomes between the observed ones and a
        known limit, 0 or the cap."""
        if self.floorless or self.joint or self.on_average:
            return False
        return self.mean_cap is not None or not is_mirrored(arm, self.direction)

    @property
    def leans_on_cap(self) -> bool:
        """Whether leaving the cap out would give another bound."""
        mirrored = [arm for arm in self.arms if is_mirrored(arm, self.direction)]
        return any(map(self.boxed, mirrored)) and not self.facts.binary

    def unboxed(self) -> Self:
        """The same with neither a cap nor a floor."""
        joint = self.target == "effect"
        return replace(self, mean_cap=None, cap_name=None, floorless=True, joint=joint)

    def free(self, target: str) -> float:
        """What the assumption gives with no experiment."""
        return 0 if target == "effect" else self.means[target]

    def ends(self, arm: str) -> Ends:
        """What is known of the arm's mean with no confidence statement."""
        floor, ceiling = -math.inf if self.floorless else 0.0, math.inf
        if self.mean_cap is not None:
            ceiling = self.mean_cap
        elif self.on_average and self.facts.binary:
            ceiling = 1.0
        rises = is_mirrored(arm, self.direction)
        near, far = (floor, ceiling) if rises else (ceiling, floor)
        return Ends(rises, far, near if self.on_average else None)

    def guarded(self, why: str = "") -> Self:
        """The same for the guarded bound. ``why`` is for when that replaces the default."""
        text = f'Used method="guarded" in place of "{self.method}", because {why}.'
        notes = (*self.notes, Note(text, "method_changed", doubt=False)) if why else self.notes
        return replace(self, method="guarded", notes=notes)


def is_mirrored(arm: str, direction: str) -> bool:
    """Whether the arm's outcomes lie above the observed ones, so that cap − Y is what to bound."""
    return (arm == "treated") == (direction == "increase")
