"""The neighborhoods of all units, as one sparse matrix."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .. import _limits
from .._messages import Note, Refusal
from ..inputs.neighbors.coordinates import Coordinates
from ..inputs.neighbors.timeline import Timeline
from ..numerics.arrays import Bools, Ints, Sparse, inverse, pattern, row_numbers, row_totals
from ..runtime.chunks import slices
from ..runtime.threads import thread_map


@dataclass(frozen=True)
class Neighborhoods:
    """The sets ηᵢ. Each includes its own unit.

    Units are numbered by *position*, an order that keeps neighbors close in memory.
    """

    members: Sparse
    """Row k lists the positions in the neighborhood of the unit at position k."""
    order: Ints
    """The row of the data at each position."""
    measure: str = ""
    """How nearness was measured, for the summary."""
    n_tied: int | None = None
    coordinates: Coordinates | None = None
    groups: Ints | None = None
    """A code for each row of the data, where neighborhoods are groups."""
    notes: tuple[Note, ...] = ()
    timeline: Timeline | None = None
    """Where neighborhoods are periods. Positions are then in its order."""

    @classmethod
    def alone(cls, n: int) -> Neighborhoods:
        """Neighborhoods in which each unit is the only member."""
        units = np.arange(n, dtype=np.int32)
        return cls(pattern(units, np.ones(n, int), n), units)

    @cached_property
    def sizes(self) -> Ints:
        """The number of members by position, the unit itself included."""
        return np.diff(self.members.indptr)

    def by_row(self, by_position: NDArray[Any]) -> NDArray[Any]:
        """Put values that are by position back in the order of the data's rows."""
        values = np.empty_like(by_position)

        def place(part: slice) -> None:
            values[self.order[part]] = by_position[part]

        thread_map(place, slices(len(values), 200_000))
        return values

    def only(self, rows: Bools) -> Neighborhoods:
        """Cut down to some rows of the data: the others are neither units nor members."""
        keep, coordinates = rows[self.order], self.coordinates
        return replace(
            self,
            members=self.members[keep][:, keep],
            order=(np.cumsum(rows, dtype=np.int32) - 1)[self.order[keep]],
            coordinates=coordinates and replace(coordinates, values=coordinates.values[rows]),
            groups=None if self.groups is None else self.groups[rows],
            timeline=self.timeline and self.timeline.only(keep),
        )

    def in_order_of(self, other: Neighborhoods) -> Neighborhoods:
        """Renumbered to the positions of ``other``, so that the two can be compared."""
        at = inverse(self.order)[other.order]
        return replace(self, members=self.members[at][:, at], order=other.order, timeline=None)

    def by_rows(self) -> Sparse:
        """The members, with both units and members numbered as the data's rows."""
        members = self.members[inverse(self.order)]
        return Sparse(
            (members.data.astype(np.int32), self.order[members.indices], members.indptr),
            shape=members.shape,
        )

    def stay_within(self, group: Ints) -> bool:
        """Whether no neighborhood leaves its own unit's ``group``, which is by row."""
        group = group[self.order]
        return bool((group[self.members.indices] == group[row_numbers(self.members)]).all())

    def count(self, treated: Bools) -> Ints:
        """The number treated in each neighborhood. Both are by position."""
        return row_totals(self.members, treated, np.int32)


def check_members(total: float, n: int, remedy: str, *, counted: float = 1) -> None:
    """Refuse neighborhoods that would not fit, before they are built.

    ``total`` may be a running one, which has ``counted`` only that share of the units.
    """
    limit = max(_limits.MEMBERS, _limits.MEMBERS_PER_UNIT * n)
    if total > limit:
        total /= counted
        raise Refusal(
            f"The neighborhoods would hold about {total:,.0f} members in all ({total / n:,.0f} for "
            f"each unit), past the limit of {limit:,}. {remedy} The bound stays valid with "
            "neighborhoods smaller than the real spillover."
        )
