"""What every design provides."""

from __future__ import annotations

from abc import ABC, abstractmethod
from typing import Any

import numpy as np

from .._arrays import Bools, Ints
from .._messages import first_few, show
from ..inputs.table import Table, name_of
from ..inputs.values import labels
from .stratified import Mechanism


class Design(ABC):
    """How treatment was assigned. Make one with `bernoulli`, `complete` or `from_draws`."""

    @abstractmethod
    def _read(self, table: Table, treated: Bools) -> tuple[Mechanism, str]:
        """The design as arrays, checked against the observed treatment, and in words."""


def check_design(design: Any) -> None:
    if design is not None and not isinstance(design, Design):
        raise TypeError(
            "design must be None or come from bernoulli(), complete() or from_draws(), as in "
            f"bernoulli(0.5), not {show(design)}."
        )


class RandomizationUnits:
    """What was randomized: the clusters, or else the units."""

    def __init__(self, table: Table, clusters: Any) -> None:
        self._table, self._clusters = table, clusters
        self._names: list[str] = []
        self.of_row: Ints = np.arange(table.n, dtype=np.int32)
        self.noun = "units"
        if clusters is not None:
            self.of_row, self._names = labels(table, clusters, "clusters")
            self.noun = f"clusters ({name_of(clusters)})"

    def values(self, by_row: Any, what: str, remedy: str) -> Any:
        """One value for each cell, from values by row that must agree within it."""
        if self._clusters is None:
            return by_row
        by_cell = np.empty(len(self._names), by_row.dtype)
        by_cell[self.of_row] = by_row
        mixed = np.unique(self.of_row[by_cell[self.of_row] != by_row])
        if len(mixed):
            rows = np.isin(self.of_row, mixed)
            raise ValueError(
                f"{what} varies inside the clusters "
                f"{first_few((self._names[k] for k in mixed), len(mixed))} of "
                f"{name_of(self._clusters)!r} (rows "
                f"{first_few(self._table.index[rows], int(rows.sum()))}). {remedy}"
            )
        return by_cell

    def treated(self, treated: Bools) -> Bools:
        return self.values(
            treated,
            "Treatment",
            "A cluster is assigned as a whole. Check that its labels are unique across the data; "
            "if units were randomized within it, it is a block.",
        )
