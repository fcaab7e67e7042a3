"""Sorting units into levels: own treatment, by what their neighborhood got."""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from itertools import dropwhile
from typing import Any

import numpy as np
import pandas as pd

from .._messages import Note, syntax
from ..designs.mechanism import DealtSaturations, Mechanism
from ..exposures.mapping import ExposureMapping, neighborhood_facts
from ..exposures.neighborhoods import Neighborhoods
from ..exposures.rule import Rule, RuleTable
from ..numerics.arrays import Bools, Floats, Ints, take
from ..probabilities.levels import chances
from ..probabilities.simulated.batches import Settings
from ..results.estimator import Level

_BY_VALUE = (
    ("spillover", 0, 0),
    ("spillover on treated", 1, 1),
    ("total", 1, 0),
    ("overall", None, None),
)
"""The kinds of row that compare a value with the least, and own treatment at those two."""
COMPARE = syntax("compare()", "compare_levels()")
WITH_COUNTS = f"radius() with {syntax('counts=[1]', 'counts = c(1)')}"

Classes = tuple[list[float] | None, list[float] | None]
"""The lower ends of the classes past the first, by number and by share."""
Pair = tuple[Level, Level]
Compared = dict[str, tuple[str, Pair]]
"""By a row's label: its kind, and the levels that it compares."""


def comparison(kind: str, pair: Pair, at: float | None = None) -> Compared:
    """One row. Its label names the value that it is ``at``, if there are several of its kind."""
    return {kind if at is None else f"{kind} at {at:g}": (kind, pair)}


class Levels(ABC):
    """The levels and each unit's chance of them. Arrays are by position in ``hoods``."""

    hoods: Neighborhoods
    rule: RuleTable
    values: list[Any]
    """Of the neighborhood, from the least exposure to the most."""
    prob: dict[Level, Floats]
    label: str
    meaning: str
    axis: str
    """What the values measure, for a plot."""
    route = "exact"
    notes: tuple[Note, ...] = ()
    """What a reader must know of the comparisons."""
    why_uneven = ""
    """Why units differ in the levels that they can reach, if every such experiment has that."""

    @property
    def own(self) -> list[Level]:
        """The levels that have one own treatment."""
        return [level for level in self.prob if level[0] is not None]

    @staticmethod
    def index(levels: list[Level]) -> pd.MultiIndex:
        """For a table of levels."""
        return pd.MultiIndex.from_tuples(levels, names=["treated", "neighborhood"])

    @property
    def wider(self) -> str:
        """What to do about a level with too few units."""
        if not self.hoods.measure:
            return "Check the treatment, and which units are averaged over."
        return "Use fewer or wider levels, as with another dmin or share, or smaller neighborhoods."

    @abstractmethod
    def classify(self, treated: Bools, saturation: Floats | None = None) -> Ints:
        """Each unit's place in ``values``, for a treatment by position."""

    def comparisons(self) -> Compared:
        """The rows that a result reports."""
        # With dmin=1 no neighborhood is low, and the least exposure is the next value.
        least, *others = dropwhile(
            lambda value: not (self.prob[0, value].any() or self.prob[1, value].any()), self.values
        )
        rows = comparison("direct", ((1, least), (0, least)))
        for kind, own, reference in _BY_VALUE:
            if (own, least) in self.prob and (reference != 1 or len(others) == 1):
                for value in others:
                    pair = (own, value), (reference, least)
                    rows |= comparison(kind, pair, value if len(others) > 1 else None)
        return rows

    def later_comparisons(self) -> Compared:
        """Further rows to report, where the design allows them."""
        return {}

    def few_by_nature(self, *levels: Level) -> bool:
        """Whether it is no surprise if few units can reach all these levels."""
        return False

    def set_apart(self, level: Level) -> bool:
        """Whether only a special kind of unit can reach the level, so that it belongs neither in
        the headline nor on the plot."""
        return False

    def strongest(self, kind: str) -> list[Pair]:
        """The comparisons of a kind, from the most exposure down. Where neighbors make no level, as
        with dmin=1, the arms' is the total."""
        rows = self.comparisons()
        kind = "direct" if kind == "total" and len(rows) == 1 else kind
        return [pair for own, pair in reversed(rows.values()) if own == kind]

    @property
    def reach(self) -> str:
        """All that a unit's outcome is assumed to depend on."""
        if len(self.values) == 1:
            return "its own treatment, with no spillover"
        return f"its own treatment and its level under {self.label}"

    def facts(self) -> list[tuple[str, str]]:
        """The lines of a summary that say what the levels are."""
        return [("Exposure", f"{self.label}: {self.meaning}"), *neighborhood_facts(self.hoods)]


class ByOthers(Levels):
    """By the number of other members treated."""

    def __init__(
        self,
        mapping: ExposureMapping,
        classes: Classes,
        mechanism: Mechanism,
        treated: Bools | None,
        settings: Settings,
    ) -> None:
        self.hoods, self.rule, self.label = mapping.neighborhoods, mapping.rule, mapping.label
        self._counts, self._shares = classes
        by_size = {int(size): self._classes(kind) for kind, size in enumerate(self.rule.sizes)}
        self._class = np.concatenate([np.append(found, 0) for found in by_size.values()])
        self._name(mapping)
        if len(self.values) == 1:
            self._class[:] = 0
            by_size = {1: np.zeros(1, int)}

        def table(own: int, place: int) -> Callable[[int], Bools]:
            def of_size(size: int) -> Bools:
                indicator = np.zeros((2, size + 1), bool)
                indicator[own, own : own + size] = by_size[size] == place
                indicator[0, size] = indicator[0, size - 1]  # This cannot happen.
                return indicator

            return of_size

        places = [(own, place) for own in (0, 1) for place in range(len(self.values))]
        rules = [RuleTable.of(self.hoods.sizes, table(*key)) for key in places]
        found, self.route = chances([(self.hoods, rules)], mechanism, treated, settings)
        self.prob = {
            (own, self.values[k]): prob for (own, k), prob in zip(places, found, strict=True)
        }

    def _name(self, mapping: ExposureMapping) -> None:
        counts, shares = self._counts, self._shares
        if counts or shares:
            self.values = [0, *(counts or shares or [])]
            self.axis = f"{'Number' if counts else 'Share'} of neighbors treated, at least"
            self.meaning = (
                f"levels by the {'number' if counts else 'share'} of other members treated, each "
                f"named by its lower end"
            )
        elif self.hoods.measure:
            self.values, self.axis = ["low", "high"], "Neighbors treated"
            self.meaning = (
                "a neighborhood is high when enough of its other members are treated for the unit "
                f"to be exposed, if treated itself. A unit is exposed when "
                f"{mapping.meaning['treated']}"
            )
        else:
            self.values, self.axis, self.meaning = ["all"], "", "no spillover is allowed for"

    def _classes(self, kind: int) -> Ints:
        """For each number of other members treated."""
        rule, counts, shares = self.rule, self._counts, self._shares
        others = np.arange(rule.sizes[kind])
        if counts or shares:
            return np.searchsorted(
                counts or shares or [], others / (1 if counts else max(others[-1], 1)) + 1e-9
            )
        own = max(rule.own_values, default=1)
        return rule.row(own, kind)[own + others].astype(int)

    def classify(self, treated: Bools, saturation: Floats | None = None) -> Ints:
        return self.place(self.rule.kind, self.hoods.count(treated) - treated)

    def place(self, kind: Ints, others: Ints) -> Ints:
        """The place in ``values`` of neighborhoods of these kinds, by the other members treated."""
        return self._class[self.rule.starts[kind] + others]


class ByDistance(Levels):
    """By the first of some nested discs that holds a treated unit."""

    notes = (
        Note(
            'Under rings(), "direct" includes the spillover that treated units get from one '
            "another, as they are one level however near. For the effect of own treatment alone, "
            f"use {WITH_COUNTS}.",
            "rings_direct",
            doubt=False,
        ),
    )

    def __init__(
        self,
        label: str,
        breaks: list[float],
        discs: list[Neighborhoods],
        mechanism: Mechanism,
        treated: Bools | None,
        settings: Settings,
    ) -> None:
        self.label, self._discs, self.hoods = label, discs, discs[-1]
        self.values = [math.inf, *breaks[::-1], 0]
        self.meaning = (
            "untreated units by the distance to the nearest treated one, each ring named by its "
            "outer edge"
        )
        self.axis = "Distance to the nearest treated unit"
        alone = Neighborhoods(Neighborhoods.alone(len(self.hoods.order)).members, self.hoods.order)
        ruled = [(hoods, [RuleTable.of(hoods.sizes, _no_one)]) for hoods in (alone, *discs)]
        self.rule = ruled[-1][1][0]
        empty, self.route = chances(ruled, mechanism, treated, settings)
        self.prob = {(0, math.inf): empty[-1]}
        for k in reversed(range(len(breaks))):
            ring = empty[k] - empty[k + 1]
            self.prob[0, breaks[k]] = ring * (ring > 1e-12 * empty[k])
        self.prob[1, 0] = 1 - empty[0]

    def classify(self, treated: Bools, saturation: Floats | None = None) -> Ints:
        return np.sum([disc.count(treated) > 0 for disc in self._discs], axis=0) + treated

    def comparisons(self) -> Compared:
        rings, far = self.values[-2:0:-1], (0, math.inf)
        rows = comparison("direct", ((1, 0), far))
        for edge in rings:
            rows |= comparison("spillover", ((0, edge), far), edge if len(rings) > 1 else None)
        return rows

    def strongest(self, kind: str) -> list[Pair]:
        direct, *nearest_first = (pair for _, pair in self.comparisons().values())
        return [direct] if kind == "total" else nearest_first


class BySaturation(Levels):
    """By the saturation of a unit's own cluster."""

    reach = "treatments within its own cluster"

    def __init__(self, saturations: DealtSaturations) -> None:
        self.hoods = Neighborhoods.alone(len(saturations.cluster))
        self.rule = Rule().tabulate(self.hoods.sizes)
        self.label, self.meaning = "saturation", "the share that a unit's cluster was assigned"
        self.axis, self.values = "Saturation", saturations.shares.tolist()
        self._observed = saturations.shares[saturations.dealt][saturations.cluster]
        dealt = take(saturations.chances, saturations.cluster).T
        self.prob = {
            (own, share): chance * {0: 1 - share, 1: share, None: 1}[own]
            for own in (0, 1, None)
            for share, chance in zip(self.values, dealt, strict=True)
        }

    def classify(self, treated: Bools, saturation: Floats | None = None) -> Ints:
        return np.searchsorted(self.values, self._observed if saturation is None else saturation)

    def later_comparisons(self) -> Compared:
        rows: Compared = {}
        for share in self.values[1:]:
            rows |= comparison("direct", ((1, share), (0, share)), share)
        return rows


def _no_one(size: int) -> Bools:
    return np.eye(1, 2 * size + 2, dtype=bool).reshape(2, -1)
