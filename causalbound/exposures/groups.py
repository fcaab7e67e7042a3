"""Neighborhoods that are whole groups, such as households or villages."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np

from .._messages import NONE, show
from .._parameters import shared_parameters
from ..inputs.calls import call_text
from ..inputs.tables.labels import has_label, read_labels
from ..inputs.tables.table import Table, name_of
from ..numerics.arrays import Bools, pattern
from .base import Exposure, Searches
from .neighborhoods import Neighborhoods, check_members
from .rule import Rule, RuleFunction


@shared_parameters
def groups(
    column: Any,
    dmin: int | None = None,
    *,
    share: float | None = None,
    rule: RuleFunction | None = None,
) -> Exposure:
    """Exposure within a unit's own group.

    Parameters
    ----------
    column
        The column, or columns, that label the groups.
    dmin
        ... A neighborhood smaller than that needs all its members.
    share
    rule

    Returns
    -------
    Exposure

    See Also
    --------
    two_stage : The design that varies the share treated between groups.

    Examples
    --------
    >>> groups("village", share=0.75)
    groups('village', share=0.75)
    """
    return Grouped(Rule.checked(dmin, share, rule), column)


@dataclass(frozen=True, eq=False, repr=False)
class Grouped(Exposure):
    """What `groups` returns: a unit's neighborhood is all the units with its label."""

    _column: Any

    def __repr__(self) -> str:
        return call_text("groups", repr(name_of(self._column)), *self._rule.arguments())

    def _neighborhood(self) -> str:
        return "the units in its group"

    @property
    def _grouping(self) -> str:
        return f"groups by {name_of(self._column)}"

    def _placed(self, table: Table) -> Bools:
        return has_label(table, self._column, "groups")

    def _build(self, table: Table, searches: Searches) -> Neighborhoods:
        n = table.n
        labels = read_labels(table, self._column, "groups")
        group, sizes = labels.codes, np.bincount(labels.codes)
        remedy = too_large(labels.names[sizes.argmax()], sizes.max())
        check_members(float((sizes.astype(float) ** 2).sum()), n, remedy)
        order = np.argsort(group, kind="stable").astype(np.int32)
        members = pattern(np.arange(n), sizes, n)[group[order]]
        measure = f"{len(sizes):,} {self._grouping}"
        return Neighborhoods(members, order, measure, groups=group, notes=labels.notes)


def too_large(name: str, size: int) -> str:
    """The remedy for groups that would not fit, of which this is the largest."""
    return (
        f"The largest group, {show(name)}, has {size:,} units. Use smaller groups; if whole groups "
        f"were assigned together, pass exposure={NONE} and name them as the design's clusters."
    )
