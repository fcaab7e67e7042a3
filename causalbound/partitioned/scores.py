"""How a column goes with own and neighbors' treatment: `variances.links`, over partitions."""

from __future__ import annotations

from typing import Any

import numpy as np

from ..numerics.arrays import Bools, Floats, dot
from ..variances.links import Score, student_z
from .cells import UnitColumns
from .study import PartitionedStudy
from .tasks import Pieces, each, total
from .units import Around, Units


def between_arms(world: PartitionedStudy, residual: Pieces) -> tuple[float, float] | None:
    """`Drawn.between_arms` over the subset, outside which ``residual`` is 0. ``None`` if that has
    one arm only."""
    p, n_treated, n = world.p, world.facts.n_treated, world.facts.nobs
    if not 0 < n_treated < n:
        return None
    treated, control = total(_by_arm, world.units, residual)
    gap = treated / n_treated - control / (n - n_treated)
    loads = each(_within_arms, world.units, residual, gap=gap, p=p)
    by_cell = world.cells.in_own_cell(loads, 2)
    sums = total(_by_cell, world.units, by_cell, world.cell_sizes, p=p)
    within = Score.of(sums["total"][0], [sums["as fell"][0], sums["by chance"][0]])
    parts = n**2 / (sums["by chance"][1] / (p * (1 - p)))
    return gap, student_z(treated / p - control / (1 - p), within, parts)


def link_score(world: PartitionedStudy, residual: Pieces) -> Score:
    """`Links.score`: whether the residuals go with the neighbors' treatment."""
    loads = each(_to_neighbors, world.around, residual)
    by_cell = world.cells.received(loads, 1, "counts")
    sums = total(_by_cell, world.units, by_cell, world.cell_sizes, p=world.p)
    cross = world.cells.returned(each(_terms, world.units, loads, p=world.p))
    return Score.of(sums["total"][0], [sums["as fell"][0], sums["by chance"][0]], cross)


def with_neighbors(units: Units, around: Around, treated: bool | None = None) -> Bools:
    """The units in the subset that have a neighbor, in one arm or in both."""
    rows = units.subset & (around.size > 1)
    return rows if treated is None else rows & (units.treated == treated)


def _by_arm(units: Units, residual: Floats) -> tuple[float, float]:
    return dot(residual, units.treated), dot(residual, ~units.treated)


def _within_arms(units: Units, residual: Floats, *, gap: float, p: float) -> UnitColumns:
    within = (residual - gap * (units.treated - p) * units.subset) / (p * (1 - p))
    return UnitColumns(np.arange(len(units)), np.column_stack([within, units.subset]))


def _to_neighbors(around: Around, residual: Floats) -> UnitColumns:
    f = residual / np.maximum(around.size - 1, 1)
    return UnitColumns(np.arange(len(f)), f[:, None], 1.0, -around.inside)


def _terms(units: Units, load: UnitColumns, *, p: float) -> Floats:
    return load.values[:, 0] * (units.treated - p)


def _by_cell(units: Units, g: Floats, sizes: Floats, *, p: float) -> dict[str, Any]:
    """Each unit carries an equal part of its cell's term."""
    gap = (units.treated - p)[:, None]
    return {
        "total": (g * gap / sizes).sum(axis=0),
        "as fell": ((g * gap) ** 2 / sizes).sum(axis=0),
        "by chance": (g**2 / sizes).sum(axis=0) * p * (1 - p),
    }
