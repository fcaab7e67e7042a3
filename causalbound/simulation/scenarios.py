"""The paper's four simulated worlds, built from a user's data.

A scenario maps a 0/1 treatment array and a random generator to every unit's outcome. It is called
again with the generator in the same state, and everyone treated or no one, to get the truth.
"""

from __future__ import annotations

from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from .._messages import NONE, Refusal, check_choice, show, syntax
from ..bounds.specification import Specification, is_mirrored
from ..exposures.base import Searches
from ..exposures.knn import nearest_neighborhoods, nearest_on_map
from ..exposures.mapping import ExposureMapping, Named, find_neighborhoods
from ..exposures.neighborhoods import Neighborhoods
from ..exposures.rule import Rule, RuleTable
from ..inputs.experiment import Rows
from ..inputs.tables.table import Table
from ..numerics.arrays import Bools, Floats, Ints, inverse
from ..probabilities.routes import is_given

Scenario = Callable[[Ints, np.random.Generator], Any]

NAMES = ("no_effect", "clustered", "exposure_model", "adversarial")


def read_scenarios(
    scenarios: Any, spec: Specification, terrain: Callable[[], Neighborhoods]
) -> dict[str, Scenario]:
    """Turn ``scenarios=`` (names, functions, or a dict of either) into named functions."""
    if scenarios is None:
        scenarios = NAMES
    if isinstance(scenarios, str) or callable(scenarios):
        scenarios = [scenarios]
    if isinstance(scenarios, Mapping):
        named = [(str(name), scenario) for name, scenario in scenarios.items()]
    elif hasattr(scenarios, "__iter__"):
        named = [
            (str(s) if isinstance(s, str) else getattr(s, "__name__", "scenario"), s)
            for s in scenarios
        ]
    else:
        kinds = syntax("names, functions or a dict of them", "names")
        raise TypeError(f"scenarios must be {kinds}, not {show(scenarios)}.")
    if not named:
        raise Refusal(f"scenarios is empty. Pass {NONE} for the default four.")
    if len(dict(named)) < len(named):
        raise Refusal("Two scenarios have the same name. Pass a dict, to give each its own.")
    return {
        name: partial(_own, s, spec.experiment.rows) if callable(s) else _default(s, spec, terrain)
        for name, s in named
    }


def find_terrain(
    mappings: list[ExposureMapping], table: Table, searches: Searches, named: Named
) -> Neighborhoods:
    """The neighborhoods along which the default scenarios spread: on a map each unit's five nearest
    others, as in the paper; elsewhere the widest of the exposures'."""
    d = min(6, table.n)
    for _, exposure in named:
        if nearest := nearest_on_map(d, exposure):
            return find_neighborhoods(nearest, table, searches)
    widest = max((c.neighborhoods for c in mappings), key=lambda hoods: hoods.members.nnz)
    if widest.members.nnz == table.n:
        with suppress(ValueError):  # The data may have no coordinates.
            return nearest_neighborhoods(d, table, searches)
    return widest


def _default(name: Any, spec: Specification, terrain: Callable[[], Neighborhoods]) -> Scenario:
    check_choice("scenario", name, NAMES)
    world = _World.of(spec)
    if name == "no_effect":
        return world.no_effect
    if name == "adversarial":
        return world.adversarial
    if name == "clustered":
        return partial(world.clustered, _north(terrain(), spec))
    return partial(world.exposure_model, terrain(), Rule(share=0.5).tabulate(terrain().sizes))


def _own(function: Scenario, rows: Rows, treatment: Ints, rng: np.random.Generator) -> Floats:
    """A user's scenario sees all the rows of the data, those never assigned too."""
    outcome = np.asarray(function(rows.expand(treatment), rng), float)
    return rows.reduce(outcome) if outcome.shape == rows.index.shape else outcome


@dataclass(frozen=True)
class _World:
    """The data, turned so that the target is "treated" and treatment lowers the outcome."""

    y: Floats
    """The observed outcomes less ``origin``; or, if ``mirrored``, the other way round."""
    origin: Floats | float
    in_arm: Bools
    """Who got the target's arm."""
    subset: Bools
    room: Floats | None
    """The most that y can be."""
    mirrored: bool
    arm: int
    binary: bool
    anchored: bool
    """Whether outcomes are tied to their rows, by covariates or by a cap for each unit."""

    @classmethod
    def of(cls, spec: Specification) -> _World:
        experiment, cap = spec.experiment, spec.cap
        lowered = "treated" if spec.direction == "decrease" else "control"
        arm = lowered if spec.target == "effect" else spec.target
        mirrored = is_mirrored(arm, spec.direction)
        values = experiment.outcome[experiment.subset]
        origin: Floats | float = min(float(values.min()), 0)
        if mirrored:
            # With no cap, reflecting about the mean keeps the levels near the data's.
            origin = 2 * float(values.mean()) - origin if cap is None else cap
        y = origin - experiment.outcome if mirrored else experiment.outcome - origin
        caps = np.ones(1) if cap is None else cap[experiment.subset]
        anchored = experiment.covariates is not None or bool(np.ptp(caps) > 0)
        in_arm = experiment.treated if arm == "treated" else experiment.control
        binary = experiment.binary and bool((caps == 1).all())
        room = None if cap is None else cap - min(float(values.min()), 0)
        arm_code = int(arm == "treated")
        return cls(y, origin, in_arm, experiment.subset, room, mirrored, arm_code, binary, anchored)

    def outcome(self, y: Floats) -> Floats:
        y = y if self.room is None else np.minimum(y, self.room)
        return self.origin - y if self.mirrored else self.origin + y

    def scale(self, mean: float, top: float) -> float:
        """The factor that gives the paper's levels the data's mean, as far as the cap allows."""
        factor = float(self.y[self.subset].mean()) / mean or 1.0
        ceiling = np.inf if self.room is None else float(self.room[self.subset].mean())
        return min(factor, (1.0 if self.binary else ceiling) / top)

    def deal(self, values: Floats, rng: np.random.Generator) -> Floats:
        """Shuffle ``values`` over the subset, using each as evenly as their number allows."""
        dealt = np.zeros(len(self.y))
        dealt[self.subset] = rng.permutation(np.resize(rng.permutation(values), self.subset.sum()))
        return dealt

    def no_effect(self, treatment: Ints, rng: np.random.Generator) -> Floats:
        return self.outcome(self.y if self.anchored else self.deal(self.y[self.subset], rng))

    def adversarial(self, treatment: Ints, rng: np.random.Generator) -> Floats:
        """Of 49 units, 2 are at 0, 44 at 10 and 3 at 20. Interference hides the zeros."""
        n = int(self.subset.sum())
        levels = np.full(n, 10.0)
        levels[: max(1, round(2 * n / 49))] = 0
        levels[n - max(1, round(3 * n / 49)) :] = 20
        y, in_arm = self.deal(levels, rng), treatment == self.arm
        if not in_arm.all():
            # With no one in the arm they are raised too, so that the other arm is an extreme.
            y[(y == 0) & (in_arm | ~in_arm.any())] = 10
        return self.outcome(y * self.scale(float(levels.mean()), 20))

    def clustered(self, north: Bools, treatment: Ints, rng: np.random.Generator) -> Floats:
        """No effect, but five times the outcome in one half of the map."""
        y = np.where(north, 15.0, 3.0) * self.scale(9, 15)
        return self.outcome((rng.random(len(y)) < y) * 1.0 if self.binary else y)

    def exposure_model(
        self, terrain: Neighborhoods, rule: RuleTable, treatment: Ints, rng: np.random.Generator
    ) -> Floats:
        """A unit gets its full benefit when it and half of its neighborhood are in the arm."""
        arms = [self.y[self.subset & side] for side in (self.in_arm, ~self.in_arm)]
        inside, outside = (values if len(values) else self.y[self.subset] for values in arms)
        best, outside = self.deal(inside, rng), np.sort(outside)
        start = np.searchsorted(outside, best, side="right")
        pick = start + (rng.random(len(best)) * (len(outside) - start)).astype(int)
        worse = np.maximum(best, outside[np.minimum(pick, len(outside) - 1)])
        in_arm = (treatment == self.arm)[terrain.order]
        served = terrain.by_row(rule.apply(in_arm, terrain.count(in_arm)))
        return self.outcome(np.where(served, best, worse))


def _north(terrain: Neighborhoods, spec: Specification) -> Bools:
    """The northern half of a map; elsewhere a half that keeps neighbors together."""
    mechanism = spec.assignment.mechanism
    if terrain.coordinates is not None:
        height = terrain.coordinates.values[:, :2][:, -1]
    elif terrain.members.nnz > len(terrain.order):
        from scipy.sparse.csgraph import reverse_cuthill_mckee

        height = terrain.by_row(inverse(reverse_cuthill_mckee(terrain.members).copy()))
    else:
        height = terrain.order if is_given(mechanism) else mechanism.cell
    middle = np.median(height[spec.experiment.subset])
    return height > middle if (height > middle).any() else height >= middle
