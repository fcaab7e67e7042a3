"""Exposures built on one data set, sharing what work they can."""

from __future__ import annotations

from collections import Counter
from collections.abc import Hashable, Iterable, Mapping
from dataclasses import dataclass
from typing import Any

from .._messages import show
from ..inputs.coordinates import Coordinates, coordinates_if_any
from ..inputs.table import Table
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


def build_one(exposure: Any, table: Table) -> ExposureMapping:
    checked = as_exposure(exposure)
    return ExposureMapping.of(checked, checked._build(table, {}), table)


Named = list[tuple[str | None, Exposure]]


def read_exposures(exposures: Any) -> Named:
    """A list of exposures, or a dict that gives them names."""
    named: Named
    if isinstance(exposures, Mapping):
        named = [(str(name), as_exposure(exposure)) for name, exposure in exposures.items()]
    elif exposures is None or isinstance(exposures, Exposure):
        named = [(None, as_exposure(exposures))]
    elif isinstance(exposures, Iterable) and not isinstance(exposures, str):
        named = [(None, as_exposure(exposure)) for exposure in exposures]
    else:
        raise TypeError(f"exposures must be a list or a dict of exposures, not {show(exposures)}.")
    if not named:
        raise ValueError("exposures is empty. Pass at least one, as in [knn(3, 2), knn(6, 3)].")
    return named


def build_all(named: Named, table: Table, searches: Searches) -> list[ExposureMapping]:
    """The distinct exposures, in the order given."""
    searches["several"] = True
    keys = [exposure._key() for _, exposure in named]
    built: dict[Hashable, Neighborhoods] = {}
    for at in sorted(range(len(named)), key=lambda at: -named[at][1]._search_size()):
        if keys[at] not in built:
            built[keys[at]] = named[at][1]._build(table, searches)
    mappings: dict[Hashable, ExposureMapping] = {}
    used: Counter[str] = Counter()
    for key, (name, exposure) in zip(keys, named, strict=True):
        label = name or repr(exposure)
        mapping = ExposureMapping.of(
            exposure, built[key], table, f"{label} #{used[label] + 1}" if used[label] else label
        )
        # Rules that are spelled differently but decide alike are one exposure.
        identity = key, mapping.rule.indicator.tobytes()
        if identity not in mappings:
            mappings[identity] = mapping
            used[label] += 1
    return list(mappings.values())
