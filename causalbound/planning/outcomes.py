"""The outcomes that a plan supposes: a baseline, moved by own and neighbors' treatment."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal, get_args

import numpy as np

from .._messages import Refusal, check_choice, check_number
from ..designs.mechanism import Mechanism
from ..exposures.neighborhoods import Neighborhoods
from ..inputs.experiment import Experiment, Study
from ..numerics.arrays import Bools, Floats
from .counts import are_small_counts, draw_rates

Kind = Literal["binary", "count", "measured_count", "continuous"]


@dataclass(frozen=True)
class Outcomes:
    """The outcomes that a plan supposes under any treatment.

    Each unit's expected outcome is baseline × (1 + direct·own + spillover·share).
    """

    baseline: Floats
    subset: Bools
    kind: str
    """A `Kind`; or "events", for a baseline of 0s and 1s that is thinned or added to."""
    direct: float
    spillover: float
    reach: Neighborhoods

    @classmethod
    def checked(
        cls, study: Study, kind: Kind | None, direct: float, spillover: float, reach: Neighborhoods
    ) -> Outcomes:
        """From `plan`'s arguments. Refuses effects that this kind of baseline cannot have."""
        experiment, baseline = study.experiment, study.experiment.outcome
        if kind is not None:
            check_choice("outcome", kind, get_args(Kind))
        if spillover and reach.members.nnz == len(baseline):
            raise Refusal(
                "spillover needs neighbors to travel along. Pass reach=, as in reach=knn(6)."
            )
        most = 1 + max(direct, 0) + max(spillover, 0)
        events = experiment.binary and kind in (None, "binary")
        if events and (rate := float(baseline[experiment.subset].mean())) * most > 1:
            raise Refusal(
                f"These effects would raise the chance from {rate:.3g} to {rate * most:.3g}, above "
                f"1. Keep direct + spillover at or under {1 / rate - 1:.3g}."
            )
        if kind in ("binary", "count"):
            remedy = f'With outcome="{kind}" it is an expected value.'
            study.outcome.require(baseline >= 0, "is negative", remedy)
        if kind == "measured_count":
            study.outcome.require(
                (baseline >= 0) & (baseline % 1 == 0),
                "is not a whole number of 0 or more",
                'For expected counts pass outcome="count", and for amounts "continuous".',
            )
        if kind == "binary" and not events:
            study.outcome.require(
                baseline * most <= 1 + 1e-12,
                "is a chance that is above 1, or would be once treated,",
                "Pass chances, not percentages, and effects that keep them at or under 1.",
            )
        if kind is None and are_small_counts(baseline[experiment.measured]):
            kind = "measured_count"
        named = "events" if events else kind or "continuous"
        return cls(baseline, experiment.subset, named, direct, spillover, reach)

    @property
    def monotone(self) -> bool:
        """Whether own and neighbors' treatment pull the same way, as a bound needs."""
        return self.direct * self.spillover >= 0

    @property
    def words(self) -> str:
        """What the baseline is taken to be, for the summary."""
        return {
            "events": "each unit's own 0 or 1, thinned or added to",
            "binary": "each unit's chance of a 1",
            "count": "each unit's Poisson mean",
            "measured_count": "each unit's own count of events, thinned or added to",
            "continuous": "each unit's outcome itself, with no further noise",
        }[self.kind]

    def as_seen(self, study: Study) -> Study:
        """The study with outcomes like those to be analyzed, as it matters if they are 0 or 1."""
        outcome = self.baseline
        if self.kind == "binary":
            outcome = np.round(outcome)
        elif self.kind != "events" and study.experiment.binary:
            outcome = outcome / 2
        return study.having(outcome=outcome)

    def factor(self, treated: Bools) -> Floats:
        """What this treatment multiplies each unit's mean by, both by row."""
        reach, own = self.reach, treated[self.reach.order]
        share = reach.by_row((reach.count(own) - own) / np.maximum(reach.sizes - 1, 1))
        return np.maximum(1 + self.direct * treated + self.spillover * share, 0)

    def expected(self, treated: Bools) -> Floats:
        """Each unit's mean outcome under this treatment, both by row."""
        factor, baseline = self.factor(treated), self.baseline
        if self.kind != "events":
            # A negative baseline moves the same way as a positive one.
            return baseline * np.where(baseline < 0, 2 - factor, factor)
        rate = float(baseline[self.subset].mean())
        added = np.maximum(factor - 1, 0) * rate / (1 - rate or 1) * self.subset
        return np.where(baseline == 1, np.minimum(factor, 1), added)

    def world(
        self, experiment: Experiment, mechanism: Mechanism, rng: np.random.Generator
    ) -> Callable[[Bools], Floats]:
        """One draw of the noise: the outcomes under any treatment, each unit's moving one way."""
        luck = rng.random(len(self.subset))
        if self.kind == "continuous":
            return self.expected
        if self.kind in ("binary", "events"):
            return lambda treated: (luck < self.expected(treated)) * 1.0
        (own,) = rng.spawn(1)
        if self.kind == "measured_count":
            return self._thinned_or_added_to(experiment, mechanism, own)
        if not self.monotone:
            return lambda treated: own.poisson(self.expected(treated)) * 1.0
        low, high = np.sort([self.expected(np.full(len(luck), arm)) for arm in (False, True)], 0)
        least, more = own.poisson(low), own.poisson(high - low)

        def counts(treated: Bools) -> Floats:
            part = (self.expected(treated) - low) / np.where(high > low, high - low, 1)
            return (least + own.binomial(more, np.clip(part, 0, 1))) * 1.0

        return counts

    def _thinned_or_added_to(
        self, experiment: Experiment, mechanism: Mechanism, rng: np.random.Generator
    ) -> Callable[[Bools], Floats]:
        """A fall prevents each event by chance, and a rise adds new ones at the unit's own rate.
        Scaling a count instead would scale its Poisson variance by the square of the factor."""
        counts, rates = self.baseline.astype(np.int64), np.zeros(len(self.baseline))
        if max(self.direct, self.spillover) > 0:
            rates = draw_rates(self.baseline, experiment, mechanism, rng)

        def moved(treated: Bools) -> Floats:
            factor = self.factor(treated)
            kept = rng.binomial(counts, np.minimum(factor, 1))
            return (kept + rng.poisson(rates * np.maximum(factor - 1, 0))) * 1.0

        if not self.monotone:
            return moved
        everyone = np.ones(len(counts), bool)
        change, most = (moved(everyone) - counts).astype(np.int64), self.factor(everyone) - 1

        def part_way(treated: Bools) -> Floats:
            part = (self.factor(treated) - 1) / np.where(most != 0, most, 1)
            return self.baseline + np.sign(change) * rng.binomial(abs(change), np.clip(part, 0, 1))

        return part_way

    def true_effect(self, experiment: Experiment) -> float:
        """The mean outcome with everyone treated, less that with no one."""
        return experiment.mean(self.expected(np.ones(len(self.subset), bool)) - self.baseline)


def check_effects(direct: float, spillover: float) -> tuple[float, float]:
    """Refuse guessed effects that would take away more than the whole baseline."""
    direct, spillover = check_number("direct", direct), check_number("spillover", spillover)
    least = min(direct, 0) + min(spillover, 0)
    if least < -1 - 1e-12:
        raise Refusal(
            f"direct and spillover can come to {least:g}, which would make outcomes negative. They "
            "are fractions of the baseline, such as -0.2 for a fifth less: keep the sum at -1 or "
            "more."
        )
    return direct, spillover
