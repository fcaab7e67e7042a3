"""Whether the draw looks as the design says: `checks`, over partitions."""

from __future__ import annotations

import math
from functools import partial

import numpy as np

from .._messages import Note
from ..checks.balance import caused_notes, is_caused, is_suspect, thresholds
from ..checks.exposed import alike_notes
from ..numerics.arrays import Bools, Floats, dot
from ..numerics.regression import cross
from .scores import between_arms, link_score, with_neighbors
from .study import PartitionedStudy
from .sums import Moments
from .tasks import each, total
from .units import Around, Units


def balance_notes(world: PartitionedStudy) -> list[Note]:
    """Warn of covariates that own or neighbors' treatment must have caused."""
    if not world.covariates:
        return []
    notes, under = [], thresholds(world.covariates)
    for neighbors in (False, True)[: 1 + world.has_links]:
        run = partial(total, _moments, world.units, world.around)
        if (moments := run(neighbors=neighbors)).n == 0:
            continue
        spans = moments.span.high - moments.span.low
        mean, span = moments.mean, np.where(spans > 0, spans, np.inf)
        x = each(_centered, world.units, world.around, neighbors=neighbors, mean=mean, span=span)
        screen = total(_screen, world.units, world.around, x, neighbors=neighbors, p=world.p)
        caused = is_suspect(*screen)
        for k in np.flatnonzero(caused):
            column = each(_column, x, k=k)
            if neighbors:
                caused[k] = is_caused(link_score(world, column).z, under[k])
            else:
                found = between_arms(world, column)
                caused[k] = found is not None and is_caused(found[1], under[k])
        notes += caused_notes(world.covariates, caused, neighbors=neighbors)
    return notes


def _rows(units: Units, around: Around, neighbors: bool) -> Bools:
    return with_neighbors(units, around) if neighbors else units.subset


def _moments(units: Units, around: Around, *, neighbors: bool) -> Moments:
    return Moments.of(units.covariates[_rows(units, around, neighbors)])


def _centered(
    units: Units, around: Around, *, neighbors: bool, mean: Floats, span: Floats
) -> Floats:
    return (units.covariates - mean) / span * _rows(units, around, neighbors)[:, None]


def _screen(
    units: Units, around: Around, x: Floats, *, neighbors: bool, p: float
) -> tuple[Floats, Floats]:
    gap = around.excess_share(units.treated, p) if neighbors else units.treated - p
    return cross(x, gap), cross(x * x, gap * gap)


def _column(x: Floats, *, k: int) -> Floats:
    return x[:, k]


def neighbor_notes(world: PartitionedStudy) -> list[Note]:
    """Checks how often neighbors share an arm, if each unit is said to have had its own coin."""
    if world.clustered or not world.has_links:
        return []
    p, links = world.p, world.n_members - world.facts.n_rows
    alike, same = total(_alike, world.units, world.around, p=p)
    # A link that is returned is one pair of cells that counts twice.
    returned = world.cells.returned(each(_ones, world.units))
    spread = math.sqrt(links + returned) * p * (1 - p)
    largest = (2 if returned else 1) * max(p, 1 - p) ** 2
    return alike_notes(alike, spread, largest, same / links, p**2 + (1 - p) ** 2)


def _alike(units: Units, around: Around, *, p: float) -> tuple[float, int]:
    others, treated = around.size - 1, around.count - units.treated
    same = np.where(units.treated, treated, others - treated)
    return dot(units.treated - p, treated - p * others), int(same.sum())


def _ones(units: Units) -> Floats:
    return np.ones(len(units))
