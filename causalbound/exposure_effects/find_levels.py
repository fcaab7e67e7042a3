"""Which kind of levels a call asks for."""

from __future__ import annotations

from typing import Any

from .._messages import Refusal, show
from ..designs.mechanism import Mechanism
from ..exposures.base import Exposure
from ..exposures.mapping import ExposureMapping, build_one
from ..exposures.rings import Rings, find_discs, read_breaks
from ..inputs.calls import as_typed
from ..inputs.experiment import Study
from ..numerics.arrays import Bools, Ints
from ..probabilities.simulated.batches import Settings
from .history import ByHistory
from .levels import ByDistance, ByOthers, BySaturation, Classes, Levels


def find_levels(
    study: Study,
    exposure: Exposure | ExposureMapping | None,
    mechanism: Mechanism,
    treated: Bools | None,
    settings: Settings,
    counts: Any = None,
    shares: Any = None,
) -> Levels:
    """The levels that the exposure, or else the design, makes, with their chances."""
    table, used = study.table, study.experiment.subset
    check_classes(exposure, counts, shares)
    if isinstance(exposure, Rings):
        breaks, discs = find_discs(exposure, table, used)
        return ByDistance(repr(exposure), breaks, discs, mechanism, treated, settings)
    mapping = exposure
    if not isinstance(mapping, ExposureMapping):
        mapping = build_one(exposure, table, used)
    if mechanism.saturations and not mapping.neighborhoods.measure:
        return BySaturation(mechanism.saturations)
    classes = read_classes(counts, shares)
    if mapping.neighborhoods.timeline is not None:
        return ByHistory(mapping, classes, mechanism, treated, settings, study.experiment)
    return ByOthers(mapping, classes, mechanism, treated, settings)


def check_classes(exposure: Any, counts: Any, shares: Any) -> None:
    """Refuse ``counts`` or ``shares`` where the exposure has no use for them."""
    if counts is not None and shares is not None:
        raise Refusal("Give counts or shares, not both.")
    unused = exposure is None or isinstance(exposure, Rings)
    if unused and (counts is not None or shares is not None):
        raise Refusal(
            "counts and shares need an exposure from knn(), radius(), network(), groups() or "
            "carryover()."
        )


def read_classes(counts: Any, shares: Any) -> Classes:
    """Check ``counts`` and ``shares``."""
    return _classes("counts", counts), _classes("shares", shares)


def cluster_of(mechanism: Mechanism, levels: Levels) -> Ints | None:
    """By row: the design's clusters, else the exposure's groups."""
    clusters = mechanism.drawn_together
    return levels.hoods.groups if clusters is None else clusters


def _classes(name: str, given: Any) -> list[float] | None:
    if given is None:
        return None
    ends = [end for end in read_breaks(name, given) if end != 0]
    fine = all(isinstance(end, int) if name == "counts" else end <= 1 for end in ends)
    if not ends or ends[0] < 0 or not fine:
        wanted = "whole numbers above 0" if name == "counts" else "above 0 and at most 1"
        raise Refusal(f"{as_typed(f'{name}={show(given)}')} must be {wanted}.")
    return ends
