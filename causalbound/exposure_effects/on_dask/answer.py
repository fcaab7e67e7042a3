"""From the arguments of ``effects`` on a Dask frame to its ordinary result."""

from __future__ import annotations

from functools import cached_property
from typing import Any, cast

import numpy as np
import pandas as pd

from ..._messages import Note
from ...partitioned.doubts import neighbor_notes
from ...partitioned.reading.assemble import read_experiment, stand_in
from ...partitioned.reading.request import check_request, check_route, refuse, refuse_given
from ...partitioned.study import LazyRows, PartitionedStudy
from ...partitioned.tasks import each
from ..analysis import EffectsRequest
from ..diagnostics import comparison_notes
from ..estimate import Estimate, name
from ..find_levels import check_classes, read_classes
from ..levels import Level
from ..result import EffectsResult
from .estimator import NO_SHARED_FIT, estimate
from .levels import Kept, PartitionedLevels, Placed
from .tails import PartitionedTails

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
    request.check(stand_in(checked))
    if request.average != "units":
        raise refuse(f'average="{request.average}"')
    check_classes(exposure, request.counts, request.shares)
    classes = read_classes(request.counts, request.shares)
    world, notes = read_experiment(data, checked)
    if world.has_links and (world.clustered or not world.grouped):
        notes.append(Note(_PAIR_FREE, "pair_free", doubt=False))
    notes += neighbor_notes(world)
    source: Any = _Source(
        world, PartitionedLevels(world, classes, request.settings), request.method
    )
    return SpreadEffects(
        source, world.assignment, request.method, request.average, request.alpha, notes
    )


class _Estimator:
    """What a result asks of a `LevelEstimator`. No pairs are held, so there are none to forget."""

    def __init__(self, levels: PartitionedLevels) -> None:
        self.levels, self.overlap = levels, self
        self.notes: list[Note] = []

    def forget(self) -> None:
        """Nothing to do."""


class _Source:
    """What a result asks of a `Source`, with a `Kept` in place of each mask of units."""

    received = limits = None

    def __init__(self, world: PartitionedStudy, levels: PartitionedLevels, method: str) -> None:
        self._world, self._method, self.levels = world, method, levels
        self.estimator, self.experiment, self.kept = (
            _Estimator(levels),
            world.experiment,
            levels.kept,
        )

    @cached_property
    def _tails(self) -> Any:
        return PartitionedTails(self._world, self.levels)

    def estimate(self, *levels: Level, among: Kept | None = None) -> Estimate:
        kept = self.kept(*levels) if among is None else among
        found = estimate(self._world, self.levels, self._method, levels, kept)
        if len(levels) == 1 and found.failure == NO_SHARED_FIT:
            text = (
                f"There is no mean (NaN) at {name(levels[0])}, as {found.failure}. {found.remedy}"
            )
            self.estimator.notes.append(Note(text, "no_estimate", cause="no estimate"))
        return found

    def compared(self, first: Level, second: Level) -> Kept:
        return self.kept(first, second)

    def notes(self, estimates: dict[str, Estimate], alpha: float) -> list[Note]:
        return comparison_notes(estimates, self.experiment, self._tails, self.levels)


class SpreadEffects(EffectsResult):
    """An `EffectsResult` whose tables with a row for each unit are Dask's, and lazy."""

    def _by_unit(self, function: Any, **shared: Any) -> Any:
        levels = cast(PartitionedLevels, self._estimator.levels)
        nobody = np.zeros(0, int)
        chances = np.zeros((0, len(levels.prob)))
        meta = function(Placed(nobody, nobody, chances, nobody > 0, chances > 0), **shared)
        rows = cast(LazyRows, self._experiment.rows)
        return rows.frame(each(function, levels.placed, **shared), meta)

    @cached_property
    def levels(self) -> Any:
        """Each row's level, in the columns ``treated`` and ``neighborhood``."""
        return self._by_unit(_levels, values=pd.Series(self._estimator.levels.values))

    @cached_property
    def level_prob(self) -> Any:
        """Each row's chance of each level under the design."""
        names = ["treated", "neighborhood"]
        columns = pd.MultiIndex.from_tuples(list(self._estimator.levels.prob), names=names)
        return self._by_unit(_level_prob, columns=columns)


def _levels(placed: Placed, *, values: pd.Series) -> pd.DataFrame:
    treated, place = np.divmod(placed.level.astype(np.int64), len(values))
    return pd.DataFrame({"treated": treated, "neighborhood": values.array.take(place)})


def _level_prob(placed: Placed, *, columns: pd.MultiIndex) -> pd.DataFrame:
    return pd.DataFrame(placed.chances[placed.kind], columns=columns)
