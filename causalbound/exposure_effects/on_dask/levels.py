"""Each partition's levels and chances, and what the client knows of them."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from ...exposures.mapping import DescribedExposure, ExposureMapping
from ...exposures.rule import Rule
from ...numerics.arrays import Bools, Floats, Ints
from ...partitioned.study import PartitionedStudy
from ...partitioned.sums import Tally
from ...partitioned.tasks import WorkerData, each, keep, total
from ...partitioned.units import Around, Units
from ...probabilities.simulated.batches import Settings
from ..estimator import is_real_chance
from ..levels import ByOthers, Classes, Level, Levels


@dataclass(frozen=True)
class Placed(WorkerData):
    """One partition's units among the levels, which are numbered as in `Levels.prob`."""

    level: Ints
    kind: Ints
    """Each unit's row in ``chances``."""
    chances: Floats
    """Kinds of neighborhood by levels."""
    subset: Bools
    possible: Bools
    """Like ``chances``: whether it is a real one."""

    def prob(self, level: int) -> Floats:
        """Each unit's chance of a level."""
        return self.chances[:, level].take(self.kind)

    def kept(self, levels: tuple[int, ...]) -> Bools:
        """The units in the subset that have a real chance of each of these levels."""
        return self.subset & self.possible[:, list(levels)].all(axis=1).take(self.kind)

    def at(self, level: int, levels: tuple[int, ...]) -> Ints:
        """Those of them that were at one."""
        return np.flatnonzero(self.kept(levels) & (self.level == level))


class PartitionedLevels(Levels):
    """The levels by the number of other members treated. ``prob`` has only each one's mean over
    all rows; the chances themselves are in the partitions' ``placed``."""

    def __init__(self, world: PartitionedStudy, classes: Classes, settings: Settings) -> None:
        exact = replace(settings, probabilities="exact", draws=None)
        examples = partial(
            _of_examples, world.exposure, world.measure, world.rule, world.p, classes, exact
        )
        named = examples(Around.of_units(*np.zeros((2, 0), int)))
        self.hoods, self.rule, self.label = named.hoods, named.rule, named.label
        self._nearness = world.exposure.nearness
        self.values, self.meaning, self.axis = named.values, named.meaning, named.axis
        placed = world.kept(_place, label="Chances of each level", examples=examples)
        overall, in_subset = total(_expected, placed)
        means = overall / world.facts.n_rows
        self.prob = {level: means[[k]] for k, level in enumerate(named.prob)}
        means = in_subset / world.facts.nobs
        self.placed = keep(each(_with_possible, placed, means=means), "Chances of each level")
        tally = total(_patterns, self.placed)
        self._patterns = np.array([[flag == "1" for flag in key] for key in tally.keys])
        self._counts = tally.sums[:, 0]
        """How many units have a real chance of each of those sets of levels."""

    def facts(self) -> list[tuple[str, str]]:
        return [("Exposure", f"{self.label}: {self.meaning}"), *self._nearness]

    def numbers(self, *levels: Level) -> tuple[int, ...]:
        """The levels as `Placed` numbers them."""
        return tuple(map(list(self.prob).index, levels))

    def units(self, *levels: Level) -> int:
        """How many have a real chance of each of these levels."""
        return int(self._counts[self._patterns[:, list(self.numbers(*levels))].all(axis=1)].sum())

    def classify(self, treated: Bools, saturation: Floats | None = None) -> Ints:
        raise NotImplementedError("Only the observed draw is held in the partitions.")


def _of_examples(
    exposure: DescribedExposure,
    measure: str,
    rule: Rule,
    p: float,
    classes: Classes,
    settings: Settings,
    around: Around,
) -> ByOthers:
    hoods, mechanism = around.examples(p, measure)
    small = ExposureMapping(**vars(exposure), neighborhoods=hoods, rule=rule.tabulate(hoods.sizes))
    return ByOthers(small, classes, mechanism, None, settings)


def _place(units: Units, around: Around, *, examples: Callable[[Around], ByOthers]) -> Placed:
    levels = examples(around)
    distinct, kind = np.unique(around.example, return_inverse=True)
    chances = np.column_stack([prob[distinct] for prob in levels.prob.values()])
    place = levels.place(levels.rule.kind[around.example], around.count - units.treated)
    level = (units.treated * len(levels.values) + place).astype(np.int32)
    return Placed(level, kind.astype(np.int32), chances, units.subset, chances > 0)


def _counts(placed: Placed, rows: Bools | None) -> Floats:
    return np.bincount(placed.kind, rows, len(placed.chances))


def _expected(placed: Placed) -> tuple[Floats, Floats]:
    return _counts(placed, None) @ placed.chances, _counts(placed, placed.subset) @ placed.chances


def _with_possible(placed: Placed, *, means: Any) -> Placed:
    return replace(placed, possible=is_real_chance(placed.chances, means))


def _patterns(placed: Placed) -> Tally:
    digits = np.ascontiguousarray(np.where(placed.possible, "1", "0"))
    return Tally.of(digits.view(f"U{digits.shape[1]}")[:, 0], _counts(placed, placed.subset))
