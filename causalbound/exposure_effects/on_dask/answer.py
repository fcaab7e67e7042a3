"""From the arguments of ``effects`` on a Dask frame to its ordinary result."""

from __future__ import annotations

from typing import Any

from ..._messages import Note
from ...partitioned.doubts import neighbor_notes
from ...partitioned.reading.assemble import read_experiment
from ...partitioned.reading.request import check_request, check_route, refuse, refuse_given
from ..find_levels import check_classes, read_classes
from ..request import EffectsRequest
from ..result import EffectsResult
from .estimator import PartitionedEstimator
from .levels import PartitionedLevels

_PAIR_FREE = (
    "The standard errors are pair-free: two units count once for each neighbor that they share, "
    "and not just once. That can widen them, most of all where many pairs share several."
)


def effects_on_dask(
    formula: str, data: Any, exposure: Any, subset: Any, missing: str, request: EffectsRequest
) -> EffectsResult:
    """All that can be refused from the arguments is refused before any row is read."""
    refuse_given(by=request.by, received=request.received, limits=request.limits)
    check_route(missing, request.settings.probabilities)
    checked = check_request(formula, data, exposure, request.design, subset)
    request.check(missing, adjusted=bool(checked.roles.covariates))
    if request.average != "units":
        raise refuse(f'average="{request.average}"')
    check_classes(exposure, request.counts, request.shares)
    classes = read_classes(request.counts, request.shares)
    world, notes = read_experiment(data, checked)
    if world.has_links and (world.clustered or not world.grouped):
        notes.append(Note(_PAIR_FREE, "pair_free", doubt=False))
    notes += neighbor_notes(world)
    levels = PartitionedLevels(world, classes, request.settings)
    estimator = PartitionedEstimator(world, levels, request.method)
    return EffectsResult(estimator, levels, request, notes)
