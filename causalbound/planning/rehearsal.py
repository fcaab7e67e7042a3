"""Running the real analyses on simulated outcomes, for each design and exposure."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ..bounds.specification import Specification
from ..bounds.target import Rehearsed
from ..designs.base import Assignment
from ..exposure_effects.estimator import LevelEstimator
from ..exposure_effects.levels import Level
from ..numerics.arrays import Bools, Floats
from .outcomes import Outcomes


class Record(NamedTuple):
    """What one draw shows for one design and exposure. Each is NaN where it does not apply."""

    naive_bias: float
    power_total: float
    power_spillover: float
    certified: float = np.nan
    power_bound: float = np.nan
    coverage: float = np.nan
    mean_exposed: float = np.nan
    certified_effect: float = np.nan
    power_effect: float = np.nan


@dataclass(frozen=True)
class Analyses:
    """Of one design with one exposure."""

    spec: Specification
    effects: list[LevelEstimator]
    """One; or with several arms, one for each of a few draws of the other arms."""
    bounds: tuple[Rehearsed, Rehearsed] | None
    """On the mean with everyone treated, and on the effect of that."""
    others: list[Bools]
    """For each of ``effects``, the rows that are in neither arm."""

    @cached_property
    def tested(self) -> list[tuple[Level, Level] | None]:
        """The levels whose difference is the total effect, and then the spillover, each at the
        most exposure that the design allows."""
        levels, kept = self.effects[0].levels, self.effects[0].kept
        return [
            next((pair for pair in levels.strongest(kind) if kept(*pair).any()), None)
            for kind in ("total", "spillover")
        ]

    def with_bounds(
        self, record: Record, arms: tuple[Bools, Bools], y: Floats, none: float, everyone: float
    ) -> Record:
        """Add what the bounds show, from the true means with ``none`` and ``everyone`` treated."""
        if self.bounds is None:
            return record
        (n_exposed, mean), (_, joint) = (bound.given(*arms) for bound in self.bounds)
        sign, alpha = 1 if self.spec.direction == "increase" else -1, self.spec.alpha
        effect, rounding = sign * (everyone - none), 1e-12 * max(abs(none), abs(everyone))
        gain, shown = sign * (mean(y).whole.value(alpha) - none), sign * joint(y).whole.value(alpha)
        return record._replace(
            certified=gain / effect if effect > rounding else np.nan,
            power_bound=gain > rounding,
            coverage=gain <= effect + rounding,
            mean_exposed=n_exposed,
            certified_effect=max(shown, 0) / effect if effect > rounding else np.nan,
            power_effect=shown > rounding,
        )


@dataclass(frozen=True)
class Rehearsal:
    """All that a worker needs. Each draw has a random stream of its own."""

    outcomes: Outcomes
    analyses: list[list[Analyses]]
    """Designs by exposures."""
    declared: list[Assignment]
    """Each design before any rounding of its numbers, over which the naive bias averages."""

    def run(self, draws: slice) -> Floats:
        """Draws by designs by exposures by the fields of a `Record`."""
        designs, numbers = range(len(self.analyses)), range(draws.start, draws.stop)
        return np.array([[self._draw(design, number) for design in designs] for number in numbers])

    def _draw(self, design: int, number: int) -> list[Record]:
        outcomes, shared = self.outcomes, self.analyses[design][0]
        spec, turn = shared.spec, number % len(shared.effects)
        rng, experiment = spec.settings.seed.stream(number), spec.experiment
        mechanism = shared.effects[turn].mechanism
        world = _capped(outcomes.world(experiment, mechanism, rng), spec.cap)
        treated, saturation = mechanism.deal(rng)
        control = ~treated & ~shared.others[turn]
        y, truth = world(treated), outcomes.expected if spec.on_average else world
        none, everyone = (experiment.mean(truth(np.full(len(y), x))) for x in (False, True))
        fresh = self.declared[design].draw(rng)
        again, naive = world(fresh[0]), np.nan
        arms = [experiment.measured & arm for arm in fresh]
        if arms[0].any() and arms[1].any():
            first, second = (experiment.total(arm, again) / experiment.total(arm) for arm in arms)
            naive = first - second
        records = []
        for each in self.analyses[design]:
            effects = each.effects[turn]
            draw = effects.draw(treated, y, saturation)
            total, spillover = (
                np.nan if pair is None else effects.estimate(draw, *pair).pvalue <= spec.alpha
                for pair in each.tested
            )
            record = Record(naive - (everyone - none), total, spillover)
            records.append(each.with_bounds(record, (treated, control), y, none, everyone))
        return records


def _capped(world: Callable[[Bools], Floats], cap: Floats | None) -> Callable[[Bools], Floats]:
    return world if cap is None else lambda treated: np.minimum(world(treated), cap)
