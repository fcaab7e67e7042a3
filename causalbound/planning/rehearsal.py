"""Running the real analyses on simulated outcomes, for each design and exposure."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np

from .._arrays import Bools, Floats
from .._messages import check_number
from ..bounds.specification import Specification
from ..bounds.target import Rehearsed
from ..designs.mechanism import Mechanism
from ..designs.saturations import Saturations
from ..effects.estimate import Estimator
from ..effects.levels import Level
from ..exposures.neighborhoods import Neighborhoods
from ..inputs.experiment import Experiment

NAIVE_ERROR, CERTIFIED, GAINS, TOTAL, SPILLOVER, COVERED, EXPOSED = range(7)
"""What is recorded of each draw, along the last axis."""


@dataclass(frozen=True)
class Outcomes:
    """baseline × (1 + direct·own + spillover·share). For a 0/1 baseline that scales its mean."""

    baseline: Floats
    subset: Bools
    binary: bool
    direct: float
    spillover: float
    reach: Neighborhoods

    @classmethod
    def checked(
        cls, experiment: Experiment, direct: float, spillover: float, reach: Neighborhoods
    ) -> Outcomes:
        baseline, subset = experiment.outcome, experiment.subset
        if spillover and reach.members.nnz == len(subset):
            raise ValueError(
                "spillover needs neighbors to travel along. Pass reach=, as in reach=knn(6)."
            )
        if experiment.binary:
            rate = float(baseline[subset].mean())
            if rate * (1 + direct + spillover) > 1:
                raise ValueError(
                    f"These effects would raise the chance from {rate:.3g} to "
                    f"{rate * (1 + direct + spillover):.3g}, above 1. Keep direct + spillover at "
                    f"or under {1 / rate - 1:.3g}."
                )
            baseline = rate * subset
        return cls(baseline, subset, experiment.binary, direct, spillover, reach)

    def expected(self, treated: Bools) -> Floats:
        reach, own = self.reach, treated[self.reach.order]
        share = reach.by_row((reach.count(own) - own) / np.maximum(reach.sizes - 1, 1))
        factor = np.maximum(1 + self.direct * treated + self.spillover * share, 0)
        # A negative baseline moves the same way as a positive one.
        return self.baseline * np.where(self.baseline < 0, 2 - factor, factor)

    def realized(self, treated: Bools, luck: Floats) -> Floats:
        return (luck < self.expected(treated)) * 1.0 if self.binary else self.expected(treated)

    @property
    def true_effect(self) -> float:
        return float(
            (self.expected(np.ones(len(self.subset), bool)) - self.baseline)[self.subset].mean()
        )


def check_effects(direct: float, spillover: float) -> tuple[float, float]:
    direct, spillover = check_number("direct", direct), check_number("spillover", spillover)
    if direct * spillover < 0:
        raise ValueError(
            f"direct={direct:g} and spillover={spillover:g} pull both ways, which breaks the "
            "bound's assumption. Give them one sign, or set one to 0."
        )
    if direct + spillover < -1 - 1e-12:
        raise ValueError(
            f"direct + spillover is {direct + spillover:g}, which would make outcomes negative. "
            "They are fractions of the baseline, such as -0.2 for a fifth less: keep the sum at -1 "
            "or more."
        )
    return direct, spillover


@dataclass(frozen=True)
class Analyses:
    """Of one design with one exposure."""

    spec: Specification
    bound: Rehearsed
    effects: Estimator

    @cached_property
    def tested(self) -> list[tuple[Level, Level] | None]:
        """The levels whose difference is the total effect, and then the spillover."""
        return [self._comparison("total"), self._comparison("spillover")]

    def _comparison(self, kind: str) -> tuple[Level, Level] | None:
        """At the most exposure that the design allows. Where neighbors make no level, as with
        dmin=1, the arms' is the total."""
        named = self.effects.levels.comparisons()
        kind = "direct" if kind == "total" and len(named) == 1 else kind
        pairs = [pair for term, pair in named.items() if term.split(" at ")[0] == kind]
        return next((pair for pair in reversed(pairs) if self.effects.kept(*pair).any()), None)


@dataclass(frozen=True)
class Rehearsal:
    """All that a worker needs. Each draw has a random stream of its own."""

    outcomes: Outcomes
    analyses: list[list[Analyses]]
    """Designs by exposures."""
    declared: list[Mechanism]
    """Each design before any rounding of its numbers, over which the naive bias averages."""

    def run(self, draws: slice) -> Floats:
        """Draws by designs by exposures by the quantities above."""
        return np.array(
            [
                [self._draw(k, number) for k in range(len(self.analyses))]
                for number in range(draws.start, draws.stop)
            ]
        )

    def _draw(self, design: int, number: int) -> list[list[float]]:
        outcomes, first = self.outcomes, self.analyses[design][0].spec
        rng, mechanism, subset = (
            first.settings.seed.stream(number),
            first.assignment.mechanism,
            outcomes.subset,
        )
        luck = rng.random(len(subset))
        treated, saturation = (
            mechanism.deal(rng)
            if isinstance(mechanism, Saturations)
            else (mechanism.draw(rng), None)
        )
        y = outcomes.realized(treated, luck)
        truth = outcomes.expected if first.on_average else partial(outcomes.realized, luck=luck)
        none, everyone = (
            float(truth(np.full(len(y), arm))[subset].mean()) for arm in (False, True)
        )
        fresh = self.declared[design].draw(rng)
        arms = [outcomes.realized(fresh, luck)[subset & (fresh == arm)] for arm in (True, False)]
        naive = arms[0].mean() - arms[1].mean() if min(map(len, arms)) else np.nan
        rises, rows = first.direction == "increase", []
        rounding = 1e-12 * max(abs(none), abs(everyone))
        for each in self.analyses[design]:
            n_exposed, fit = each.bound.given(treated)
            bound = fit(y).whole.value(first.alpha)
            gain, effect = (
                (bound - none, everyone - none) if rises else (none - bound, none - everyone)
            )
            draw = each.effects.draw(treated, y, saturation)
            rejects = [
                np.nan if pair is None else each.effects.estimate(draw, *pair).pvalue <= first.alpha
                for pair in each.tested
            ]
            rows.append(
                [
                    naive - (everyone - none),
                    gain / effect if effect > rounding else np.nan,
                    gain > rounding,
                    *rejects,
                    gain <= effect + rounding,
                    n_exposed,
                ]
            )
        return rows
