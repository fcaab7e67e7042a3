"""Exposures built on one data set, sharing what work they can."""

from __future__ import annotations

from collections import Counter
from collections.abc import Hashable, Iterable, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from .._messages import Note, Refusal, first_few, show, syntax
from ..inputs.calls import as_typed
from ..inputs.neighbors.coordinates import Coordinates, coordinates_if_any
from ..inputs.tables.table import Table
from ..numerics.arrays import Bools
from .base import Exposure, OwnTreatment, Searches, as_exposure
from .neighborhoods import Neighborhoods
from .rule import ENUMERATED, RuleTable

_STATES = {"treated": "treated", "control": "untreated"}
_TOO_LARGE = (
    "The rule has too many assignments to enumerate, so it was tabulated by the number treated, "
    "and checked against seeded, simulated ones."
)


@dataclass(frozen=True)
class DescribedExposure:
    """What a result says of an exposure. It holds no graph or function of the user's."""

    label: str
    meaning: dict[str, str]
    """What "exposed" means, for each arm."""
    nearness: list[tuple[str, str]]
    layout: Coordinates | Neighborhoods | None
    """What a map of the units is drawn from."""
    notes: tuple[Note, ...]

    def facts(self, arm: str = "treated") -> list[tuple[str, str]]:
        """The summary's rows on what "exposed" means, and on the neighborhoods."""
        meaning = f"{self.label}: a unit is exposed when {self.meaning[arm]}"
        return [("Exposure", meaning), *self.nearness]


@dataclass(frozen=True)
class ExposureMapping(DescribedExposure):
    """An exposure as arrays too."""

    neighborhoods: Neighborhoods
    rule: RuleTable

    @classmethod
    def of(
        cls, exposure: Exposure, hoods: Neighborhoods, table: Table, label: str | None = None
    ) -> ExposureMapping:
        """Tabulate and describe an exposure whose neighborhoods have been found."""
        meaning, rule = meaning_of(exposure), exposure._rule.tabulate(hoods.sizes)
        if exposure._rule.function is not None and rule.sizes[-1] > ENUMERATED:
            meaning = {arm: f"{words}. {_TOO_LARGE}" for arm, words in meaning.items()}
        layout = hoods.coordinates or (hoods if hoods.measure else coordinates_if_any(table))
        nearness = neighborhood_facts(hoods)
        return cls(label or repr(exposure), meaning, nearness, layout, hoods.notes, hoods, rule)


def meaning_of(exposure: Exposure) -> dict[str, str]:
    """What "exposed" means, for each arm."""
    return {arm: exposure._describe(state) for arm, state in _STATES.items()}


def neighborhood_facts(hoods: Neighborhoods) -> list[tuple[str, str]]:
    """The summary's row on how nearness was measured, and on sizes and ties."""
    return nearness_facts(hoods.measure, hoods.sizes, hoods.n_tied)


def nearness_facts(measure: str, sizes: Any, n_tied: int | None = 0) -> list[tuple[str, str]]:
    """The same, from any ``sizes`` among which are the least and the most."""
    low, high = int(np.min(sizes)), int(np.max(sizes))
    words = f"{measure}; {low:,} {'each' if low == high else f'to {high:,} members'}"
    if n_tied:
        words += f"; in {n_tied:,}, units at equal distances competed for the last place"
    return [("Neighborhoods", words)] if measure else []


def find_neighborhoods(
    exposure: Exposure, table: Table, searches: Searches, used: Bools | None = None
) -> Neighborhoods:
    """Build neighborhoods among the assigned rows. No ``used`` unit may neighbor any other."""
    if table.source is None or table.kept is None:
        return table.once(exposure, lambda: _built(exposure, table, searches))
    present = table.kept | exposure._placed(table.source)
    wider, assigned = table.source.only(present), table.kept[present]
    hoods = table.once(exposure, lambda: _built(exposure, wider, searches))
    if used is not None:
        reading = np.zeros(wider.n, bool)
        reading[assigned] = used
        read = np.zeros(wider.n, bool)
        read[hoods.order[hoods.members[reading[hoods.order]].indices]] = True
        rows = wider.index[read & ~assigned]
        if len(rows):
            raise Refusal(
                f"The treatment is missing in rows {first_few(rows, len(rows))}, which are "
                f"neighbors of units that are averaged over, under {as_typed(repr(exposure))}. "
                "Fill in what they got, with p = 0 or 1 if they were not randomized; or drop them, "
                "if they are not to count as neighbors."
            )
    return hoods.only(assigned)


def _built(exposure: Exposure, table: Table, searches: Searches) -> Neighborhoods:
    """Analyses take neighborhoods with no ``measure`` for no exposure at all."""
    hoods = exposure._build(table, searches)
    named = hoods.measure or isinstance(exposure, OwnTreatment)
    return hoods if named else replace(hoods, measure=exposure._neighborhood())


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
        kinds = syntax("a list or a dict", "a list")
        raise TypeError(f"exposures must be {kinds} of exposures, not {show(exposures)}.")
    if not named:
        example = syntax("[knn(3, 2), knn(6, 3)]", "list(knn(3, 2), knn(6, 3))")
        raise Refusal(f"exposures is empty. Pass at least one, as in {example}.")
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
        numbered = f"{label} #{seen[label] + 1}" if seen[label] else label
        mapping = ExposureMapping.of(exposure, built[key], table, numbered)
        # Rules that are spelled differently but decide alike are one exposure.
        identity = key, mapping.rule.indicator.tobytes()
        if identity not in mappings:
            mappings[identity] = mapping
            seen[label] += 1
    return list(mappings.values())
