"""Exposures built on one data set, sharing what work they can."""

from __future__ import annotations

from collections import Counter
from collections.abc import Hashable, Iterable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from .._messages import Refusal, first_few, show
from ..inputs.neighbors.coordinates import Coordinates, coordinates_if_any
from ..inputs.tables.table import Table
from ..numerics.arrays import Bools
from .base import Exposure, Searches, as_exposure
from .neighborhoods import Neighborhoods
from .rule import ENUMERATED, RuleTable

_TOO_LARGE = (
    "The rule has too many assignments to enumerate, so it was tabulated by the number treated, "
    "and checked against seeded, simulated ones."
)


@dataclass(frozen=True)
class ExposureMapping:
    """An exposure as arrays and words. It holds no graph or function of the user's."""

    label: str
    meaning: dict[str, str]
    """What "exposed" means, for each arm."""
    neighborhoods: Neighborhoods
    rule: RuleTable
    layout: Coordinates | Neighborhoods | None
    """What a map of the units is drawn from."""

    @classmethod
    def of(
        cls,
        exposure: Exposure,
        neighborhoods: Neighborhoods,
        table: Table,
        label: str | None = None,
    ) -> ExposureMapping:
        """Tabulate and describe an exposure whose neighborhoods have been found."""
        meaning = {
            "treated": exposure._describe("treated"),
            "control": exposure._describe("untreated"),
        }
        rule = exposure._rule.tabulate(neighborhoods.sizes)
        if exposure._rule.function is not None and rule.sizes[-1] > ENUMERATED:
            meaning = {arm: f"{words}. {_TOO_LARGE}" for arm, words in meaning.items()}
        layout = neighborhoods.coordinates or (
            neighborhoods if neighborhoods.measure else coordinates_if_any(table)
        )
        return cls(label or repr(exposure), meaning, neighborhoods, rule, layout)

    def facts(self, arm: str = "treated") -> list[tuple[str, str]]:
        """The summary's rows on what "exposed" means, and on the neighborhoods."""
        meaning = f"{self.label}: a unit is exposed when {self.meaning[arm]}"
        return [("Exposure", meaning), *neighborhood_facts(self.neighborhoods)]


def neighborhood_facts(hoods: Neighborhoods) -> list[tuple[str, str]]:
    """The summary's row on how nearness was measured, and on sizes and ties."""
    if not hoods.measure:
        return []
    low, high = hoods.sizes.min(), hoods.sizes.max()
    sizes = f"{low:,} each" if low == high else f"{low:,} to {high:,} members"
    ties = (
        f"; in {hoods.n_tied:,}, units at equal distances competed for the last place"
        if hoods.n_tied
        else ""
    )
    return [("Neighborhoods", f"{hoods.measure}; {sizes}{ties}")]


def find_neighborhoods(
    exposure: Exposure, table: Table, searches: Searches, used: Bools | None = None
) -> Neighborhoods:
    """Build neighborhoods among the assigned rows. No ``used`` unit may neighbor any other."""
    if table.source is None or table.kept is None:
        return table.once(exposure, lambda: exposure._build(table, searches))
    present = table.kept | exposure._placed(table.source)
    wider, assigned = table.source.only(present), table.kept[present]
    hoods = table.once(exposure, lambda: exposure._build(wider, searches))
    if used is not None:
        reading = np.zeros(wider.n, bool)
        reading[assigned] = used
        read = np.zeros(wider.n, bool)
        read[hoods.order[hoods.members[reading[hoods.order]].indices]] = True
        rows = wider.index[read & ~assigned]
        if len(rows):
            raise Refusal(
                f"The treatment is missing in rows {first_few(rows, len(rows))}, which are "
                f"neighbors of units that are averaged over, under {exposure!r}. Fill in what they "
                f"got, with p = 0 or 1 if they were not randomized; or drop them, if they are not "
                f"to count as neighbors."
            )
    return hoods.only(assigned)


def build_one(exposure: Any, table: Table, used: Bools | None = None) -> ExposureMapping:
    """Check an ``exposure=`` argument, and build it on the data."""
    checked = as_exposure(exposure)
    return ExposureMapping.of(checked, find_neighborhoods(checked, table, {}, used), table)


Named = list[tuple[str | None, Exposure]]


def read_exposures(exposures: Any) -> Named:
    """Check an ``exposures=`` argument: a list, or a dict that gives them names."""
    return [(name, as_exposure(exposure)) for name, exposure in name_exposures(exposures)]


def name_exposures(exposures: Any) -> list[tuple[str | None, Any]]:
    """Pair each of ``exposures=`` with its name, if any, and leave it unchecked."""
    named: list[tuple[str | None, Any]]
    if isinstance(exposures, Mapping):
        named = [(str(name), exposure) for name, exposure in exposures.items()]
    elif exposures is None or isinstance(exposures, Exposure):
        named = [(None, exposures)]
    elif isinstance(exposures, Iterable) and not isinstance(exposures, str):
        named = [(None, exposure) for exposure in exposures]
    else:
        raise TypeError(f"exposures must be a list or a dict of exposures, not {show(exposures)}.")
    if not named:
        raise Refusal("exposures is empty. Pass at least one, as in [knn(3, 2), knn(6, 3)].")
    return named


def build_all(
    named: Named, table: Table, searches: Searches, used: Bools | None = None
) -> list[ExposureMapping]:
    """Build the exposures in the order given, with searches shared and duplicates dropped."""
    searches["several"] = True
    keys = [exposure._key() for _, exposure in named]
    built: dict[Hashable, Neighborhoods] = {}
    for at in sorted(range(len(named)), key=lambda at: -named[at][1]._search_size()):
        if keys[at] not in built:
            built[keys[at]] = find_neighborhoods(named[at][1], table, searches, used)
    mappings: dict[Hashable, ExposureMapping] = {}
    seen: Counter[str] = Counter()
    for key, (name, exposure) in zip(keys, named, strict=True):
        label = name or repr(exposure)
        mapping = ExposureMapping.of(
            exposure, built[key], table, f"{label} #{seen[label] + 1}" if seen[label] else label
        )
        # Rules that are spelled differently but decide alike are one exposure.
        identity = key, mapping.rule.indicator.tobytes()
        if identity not in mappings:
            mappings[identity] = mapping
            seen[label] += 1
    return list(mappings.values())
