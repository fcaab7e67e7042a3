"""Re-running an experiment on simulated outcomes."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.special import bdtr

from .._messages import Refusal, first_few
from ..bounds.specification import Specification, is_mirrored
from ..bounds.target import Rehearsed
from ..exposures.mapping import ExposureMapping
from ..numerics.arrays import Bools, Floats, Ints
from .scenarios import Scenario

COVERED, MARGIN, CONDITION, EXPOSED, NO_BOUND, BROKEN = range(6)
"""What is recorded of each draw, along the last axis."""

_FOR_EXPECTATIONS = 1000
"""Calls of a scenario, to average its noise away."""


class NegativeOutcomes(Refusal):
    """A scenario went below the floor of 0 that the data's own outcomes suggested."""


class Truth(NamedTuple):
    """The target's value in a scenario, and whether monotonicity is broken there."""

    value: float
    rounding: float
    broken: bool


class MonteCarlo:
    """The scenarios and a bound for each exposure, which is all that a worker needs. Each draw has
    a random stream of its own, so the results do not depend on how the draws are shared out."""

    def __init__(
        self, spec: Specification, scenarios: dict[str, Scenario], mappings: list[ExposureMapping]
    ) -> None:
        self.spec, self.scenarios = spec, scenarios
        self.estimators = [Rehearsed(spec, mapping) for mapping in mappings]
        self._expected = self._mean_truths() if spec.on_average else None

    def run(self, draws: slice) -> Floats:
        """Rerun the experiment. The record is draws by scenarios by exposures by quantities."""
        return np.stack([self._record(number) for number in range(draws.start, draws.stop)])

    def _record(self, number: int) -> Floats:
        spec = self.spec
        (treated, control), worlds = self._draw(spec.settings.seed.stream(number))
        truths = self._expected or [self._truth(*world) for world in worlds]
        record = np.empty((len(worlds), len(self.estimators), 6))
        for column, estimator in enumerate(self.estimators):
            n_exposed, fit = estimator.given(treated, control)
            for row, (truth, rounding, broken) in enumerate(truths):
                whole, _, arms = fit(worlds[row][0])
                margin = (whole.value(spec.alpha) - truth) * (-1 if whole.ends.rises else 1)
                met = all(arm.fit.condition_met(spec.alpha / len(arms)) for arm in arms)
                no_bound = any(arm.failed for arm in arms)
                record[row, column] = margin >= -rounding, margin, met, n_exposed, no_bound, broken
        return record

    def _draw(self, rng: np.random.Generator) -> tuple[tuple[Bools, Bools], list[list[Floats]]]:
        """The two arms; and for each scenario its outcomes, followed by those of each arm."""
        treated, control = self.spec.assignment.draw(rng)
        state = rng.bit_generator.state
        arms = [np.full(len(treated), arm == "treated") for arm in self.spec.arms]

        def outcomes(name: str, treatment: Bools) -> Floats:
            rng.bit_generator.state = state
            return self._outcomes(name, treatment.astype(np.int64), rng)

        worlds = [[outcomes(name, x) for x in (treated, *arms)] for name in self.scenarios]
        return (treated, control), worlds

    def _truth(self, observed: Floats, *truths: Floats) -> Truth:
        """The target's value in one draw, and whether any unit breaks monotonicity there."""
        rounding = 1e-12 * float(max(np.abs(y).max() for y in (observed, *truths)))
        broken = any((gap > rounding).any() for gap in self._wrong_way(observed, truths))
        return Truth(self._value(truths), rounding, broken)

    def _mean_truths(self) -> list[Truth]:
        """For monotonicity on average: each scenario's truth, averaged over its noise. It is called
        broken if the mean outcome plainly moves the wrong way."""

        def means_of(y: Floats, *truths: Floats) -> list[float]:
            return [self._value(truths), *(gap.mean() for gap in self._wrong_way(y, truths))]

        streams = (self.spec.settings.seed.stream(4, k) for k in range(_FOR_EXPECTATIONS))
        found = [[means_of(*world) for world in self._draw(rng)[1]] for rng in streams]
        means, errors = np.mean(found, 0), np.std(found, 0) / np.sqrt(_FOR_EXPECTATIONS)
        rounding = 1e-12 * np.abs(means).max(axis=1)
        broken = (means - 4 * errors > rounding[:, None])[:, 1:].any(axis=1)
        return list(map(Truth, means[:, 0], rounding, broken))

    def _value(self, truths: Sequence[Floats]) -> float:
        means = [self.spec.experiment.mean(truth) for truth in truths]
        return means[0] - sum(means[1:])

    def _wrong_way(self, observed: Floats, truths: Sequence[Floats]) -> list[Floats]:
        return [
            observed - truth if is_mirrored(arm, self.spec.direction) else truth - observed
            for arm, truth in zip(self.spec.arms, truths, strict=True)
        ]

    def _outcomes(self, name: str, treatment: Ints, rng: np.random.Generator) -> Floats:
        subset, cap = self.spec.experiment.subset, self.spec.cap
        try:
            outcome = np.asarray(self.scenarios[name](treatment, rng), float)
        except Exception as error:
            raise Refusal(
                f"The scenario {name!r} failed: {error!r}. A scenario is a function of (treatment, "
                "rng) that returns an outcome for each row of data."
            ) from error
        if outcome.shape != subset.shape:
            raise Refusal(
                f"The scenario {name!r} returned shape {outcome.shape}. It must return one outcome "
                f"for each of the {len(subset):,} rows of data."
            )
        outcome = np.where(subset, outcome, 0)
        rows = np.flatnonzero(~np.isfinite(outcome) | (outcome > (np.inf if cap is None else cap)))
        if len(rows):
            raise Refusal(
                f"The scenario {name!r} gave outcomes that are missing, infinite or above the cap, "
                f"at positions {first_few(rows, len(rows))}. Keep them in range."
            )
        if not self.spec.floorless and len(rows := np.flatnonzero(outcome < 0)):
            raise NegativeOutcomes(
                f"The scenario {name!r} gave negative outcomes, at positions "
                f'{first_few(rows, len(rows))}. Keep them at 0 or more, or pass method="guarded".'
            )
        return outcome


def falls_short(coverage: float, reps: int, alpha: float) -> bool:
    """Whether coverage is under 1 - alpha by more than simulation error would explain."""
    return bool(bdtr(round(coverage * reps), reps, 1 - alpha) < 0.01)
