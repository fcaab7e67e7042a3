"""One experiment in partitions, and the little of it that the client holds."""

from __future__ import annotations

from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from .._messages import Note, raise_warnings
from ..exposures.mapping import DescribedExposure
from ..exposures.rule import Rule
from ..inputs.experiment import Rows
from ..numerics.arrays import Ints
from ..results.facts import StudyFacts
from .cells import Cells, UnitColumns
from .sums import Moments, Span
from .tasks import Pieces, as_dask_frame, each, keep, sent, total
from .units import Units


@dataclass(frozen=True)
class LazyRows(Rows):
    """The way back to the rows of the user's Dask frame. Nothing moves until it is computed."""

    indexes: Pieces = field(default_factory=list)
    """The index of each of that frame's partitions."""
    starts: Any = None
    """The number of rows before each."""
    units: Pieces = field(default_factory=list)
    aligns: bool = True
    """Whether Dask knows which partition holds each label of the index."""

    def frame(self, frames: Pieces, meta: pd.DataFrame) -> Any:
        """A Dask frame in the user's order and on the user's index, from frames by unit."""
        if not self.aligns:
            text = (
                "These values are in the order of the rows, but the index of data may repeat, as "
                "it does from one Parquet file to the next. Dask would then match them to the "
                "wrong rows, in an assignment or a mask. To join them to data, analyze "
                "data.set_index() with the column of ids."
            )
            raise_warnings([Note(text, "dask_index")])
        addressed = each(_addressed, frames, self.units, starts=self.starts)
        example = _addressed(meta, None, starts=self.starts)
        home = sent(addressed, example, len(self.indexes))
        found = each(_at_home, home, self.indexes, columns=meta.columns)
        return as_dask_frame(found, meta.set_axis(self.index))

    def series(self, values: Any, name: str, fill: Any = 0) -> Any:
        """``values`` is a `Lazy` column."""
        meta = pd.DataFrame({name: np.zeros(0, values.dtype)})
        return self.frame(each(_named, values.pieces, name=name), meta)[name]


@dataclass(frozen=True)
class Lazy:
    """A value for each unit, in pieces."""

    pieces: Pieces
    dtype: type


def _named(values: Any, *, name: str) -> pd.DataFrame:
    return pd.DataFrame({name: values})


def _addressed(frame: pd.DataFrame, units: Units | None, *, starts: Ints) -> pd.DataFrame:
    row = np.zeros(0, np.int64) if units is None else units.row.astype(np.int64)
    to = np.searchsorted(starts, row, side="right") - 1
    return frame.set_axis([f"v{k}" for k in range(frame.shape[1])], axis=1).assign(row=row, to=to)


def _at_home(frame: pd.DataFrame, index: pd.Index, *, columns: pd.Index) -> pd.DataFrame:
    values = frame.sort_values("row")[[f"v{k}" for k in range(len(columns))]]
    return values.set_axis(index).set_axis(columns, axis=1)


@dataclass(frozen=True, eq=False)
class PartitionedStudy:
    """An experiment whose partitions hold whole neighborhoods, under coins with the chance p."""

    units: Pieces
    """The `Units` of each partition, as ``around`` has their `Around`."""
    around: Pieces
    cells: Cells
    rule: Rule
    p: float
    clustered: bool
    grouped: bool
    """Whether the neighborhoods are groups."""
    n_members: int
    """Of all neighborhoods together."""
    n_treated: int
    """Among all rows."""
    moments: Moments
    """Of the covariates and then the outcome, over the subset."""
    mean_cap: float | None
    facts: StudyFacts
    covariates: list[str]
    """The names of their columns."""
    rows: LazyRows
    exposure: DescribedExposure
    measure: str
    """How nearness is measured, as for `Neighborhoods`."""

    @property
    def has_links(self) -> bool:
        """Whether any unit has a neighbor."""
        return self.n_members > self.facts.n_rows

    @cached_property
    def everyone(self) -> Pieces:
        """The positions of all the units."""
        return each(_everyone, self.units)

    @cached_property
    def cell_sizes(self) -> Pieces:
        """For every unit, the number of units in its cell, as one column."""
        return self.cells.in_own_cell(each(UnitColumns.ones, self.everyone), 1)

    @cached_property
    def most_reaching(self) -> float:
        """The most neighborhoods that reach any one cell."""
        return total(Span.of, self.cells.reaching(self.everyone)).high[0]

    def kept(self, function: Any, *pieces: Pieces, label: str, **shared: Any) -> Pieces:
        """A function of each partition's `Units`, `Around` and further pieces, left on the
        workers."""
        return keep(each(function, self.units, self.around, *pieces, **shared), label)


def _everyone(units: Units) -> Ints:
    return np.arange(len(units))
