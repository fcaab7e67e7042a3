"""One arm's chances and exposures in each partition, and the units that are set aside."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ...exposures.rule import Rule
from ...numerics.arrays import Bools, Floats, Ints
from ...partitioned.study import PartitionedStudy
from ...partitioned.sums import Span, Tally
from ...partitioned.tasks import Pieces, WorkerData, each, keep, total
from ...partitioned.units import Around, Units
from ...probabilities.budget import Budget
from ...probabilities.routes import exact_model
from ..set_aside import is_diluted, is_past, is_rare


@dataclass(frozen=True)
class Chances(WorkerData):
    """For every unit of a partition."""

    prob: Floats
    exposed: Bools
    kept: Bools
    """In the subset, and not set aside."""
    covariance: Floats
    """Of its exposure with the number in the arm, where each unit has a coin of its own."""

    @property
    def at(self) -> Ints:
        """The exposed units that the estimator sees."""
        return np.flatnonzero(self.exposed & self.kept)


def chance_of(world: PartitionedStudy, arm: str) -> float:
    """Each cell's chance of being in the arm."""
    return world.p if arm == "treated" else 1 - world.p


def find_chances(world: PartitionedStudy, arm: str) -> Pieces:
    """The `Chances` of each partition, with units set aside as `seldom_exposed` would."""
    p, treated = chance_of(world, arm), arm == "treated"
    chances = world.kept(
        _chances, label="Chances of exposure", rule=world.rule, p=p, treated=treated
    )
    expected, span = total(_over_subset, chances)
    mean, diluted = expected / world.facts.nobs, np.inf
    if is_rare(span.low, mean):
        diluted = _largest_diluted(keep(each(_loads, world.around, chances), "Setting aside"))
    return keep(each(_kept, world.around, chances, mean=mean, diluted=diluted), "Setting aside")


def _chances(units: Units, around: Around, *, rule: Rule, p: float, treated: bool) -> Chances:
    hoods, mechanism = around.examples(p)
    table = rule.tabulate(hoods.sizes)
    model = exact_model(hoods, table, mechanism, Budget())
    own = replace(table, kind=table.kind[around.example])
    count = around.count if treated else around.size - around.count
    prob, covariance = model.prob[around.example], model.treated_covariance()
    covariance = np.zeros(len(units)) if covariance is None else covariance[around.example]
    return Chances(prob, own.apply(units.treated == treated, count), units.subset, covariance)


def _over_subset(chances: Chances) -> tuple[float, Span]:
    prob = chances.prob[chances.kept]
    return float(prob.sum()), Span.of(prob[prob > 0])


def _loads(around: Around, chances: Chances) -> Tally:
    possible = chances.kept & (chances.prob > 0)
    loads = around.size[possible] / chances.prob[possible]
    return Tally.of(loads, loads)


def _largest_diluted(loads: Pieces) -> float:
    """No load can be diluted if the total of all that are still in question does not dilute it.
    Dropping such loads lowers that total, until none is dropped. No sort is needed."""
    (within, span), high = total(_diluted_by, loads, within=np.inf), np.inf
    while span.high < high and within > 0:
        high = span.high
        within, span = total(_diluted_by, loads, within=within)
    return max(float(span.high), 0)


def _diluted_by(loads: Tally, *, within: float) -> tuple[Any, Span]:
    with np.errstate(over="ignore"):
        diluted = is_diluted(loads.keys, within)
    return loads.sums[diluted].sum(), Span.of(loads.keys[diluted])


def _kept(around: Around, chances: Chances, *, mean: float, diluted: float) -> Chances:
    prob = chances.prob
    with np.errstate(divide="ignore"):
        aside = (prob == 0) | (is_rare(prob, mean) & is_past(around.size / prob, diluted))
    return replace(chances, kept=chances.kept & ~aside)
