"""The user's data, whatever holds it, and how columns and rows are named in errors."""

from __future__ import annotations

import difflib
import re
import unicodedata
from collections.abc import Callable, Hashable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any, TypeVar

import numpy as np
import pandas as pd

from ..._messages import TRUE, Note, Refusal, first_few, show, syntax
from ...numerics.arrays import Bools, Ints
from .frames import as_frame, as_values, is_dask, is_unique, without_stata_missing

T = TypeVar("T")

NO_ROWS = "data has no rows. Check the filter or the file that it came from."
INDEX = syntax("index", "row names")
_SKIP = syntax("skiprows=", "skip=")
_MOST_NAMES = 6
_MOST_ARMS = 12
_MAY_BE_THE_SOURCE = ("clusters", "groups", "saturation")
"""As in I(village.isin([1, 4]))."""
_SEPARATORS = (";", "\t", ",", "|")


def follows_treatment(role: str) -> str:
    """The cause of every warning that an argument was not fixed before the draw."""
    return f"{role} follows the treatment"


@dataclass(frozen=True)
class Column:
    """Raw values in row order, with what is needed to complain about them."""

    values: pd.Series
    title: str
    index: pd.Index
    notes: tuple[Note, ...] = ()
    """The doubts that reading it raised."""

    @property
    def subject(self) -> str:
        """Its title at the start of a sentence."""
        return self.title[:1].upper() + self.title[1:]

    def only(self, rows: Bools) -> Column:
        """Some of the rows."""
        if rows.all():
            return self
        return replace(self, values=self.values[rows], index=self.index[rows])

    def error(self, problem: str, rows: Bools, remedy: str, *, values: bool = True) -> Refusal:
        """The error that names this column, its problem, the first few rows and the remedy."""
        at = np.flatnonzero(rows)
        where = f"{'rows' if len(at) > 1 else 'row'} {first_few(self.index[at[:5]], len(at))}"
        found = f" (found {first_few(self.values.iloc[at[:5]], 0)})" if values else ""
        return Refusal(f"{self.subject} {problem} in {where}{found}. {remedy}")

    def require(self, fine: Bools, problem: str, remedy: str, *, values: bool = True) -> None:
        """Raise `error` for the rows that are not ``fine``, if there are any."""
        if not fine.all():
            raise self.error(problem, ~fine, remedy, values=values)


@dataclass(frozen=True, eq=False)
class Table:
    """Read-only access to the data of one analysis."""

    frame: pd.DataFrame
    formula_columns: frozenset[Hashable] = frozenset()
    after_draw: Mapping[Hashable, str] = field(default_factory=dict)
    """The columns that are the outcome or the treatment, and which of the two."""
    notes: tuple[Note, ...] = ()
    """From R, which evaluates its own formulas and passes on what it learned."""
    source: Table | None = None
    """All the user's rows, if this holds only some of them..."""
    kept: Bools | None = None
    """...and which."""
    source_of_treatment: tuple[Hashable, ...] = ()
    """The columns that the treatment is made from, such as one with three arms."""
    _known: dict[Hashable, Any] = field(default_factory=dict, init=False)

    @classmethod
    def of(cls, data: Any) -> Table:
        """Wrap a ``data=`` argument. Refuses one with no rows."""
        table = data if isinstance(data, Table) else cls(as_frame(data))
        if table.n == 0:
            raise Refusal(NO_ROWS)
        return table

    @property
    def index(self) -> pd.Index:
        """The rows' labels, by which errors and results name them."""
        return self.frame.index

    @property
    def n(self) -> int:
        """The number of rows."""
        return len(self.frame)

    def only(self, kept: Bools) -> Table:
        """Some of the rows. Values given for each of the user's rows are cut down to match."""
        return self if kept.all() else replace(self, frame=self.frame[kept], source=self, kept=kept)

    def once(self, key: Hashable, make: Callable[[], T]) -> T:
        """Work on this table that several arms, outcomes or layers need, such as neighborhoods."""
        if key not in self._known:
            self._known[key] = make()
        return self._known[key]

    def is_unique(self, place: int) -> bool:
        """Whether no value repeats in the column with this number."""
        return self.once(("unique", place), lambda: is_unique(self.frame.iloc[:, place]))

    def find(self, name: Hashable) -> Hashable | None:
        """The label of the column called ``name``, overlooking spaces around it and how its
        accents are composed."""
        if name in self.frame.columns:
            return name
        matches = [label for label in self.frame.columns if _plain(label) == _plain(name)]
        return matches[0] if len(matches) == 1 else None

    def column(self, name: Hashable, role: str = "column") -> Column:
        """The column called ``name``."""
        found = self.find(name)
        if found is None:
            raise self.unknown(name)
        values = self.frame[found]
        if values.ndim != 1:
            raise Refusal(
                f"data has several columns called {show(name)}. Rename or drop the others."
            )
        return Column(without_stata_missing(values), f"the {role} {show(name)}", self.index)

    def fixed(self, name: Hashable, role: str) -> Column:
        """A column that must have been fixed before the draw."""
        column = self.column(name, role)
        other = self.after_draw.get(self.find(name))
        if other is None:
            return column
        text = (
            f"The {role} {show(name)} is also the {other}. The result holds only if it was "
            "fixed before the draw: use a column that treatment cannot have changed."
        )
        return replace(column, notes=(Note(text, "not_fixed"),))

    def argument(self, value: Any, role: str) -> Column:
        """An argument, fixed before the draw, that names a column or gives a value for each row."""
        if self.source is not None:
            whole = self.source.argument(value, role)
            return replace(whole, values=whole.values[self.kept], index=self.index)
        column = self._argument(value, role)
        if column.notes or role in _MAY_BE_THE_SOURCE or not self._follows_arms(column.values):
            return column
        if role == "p" and column.values[column.values != 0].nunique() == 1:
            # The other arms are marked as not randomized, as control= would have them.
            return column
        sources = first_few(self.source_of_treatment, len(self.source_of_treatment))
        text = (
            f"{role} follows from {sources}, which the treatment is made from. The result holds "
            "only if it was fixed before the draw. To compare two arms of several, put the arms' "
            "column in the formula, and pass control= and arms=."
        )
        return replace(column, notes=(Note(text, "not_fixed", cause=follows_treatment(role)),))

    def as_measured(self, value: Any, role: str) -> Column:
        """An argument that names a column or gives a value for each row, and may follow the
        draw."""
        if self.source is not None and self.kept is not None:
            return self.source.as_measured(value, role).only(self.kept)
        return replace(self, after_draw={})._argument(value, role)

    def _follows_arms(self, values: pd.Series) -> bool:
        """Whether these vary, but only with the few values that the treatment is made from."""
        if not self.source_of_treatment:
            return False
        sources = [self.frame[name] for name in self.source_of_treatment]
        for rows in (slice(200), slice(None)):
            try:
                code = values.iloc[rows].factorize()[0]
                arm = np.zeros(len(code), np.int64)
                for source in sources:
                    arm = pd.factorize(arm * (len(arm) + 1) + source.iloc[rows].factorize()[0])[0]
            except TypeError:
                return False
            one = np.zeros(arm.max() + 1, code.dtype)
            one[arm] = code
            if len(one) > _MOST_ARMS or (one[arm] != code).any():
                return False
        # Rows with no arm may be told from the rest, and a few rows can agree by chance.
        assigned = ~np.any([source.isna().to_numpy() for source in sources], axis=0)
        return bool(assigned.any() and np.ptp(code[assigned]) > 0 and len(arm) >= 5 * len(one))

    def _argument(self, value: Any, role: str) -> Column:
        if is_dask(value):
            raise TypeError(f"{role} is on Dask, but data is in memory. Call compute() on it.")
        if isinstance(value, pd.Series) and self._is_after_draw(value):
            value = value.name
        if isinstance(value, str) or np.isscalar(value):
            return self.fixed(value, f"{role} column")
        if not isinstance(value, pd.Series) and np.ndim(value) != 1:
            raise TypeError(
                f"{role} must be a column name or one value for each row, not {show(value)}."
            )
        if len(value) != self.n:
            raise Refusal(
                f"{role} has {len(value):,} values, but data has {self.n:,} rows. "
                "Pass one value for each row, or the name of a column."
            )
        if isinstance(value, pd.Series):
            aligned = value.iloc[self.align(value.index, role)]
            moved = value.name is None and not aligned.array.equals(value.array)
            notes = self.positional_notes(value.index, role, ".to_numpy()") if moved else ()
            return Column(without_stata_missing(aligned), role, self.index, notes)
        value = as_values(value)
        if hasattr(value, "to_numpy") and not isinstance(value, pd.api.extensions.ExtensionArray):
            value = np.asarray(value)
        return Column(pd.Series(value), role, self.index)

    def positional_notes(self, labels: Any, what: str, by_position: str) -> tuple[Note, ...]:
        """Warns where default labels, 0, 1, 2 and so on, match an index that is in another
        order."""
        default = pd.RangeIndex(self.n)
        if len(labels) != self.n or self.index.dtype.kind not in "iu" or self.index.equals(default):
            return ()
        if not (pd.Index(labels).equals(default) and self.index.sort_values().equals(default)):
            return ()
        text = (
            f"The labels of {what} are 0, 1, 2 and so on, which may be mere positions, while the "
            "index of data has them in another order, as after sorting. They were matched to the "
            "index, which is right if data was sorted afterward; then sort_index() on data ends "
            f"this warning. If they are positions, pass {by_position}, or call "
            f"reset_index(drop={TRUE}) on data."
        )
        return (Note(text, "labels_as_positions"),)

    def _is_after_draw(self, values: pd.Series) -> bool:
        return values.name in self.after_draw and values.equals(self.frame[values.name])

    def align(self, labels: pd.Index, role: str, *, or_in_order: bool = False) -> Ints:
        """Where each row of the data stands in a pandas object of the same length.

        With ``or_in_order``, a default index that does not match means row order.
        """
        if labels.equals(self.index):
            return np.arange(self.n)
        if labels.is_unique and self.index.is_unique and labels.nlevels == self.index.nlevels:
            at = labels.get_indexer(self.index)
            if (at >= 0).all():
                return at
        if or_in_order and labels.equals(pd.RangeIndex(self.n)):
            return np.arange(self.n)
        raise Refusal(
            f"The index of {role} does not match the {INDEX} of data. Give it the same labels, "
            "or pass .to_numpy() if its rows are already in the order of data."
        )

    def unknown(self, name: Hashable) -> Refusal:
        """The error for a column that is not there, with the likeliest reason."""
        names = [str(column) for column in self.frame.columns]
        if names and names[0].casefold().startswith("sep="):
            separator = f" and sep={names[0][4]!r}" if len(names[0]) > 4 else ""
            return Refusal(
                f"There is no column {show(name)}: the file's first line, {show(names[0])}, names "
                f"its separator and was taken for the header. Read it with {_SKIP}1{separator}."
            )
        if len(names) == 1 and (found := [mark for mark in _SEPARATORS if mark in names[0]]):
            return Refusal(
                f"There is no column {show(name)}: data has a single column, {show(names[0])}. The "
                f"file was read with the wrong separator; read it again with sep={found[0]!r}."
            )
        if re.search(r"[<>=!]=|[<>]", str(name)):
            remedy = syntax(
                f"pass the values, as from data.eval({show(name)})", "write it without the quotes"
            )
            return Refusal(
                f"There is no column {show(name)} in data. Text names a column, and is not worked "
                f"out: {remedy}."
            )
        folded = {column.strip().casefold(): column for column in names}
        near = difflib.get_close_matches(str(name).casefold(), folded, n=1)
        near = near or [key for key in folded if str(name).casefold() in key.split()]
        hint = f"Did you mean {show(folded[near[0]])}? " if near else ""
        if near and not folded[near[0]].isidentifier():
            hint += "In a formula, such a name goes between back-ticks. "
        if sum(column.startswith("Unnamed: ") for column in names) > 1 or len(names) == 1:
            hint += f"If the file has a title above its header, read it with {_SKIP}. "
        return Refusal(
            f"There is no column {show(name)} in data. {hint}"
            f"The columns are {first_few(names, len(names), 12)}."
        )


def name_of(argument: Any) -> str:
    """What to call an argument of ``Table.argument`` in a summary."""
    if isinstance(argument, pd.DataFrame):
        argument = list(argument.columns)
    few = isinstance(argument, list | tuple) and len(argument) <= _MOST_NAMES
    if few and all(isinstance(name, str) for name in argument):
        return ", ".join(argument)
    name = argument if np.isscalar(argument) else getattr(argument, "name", None)
    return "the values given" if name is None or name == "" else str(name)


def name_if_any(argument: Any) -> str | None:
    """`name_of` an optional argument."""
    return None if argument is None else name_of(argument)


def _plain(name: Hashable) -> str:
    # Python normalizes the identifiers in a formula in the same way.
    return unicodedata.normalize("NFKC", str(name)).strip()
