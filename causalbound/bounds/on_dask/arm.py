"""The bound on one arm's mean, with its doubts and what a plot shows of it."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ..._messages import Note
from ...checks.exposed import Coins, exposed_count_notes, few_draws_notes
from ...numerics.arrays import Bools, Floats
from ...partitioned.coins import CoinTable
from ...partitioned.fitting import LinearFit, Scaling
from ...partitioned.study import Lazy, PartitionedStudy
from ...partitioned.sums import Lowest, Span
from ...partitioned.tasks import Pieces, each, keep, total
from ...partitioned.units import Units
from ...probabilities.dependence import PAIR_FREE
from ...probabilities.events import digest
from ...probabilities.routes import simulated_words
from ..doubts.arm import aside_notes, covariate_notes, failure_note
from ..fit import ArmFit
from ..mean import NOTHING_KEPT, MeanBound
from ..methods.base import SATURATED, TOO_FEW, AssumptionOnly, Fit
from ..methods.guarded import GuardedFit
from ..request import BoundRequest
from ..statement import MOST_POINTS, Sample
from .chances import Chances, chance_of, find_chances
from .guarded import count_variance, guarded_fit
from .weights import Bounded, Weights, arm_sums, without_negative

_FEW_MEMBERS = 250_000
"""Up to this many, four times the usual draws cost little."""


@dataclass(frozen=True)
class Arm:
    """One arm's bound, and the rows of its estimate for a stacked variance."""

    fit: ArmFit
    terms: Pieces
    """For the bounded outcome, over the units that are kept. None, if the fit failed."""
    width: int


def fit_arm(world: PartitionedStudy, spec: BoundRequest, name: str, alpha: float) -> Arm:
    """What `MeanEstimator` and `arm_notes` make of the observed draw."""
    ends, boxed, n = spec.ends(name), spec.boxed(name), world.facts.nobs
    bounded = Bounded(ends.rises, boxed, ends.far)
    n_draws = spec.settings.draws or (4096 if world.n_members <= _FEW_MEMBERS else 1024)
    coins = CoinTable(spec.settings.seed, chance_of(world, name), n_draws)
    chances = find_chances(world, name)
    sums = total(arm_sums, world.units, chances, bounded=bounded, n_draws=n_draws)
    kept = sums["population"].n
    fit, variance, terms, width = _fit(world, chances, bounded, coins, sums, boxed=boxed)
    if not boxed:
        ends = replace(ends, near=spec.free(name))
    origin = ends.far if boxed and ends.rises else 0
    bound = MeanBound(fit, np.zeros(0), kept / n, sums["aside"] / n, origin, ends)
    notes = aside_notes(n - kept, kept)
    notes += _count_notes(world, name, sums, variance) if kept else []
    notes += [failure_note(spec, fit.failure)] if fit.failure else []
    notes += covariate_notes(spec, name, fit)
    notes += few_draws_notes(n_draws, given=False) if 2 * sums["often"] < kept else []
    groups = total(_shown, world.units, chances, treated=name == "treated")
    lazy: Any = Lazy(each(_exposed, chances), bool), Lazy(each(_prob, chances), float)
    route = f"{PAIR_FREE}, {simulated_words(n_draws)}"
    counts, samples = (sums["exposed"], n - kept), [_sample(*group) for group in groups]
    found = ArmFit(name, alpha, bound, lazy[0], lazy[1], *counts, route, notes, None, samples)
    return Arm(found, terms if isinstance(fit, GuardedFit) else [], width)


def _fit(
    world: PartitionedStudy,
    chances: Pieces,
    bounded: Bounded,
    coins: CoinTable,
    sums: dict[str, Any],
    *,
    boxed: bool,
) -> tuple[Fit, float, Pieces, int]:
    """The fit, the variance of the number exposed, the `Terms`, and the width of their U."""
    population, sample = sums["population"], sums["sample"]
    if population.n == 0:
        return AssumptionOnly(np.zeros(0), np.nan, NOTHING_KEPT), 0, [], 0

    def failed(why: str) -> tuple[Fit, float, Pieces, int]:
        fit = AssumptionOnly(population.mean[-1:], sample.mean[-1] if sample.n else np.nan, why)
        return fit, count_variance(world, chances, coins.p), [], 0

    if sample.n < 2:
        return failed(TOO_FEW)
    scaling = Scaling.of(population)
    weights = Weights(LinearFit.of(scaling, sample))
    if not boxed:
        weights = without_negative(world, chances, bounded, scaling, sample)
    if weights.regression.width >= sample.n:
        return failed(SATURATED)
    terms = keep(each(weights.terms, world.units, chances, bounded=bounded), "Weights")
    kept = population.n, population.mean[-1]
    fit, variance = guarded_fit(world, chances, weights, terms, bounded, coins, kept, boxed=boxed)
    return fit, variance, terms, weights.regression.width


def _count_notes(
    world: PartitionedStudy, name: str, sums: dict[str, Any], variance: float
) -> list[Note]:
    rows, coins = world.facts.n_rows, None
    if not world.clustered:
        in_arm = world.n_treated if name == "treated" else rows - world.n_treated
        coins = Coins(rows, chance_of(world, name), in_arm, sums["covariance"])
    chosen = world.facts.nobs < rows
    return exposed_count_notes(sums["sample"].n, sums["expected"], variance, coins, chosen=chosen)


def _exposed(chances: Chances) -> Bools:
    return chances.exposed


def _prob(chances: Chances) -> Floats:
    return chances.prob


def _shown(units: Units, chances: Chances, *, treated: bool) -> tuple[Any, ...]:
    """For the exposed, the rest of their arm, and the other arm."""
    in_arm, luck, found = units.treated == treated, digest(units.row), []
    for group in (chances.exposed, in_arm & ~chances.exposed, ~in_arm):
        rows = group & units.subset
        y = units.outcome[rows]
        found.append((len(y), y.sum(), Span.of(y), Lowest.of(luck[rows], y, MOST_POINTS)))
    return tuple(found)


def _sample(n: int, total: float, span: Span, some: Lowest) -> Sample:
    ends = [span.low, span.high] if n > MOST_POINTS else []
    return Sample(n, total / max(n, 1), np.append(some.values, ends))
