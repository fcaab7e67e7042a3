"""Neighborhoods that are whole groups, such as households or villages."""

from __future__ import annotations

from collections.abc import Hashable
from dataclasses import dataclass
from typing import Any

import numpy as np

from .._parameters import shared_parameters
from ..inputs.tables.labels import has_label, read_labels
from ..inputs.tables.table import Table, name_of
from ..numerics.arrays import Bools, pattern
from .base import Exposure, Searches, content_key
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
        return f"groups({', '.join([repr(name_of(self._column)), *self._rule.arguments()])})"

    def _key(self) -> Hashable:
        return "groups", content_key(self._column)

    def _neighborhood(self) -> str:
        return "the units in its group"

    def _measure(self, n_groups: int) -> str:
        return f"{n_groups:,} groups by {name_of(self._column)}"

    def _placed(self, table: Table) -> Bools:
        return has_label(table, self._column, "groups")

    def _build(self, table: Table, searches: Searches) -> Neighborhoods:
        n = table.n
        labels = read_labels(table, self._column, "groups")
        group, names = labels.codes, labels.names
        sizes = np.bincount(group)
        check_members(
            float((sizes.astype(float) ** 2).sum()),
            n,
            f"The largest group, {names[sizes.argmax()]!r}, has {sizes.max():,} units. Use smaller "
            "groups; if whole groups were assigned together, pass exposure=None and name them as "
            "the design's clusters.",
        )
        order = np.argsort(group, kind="stable").astype(np.int32)
        members = pattern(np.arange(n), sizes, n)[group[order]]
        return Neighborhoods(
            members,
            order,
            self._measure(len(sizes)),
            groups=group,
            notes=labels.notes,
        )
