"""What every design provides."""

from __future__ import annotations

from abc import ABC, abstractmethod
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from .._messages import NONE, Note, Refusal, first_few, show, syntax
from ..inputs.calls import as_typed
from ..inputs.tables.labels import Labels, read_labels
from ..inputs.tables.table import Table, name_of
from ..numerics.arrays import Bools, Ints
from .arms import ArmMechanisms
from .mechanism import Mechanism

ASSUMED = (
    " (assumed, as no design was given). The result does not hold if assignment was clustered or "
    "had unequal probabilities."
)
Dealt = tuple[dict[str, Any], tuple[Note, ...]]
"""The columns of one draw, and the notes on the design."""
WHOLE_CLUSTERS = (
    "A cluster is assigned as a whole. Check that its labels are unique across the data; if units "
    "were randomized within it, it is a block."
)
ASSIGN = syntax("assign()", "assign_treatment()")
_BY_ARM = syntax("{...}", "c(Control = ..., A = ...)")
SHARE_BY_ARM = f"complete(share{syntax('=', ' = ')}{_BY_ARM})"


@dataclass(frozen=True)
class Assignment:
    """A design, read against the data."""

    mechanism: Mechanism
    name: str
    notes: tuple[Note, ...] = ()
    assumed: bool = False
    arms: ArmMechanisms | None = None
    """If ``mechanism`` is one arm of several against all the rest."""

    def side(self, name: str) -> Mechanism:
        """The mechanism that deals the "treated" arm, or the "control" one, as its treatment."""
        if name == "treated":
            return self.mechanism
        return self.mechanism.flipped() if self.arms is None else self.arms.each[self.arms.control]

    def draw(self, rng: np.random.Generator) -> tuple[Bools, Bools]:
        """By row: who is treated in a new draw, and who gets the control."""
        if self.arms is not None:
            return self.arms.draw(rng)
        treated = self.mechanism.draw(rng)
        return treated, ~treated

    @property
    def words(self) -> str:
        """The design as a summary states it."""
        return self.name + (ASSUMED if self.assumed else "")


class Design(ABC):
    """How treatment is assigned. It can be used on any data, before or after the draw.

    Make one with `bernoulli`, `complete`, `two_stage` or `from_draws`.
    """

    _arms: dict[Any, Any] | None = None
    """Each arm's share or chance, if it names arms."""

    def __repr__(self) -> str:
        return f"{type(self).__name__}()"

    def _for_arm(self, label: Any) -> Design:
        """The design in which one arm of several is the treatment, and no other is."""
        raise Refusal(
            f"{as_typed(repr(self))} is a design for two arms, and the treatment has more. Use "
            f"complete() with no share, or give each arm's own, as in {SHARE_BY_ARM} or "
            f"bernoulli({_BY_ARM}). two_stage() and from_draws() take two arms only."
        )

    @abstractmethod
    def _declare(self, table: Table) -> Assignment:
        """Before the draw."""

    def _observe(self, table: Table, treated: Bools) -> Assignment:
        """After it: refuse a treatment that is impossible, and read what was left open."""
        return self._declare(table)

    def _assign(self, table: Table, rng: np.random.Generator) -> Dealt:
        """A seed must give the same draw in every release."""
        declared = self._declare(table)
        return {"treat": declared.mechanism.draw(rng).astype(np.int64)}, declared.notes


def check_design(design: Any) -> None:
    """Refuse what is neither a design nor ``None``."""
    if design is not None and not isinstance(design, Design):
        raise TypeError(
            f"design must be {NONE} or come from bernoulli(), complete(), two_stage() or "
            f"from_draws(), as in bernoulli(0.5), not {show(design)}."
        )


def draw_treatment(design: Design, table: Table, rng: np.random.Generator) -> Dealt:
    """One draw, for `assign`."""
    return design._assign(table, rng)


def arm_labels(design: Design) -> list[Any]:
    """The arms that a design names, if any."""
    return [*(design._arms or ())]


def named_clusters(design: Design | None) -> Any:
    """Its ``clusters`` argument, or ``None``."""
    return getattr(design, "_clusters", None)


class RandomizationUnits:
    """What was randomized: the clusters, or else the units."""

    def __init__(self, table: Table, clusters: Any) -> None:
        self._table, self._clusters = table, clusters
        self._names: list[str] = []
        self.of_row: Ints = np.arange(table.n, dtype=np.int32)
        self.noun, self.count = "units", table.n
        self.notes: tuple[Note, ...] = ()
        if clusters is not None:
            labels = read_labels(table, clusters, "clusters")
            self.of_row, self._names, self.notes = labels.codes, labels.names, labels.notes
            self.count = len(labels.names)
            self.noun = f"clusters ({name_of(clusters)})"

    def values(self, by_row: Any, what: str, remedy: str) -> Any:
        """One value for each cell, from values by row that must agree within it."""
        if self._clusters is None:
            return by_row
        by_cell = np.empty(len(self._names), by_row.dtype)
        by_cell[self.of_row] = by_row
        mixed = np.unique(self.of_row[by_cell[self.of_row] != by_row])
        if len(mixed):
            rows = self._table.index[np.isin(self.of_row, mixed)]
            names = first_few((self._names[k] for k in mixed), len(mixed))
            raise Refusal(
                f"{what} varies inside the clusters {names} of {name_of(self._clusters)!r} (rows "
                f"{first_few(rows, len(rows))}). {remedy}"
            )
        return by_cell

    def treated(self, treated: Bools) -> Bools:
        """Each cell's treatment, which must not vary within it."""
        return self.values(treated, "Treatment", WHOLE_CLUSTERS)

    def blocks(self, blocks: Any) -> Labels:
        """A block for each cell. Without ``blocks`` there is one."""
        if blocks is None:
            return Labels(np.zeros(self.count, np.int32), [""])
        labels = read_labels(self._table, blocks, "blocks")
        remedy = "A cluster lies in one block: make its labels unique across blocks."
        return replace(labels, codes=self.values(labels.codes, "The block", remedy))
