"""When a unit counts as exposed: the paper's hᵢ.

The other members of a neighborhood come in no promised order, so a rule can depend only on the
unit's own treatment and on how many members are treated. Every rule is therefore a small table
for each size of neighborhood, and has exact probabilities however large that size is.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from .. import _limits
from .._messages import Refusal, check_count, check_number, show
from ..numerics.arrays import Bools, Ints
from ..runtime.chunks import slices

RuleFunction = Callable[[Ints], Any]

ENUMERATED = 12
"""Up to this many members, a user's rule is tried on every assignment."""


@dataclass(frozen=True)
class RuleTable:
    """A rule, written out for the sizes of neighborhood that occur. Each size is a *kind*."""

    kind: Ints
    """By position."""
    sizes: Ints
    starts: Ints
    indicator: Bools
    """``indicator[own treatment, starts[kind] + members treated]``, the unit itself counted."""
    settles: Ints
    """``settles[own treatment, kind]``: the count past which the answer no longer changes."""

    @classmethod
    def of(cls, size_of_unit: Ints, table: Callable[[int], Bools]) -> RuleTable:
        """Write a rule out for each size of neighborhood that occurs.

        ``table`` gives the indicator for one size, as own treatment by members treated.
        """
        present = np.bincount(size_of_unit) > 0
        sizes = np.flatnonzero(present)
        tables = [table(int(size)) for size in sizes]
        settles = [
            [np.flatnonzero(row != row[-1]).max(initial=-1) + 1 for row in t] for t in tables
        ]
        kind = (np.cumsum(present) - 1).astype(np.min_scalar_type(len(sizes)))[size_of_unit]
        starts = np.cumsum(sizes + 1) - sizes - 1
        return cls(kind, sizes, starts, np.hstack(tables), np.array(settles).T)

    @cached_property
    def spans(self) -> Ints | None:
        """``spans[own treatment, kind]``: the least and the most treated that expose, if all the
        counts between them do."""
        spans = np.empty((2, len(self.sizes), 2), int)
        for own, kind in np.ndindex(2, len(self.sizes)):
            at = np.flatnonzero(self.row(own, kind))
            if len(at) and at[-1] - at[0] >= len(at):
                return None
            spans[own, kind] = (at[0], at[-1]) if len(at) else (1, 0)
        return spans

    @property
    def monotone(self) -> bool:
        """Whether a unit must be treated, and treating more can only expose it."""
        if self.spans is None or self.own_values != [1]:
            return False
        return bool((self.spans[1, :, 1] == self.sizes).all())

    @property
    def own_values(self) -> list[int]:
        """The own treatments with which a unit can be exposed."""
        return [own for own in (0, 1) if self.indicator[own].any()]

    def apply(self, treated: Bools, counts: Ints) -> Bools:
        """Z, from each unit's own treatment and the number treated in its neighborhood."""
        at = counts + self.starts[self.kind] if len(self.sizes) > 1 else counts
        return self.indicator.take(at + treated * np.int32(self.indicator.shape[1]))

    def row(self, own: int, kind: int) -> Bools:
        """Whether a unit of this kind and own treatment is exposed, by the number treated."""
        return self.indicator[own, self.starts[kind] : self.starts[kind] + self.sizes[kind] + 1]


@dataclass(frozen=True)
class Rule:
    """When a unit is exposed: a count, a share or a function. With none, all must be treated."""

    dmin: int | None = None
    share: float | None = None
    function: RuleFunction | None = None

    @classmethod
    def checked(cls, dmin: Any, share: Any, rule: Any) -> Rule:
        """From the user's ``dmin``, ``share`` and ``rule``, of which at most one is given."""
        if sum(value is not None for value in (dmin, share, rule)) > 1:
            raise Refusal("Give only one of dmin, share and rule.")
        if dmin is not None:
            if 0 < check_number("dmin", dmin) < 1:
                raise Refusal(f"dmin={dmin} counts units. For a fraction pass share={dmin}.")
            return cls(dmin=check_count("dmin", dmin))
        if share is not None:
            if not 0 < check_number("share", share) <= 1:
                raise Refusal(f"share={show(share)} is outside (0, 1]. For half pass share=0.5.")
            return cls(share=float(share))
        if rule is not None and not callable(rule):
            raise TypeError(f"rule must be a function of a 0/1 array, not {show(rule)}.")
        return cls(function=rule)

    def arguments(self) -> list[str]:
        """The argument that was given, as text for an exposure's repr."""
        if self.function is not None:
            return [f"rule={getattr(self.function, '__name__', type(self.function).__name__)}"]
        given = {"dmin": self.dmin, "share": self.share}
        return [f"{name}={value:.12g}" for name, value in given.items() if value is not None]

    def describe(self, state: str, neighborhood: str) -> str:
        """The rule in words, to complete "a unit is exposed when ..."."""
        if self.function is not None:
            return f"the rule says so, given which of {neighborhood} are {state}"
        if self.dmin is not None:
            enough = f"at least {self.dmin}"
        else:
            enough = "all" if self.share is None else f"at least {100 * self.share:.4g}%"
        return f"{state}, with {enough} of {neighborhood} {state} (itself included)"

    def tabulate(self, size_of_unit: Ints) -> RuleTable:
        """Write the rule out for these sizes, so that no user's function is called again."""
        if self.function is not None and size_of_unit.max() > (most := _limits.RULE_MEMBERS):
            raise Refusal(
                f"A neighborhood has {size_of_unit.max():,} members, past the limit of {most:,} "
                "for rule=. Use dmin= or share=, or smaller neighborhoods."
            )
        return RuleTable.of(size_of_unit, self._table)

    def _table(self, size: int) -> Bools:
        table = np.zeros((2, size + 1), bool)
        if self.function is None:
            # The tolerance keeps 0.1 * 30 from rounding up to 4.
            need = size if self.share is None else math.ceil(self.share * size - 1e-9)
            table[1, min(self.dmin or need, size) :] = True
            return table
        rng = np.random.default_rng(0)
        for own in (0, 1):
            for part in slices(size, 1_000_000 // size):
                others = np.arange(part.start, part.stop)
                rows = (np.arange(size) <= others[:, None]).astype(np.int64)
                rows[:, 0] = own
                table[own, own + others] = self._call(rows)
                for _ in range(max(1, 1000 // size) if size > ENUMERATED else 0):
                    rows[:, 1:] = rng.permuted(rows[:, 1:], axis=1)
                    self._check_agrees(table, rows)
        if size <= ENUMERATED:
            self._check_agrees(table, (np.arange(2**size)[:, None] >> np.arange(size)) & 1)
        table[1, 0], table[0, size] = table[1, 1], table[0, size - 1]  # These two cannot happen.
        return table

    def _check_agrees(self, table: Bools, rows: Ints) -> None:
        if (self._call(rows) != table[rows[:, 0], rows.sum(axis=1)]).any():
            raise Refusal(
                "The rule's answer changes with the order of the neighbors, or from call to call. "
                "Only column 0, the unit itself, has a fixed meaning: treat the other columns "
                "alike, as in lambda x: (x[:, 0] == 1) & (x[:, 1:].sum(axis=1) >= 2)."
            )

    def _call(self, rows: Ints) -> Bools:
        assert self.function is not None
        try:
            answer = np.asarray(self.function(rows.copy()))
        except Exception as error:
            raise Refusal(
                f"The rule failed on an array of shape {rows.shape} (assignments by members): "
                f"{error!r}. It must work for every size of neighborhood that occurs."
            ) from error
        if answer.shape != (len(rows),) or not np.isin(answer, (0, 1)).all():
            raise Refusal(
                f"The rule must return one boolean for each assignment: given shape {rows.shape}, "
                f"it returned {answer.dtype} of shape {answer.shape}. Reduce with axis=1, then "
                "compare."
            )
        return answer.astype(bool)
