"""Re-running an experiment on simulated outcomes."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy.special import bdtr

from .._arrays import Bools, Floats, Ints
from .._messages import first_few
from .mean import MeanEstimator, interval
from .scenarios import Scenario
from .specification import Specification, is_mirrored

COVERED, MARGIN, CONDITION, EXPOSED, NO_BOUND, BROKEN = range(6)
"""What is recorded of each draw, along the last axis."""


@dataclass(frozen=True)
class MonteCarlo:
    """All that a worker needs. Each draw has a random stream of its own, so the results do not
    depend on how the draws are shared out."""

    spec: Specification
    arms: list[list[MeanEstimator]]
    """For each exposure."""
    scenarios: dict[str, Scenario]

    def run(self, draws: slice) -> Floats:
        """Draws by scenarios by exposures by the quantities above."""
        return np.stack([self._draw(number) for number in range(draws.start, draws.stop)])

    def _draw(self, number: int) -> Floats:
        spec = self.spec
        rng = spec.settings.seed.stream(number)
        treated = spec.assignment.mechanism.draw(rng)
        state = rng.bit_generator.state

        def outcomes(name: str, treatment: Bools) -> Floats:
            rng.bit_generator.state = state
            return self._outcomes(name, treatment.astype(np.int64), rng)

        worlds = []
        for name in self.scenarios:
            observed = outcomes(name, treated)
            truths = [outcomes(name, np.full(len(treated), arm == "treated")) for arm in spec.arms]
            worlds.append((observed, *self._truth(observed, truths)))
        record = np.empty((len(worlds), len(self.arms), 6))
        rises = is_mirrored(spec.arms[0], spec.direction)
        for column, arms in enumerate(self.arms):
            exposed = [arm.exposed(treated) for arm in arms]
            estimators = [arm.given(z) for arm, z in zip(arms, exposed, strict=True)]
            n_exposed = (exposed[0] & arms[0].averaged).sum()
            for row, (observed, truth, rounding, broken) in enumerate(worlds):
                bounds = [estimator(observed) for estimator in estimators]
                lower, upper = interval(bounds, spec.alpha)
                margin = truth - lower if rises else upper - truth
                met = all(bound.fit.condition_met(spec.alpha / len(bounds)) for bound in bounds)
                no_bound = any(bound.fit.failure for bound in bounds)
                record[row, column] = margin >= -rounding, margin, met, n_exposed, no_bound, broken
        return record

    def _truth(self, observed: Floats, truths: list[Floats]) -> tuple[float, float, bool]:
        """The target's value, the size of a rounding error, and whether monotonicity is broken."""
        spec = self.spec
        rounding = 1e-12 * float(max(observed.max(), *(truth.max() for truth in truths)))
        broken = any(
            (
                (observed - truth if is_mirrored(arm, spec.direction) else truth - observed)
                > rounding
            ).any()
            for arm, truth in zip(spec.arms, truths, strict=True)
        )
        totals = [float(truth.sum()) for truth in truths]
        return (totals[0] - sum(totals[1:])) / spec.experiment.subset.sum(), rounding, broken

    def _outcomes(self, name: str, treatment: Ints, rng: np.random.Generator) -> Floats:
        subset, cap = self.spec.experiment.subset, self.spec.cap
        try:
            outcome = np.asarray(self.scenarios[name](treatment, rng), float)
        except Exception as error:
            raise ValueError(
                f"The scenario {name!r} failed: {error!r}. A scenario is a function of (treatment, "
                "rng) that returns an outcome for each row of data."
            ) from error
        if outcome.shape != subset.shape:
            raise ValueError(
                f"The scenario {name!r} returned shape {outcome.shape}. It must return one outcome "
                f"for each of the {len(subset):,} rows of data."
            )
        outcome = np.where(subset, outcome, 0)
        fine = (outcome >= 0) & (np.isfinite(outcome) if cap is None else outcome <= cap)
        if not fine.all():
            rows = np.flatnonzero(~fine)
            raise ValueError(
                f"The scenario {name!r} gave outcomes that are missing, negative or above the cap, "
                f"at positions {first_few(rows, len(rows))}. Keep them in range."
            )
        return outcome


def falls_short(coverage: float, reps: int, alpha: float) -> bool:
    """Whether coverage is under 1 - alpha by more than simulation error would explain."""
    return bool(bdtr(round(coverage * reps), reps, 1 - alpha) < 0.01)
