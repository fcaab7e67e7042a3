"""The user's data, whatever holds it, and how columns and rows are named in errors."""

from __future__ import annotations

import difflib
import unicodedata
from collections.abc import Hashable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from .._arrays import Bools, Ints
from .._messages import Note, first_few, show

_SEPARATORS = (";", "\t", ",", "|")


@dataclass(frozen=True)
class Column:
    """Raw values in row order, with what is needed to complain about them."""

    values: pd.Series
    title: str
    index: pd.Index

    def error(self, problem: str, rows: Bools, remedy: str, *, values: bool = True) -> ValueError:
        at = np.flatnonzero(rows)
        where = f"row{'s' * (len(at) > 1)} {first_few(self.index[at[:5]], len(at))}"
        found = f" (found {first_few(self.values.iloc[at[:5]], 0)})" if values else ""
        return ValueError(
            f"{self.title[:1].upper()}{self.title[1:]} {problem} in {where}{found}. {remedy}"
        )

    def require(self, fine: Bools, problem: str, remedy: str, *, values: bool = True) -> None:
        if not fine.all():
            raise self.error(problem, ~fine, remedy, values=values)


class Table:
    """Read-only access to the data of one analysis."""

    def __init__(self, data: Any) -> None:
        # The R bridge evaluates formulas itself, and passes on what it learned in a Table.
        earlier = data if isinstance(data, Table) else None
        self.frame: pd.DataFrame = earlier.frame if earlier else _as_frame(data)
        self.index: pd.Index = self.frame.index
        self.n = len(self.frame)
        self.notes: list[Note] = list(earlier.notes) if earlier else []
        self.formula_columns: set[Hashable] = set(earlier.formula_columns) if earlier else set()
        self.after_draw: dict[Hashable, str] = {}
        """The columns that are the outcome or the treatment, and which of the two."""
        if self.n == 0:
            raise ValueError("data has no rows. Check the filter or the file that it came from.")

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
            raise ValueError(
                f"data has several columns called {show(name)}. Rename or drop the others."
            )
        return Column(values, f"the {role} {show(name)}", self.index)

    def fixed(self, name: Hashable, role: str) -> Column:
        """A column that must have been fixed before the draw."""
        column = self.column(name, role)
        if other := self.after_draw.get(self.find(name)):
            self.notes.append(
                Note(
                    f"The {role} {show(name)} is also the {other}. The result holds only if it was "
                    "fixed before the draw: use a column that treatment cannot have changed."
                )
            )
        return column

    def argument(self, value: Any, role: str) -> Column:
        """An argument, fixed before the draw, that names a column or gives a value for each row."""
        if isinstance(value, pd.Series) and self._is_after_draw(value):
            value = value.name
        if isinstance(value, str) or np.isscalar(value):
            return self.fixed(value, f"{role} column")
        if not isinstance(value, pd.Series) and np.ndim(value) != 1:
            raise TypeError(
                f"{role} must be a column name or one value for each row, not {show(value)}."
            )
        if len(value) != self.n:
            raise ValueError(
                f"{role} has {len(value):,} values, but data has {self.n:,} rows. "
                "Pass one value for each row, or the name of a column."
            )
        if isinstance(value, pd.Series):
            return Column(value.iloc[self.align(value.index, role)], role, self.index)
        if hasattr(value, "to_numpy") and not isinstance(value, pd.api.extensions.ExtensionArray):
            value = np.asarray(value)
        return Column(pd.Series(value), role, self.index)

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
        raise ValueError(
            f"The index of {role} does not match the index of data. Give it the same labels, or "
            "pass .to_numpy() if its rows are already in the order of data."
        )

    def unknown(self, name: Hashable) -> ValueError:
        """The error for a column that is not there, with the likeliest reason."""
        names = [str(column) for column in self.frame.columns]
        if len(names) == 1:
            for separator in _SEPARATORS:
                if separator in names[0]:
                    return ValueError(
                        f"There is no column {show(name)}: data has a single column, "
                        f"{show(names[0])}. The file was read with the wrong separator; read it "
                        f"again with sep={separator!r}."
                    )
        folded = {column.strip().casefold(): column for column in names}
        near = difflib.get_close_matches(str(name).casefold(), folded, n=1)
        near = near or [key for key in folded if str(name).casefold() in key.split()]
        hint = f"Did you mean {show(folded[near[0]])}? " if near else ""
        if near and not folded[near[0]].isidentifier():
            hint += "In a formula, such a name goes between back-ticks. "
        if sum(column.startswith("Unnamed: ") for column in names) > 1 or len(names) == 1:
            hint += "If the file has a title above its header, read it with skiprows=. "
        return ValueError(
            f"There is no column {show(name)} in data. {hint}"
            f"The columns are {first_few(names, len(names), 12)}."
        )


def name_of(argument: Any) -> str:
    """What to call an argument of ``Table.argument`` in a summary."""
    name = argument if np.isscalar(argument) else getattr(argument, "name", None)
    return "the values given" if name is None or name == "" else str(name)


def _plain(name: Hashable) -> str:
    # Python normalizes the identifiers in a formula in the same way.
    return unicodedata.normalize("NFKC", str(name)).strip()


def _as_frame(data: Any) -> pd.DataFrame:
    if isinstance(data, pd.DataFrame):
        return data
    if type(data).__module__.startswith("polars") and hasattr(data, "get_columns"):
        # Polars' own to_pandas() would need pyarrow.
        columns = data.get_columns()
        data = {c.name: c.to_list() if c.dtype.is_nested() else c.to_numpy() for c in columns}
    if isinstance(data, Mapping):
        try:
            return pd.DataFrame(dict(data))
        except ValueError as error:
            lengths = {name: np.size(column) for name, column in data.items()}
            raise ValueError(
                f"The columns of data must line up, one value for each unit; their lengths are "
                f"{show(lengths)}."
            ) from error
    if hasattr(data, "to_pandas"):
        return data.to_pandas()
    raise TypeError(
        "data must be a pandas or Polars DataFrame or a dict of columns, not "
        f"{type(data).__name__}. The order of the arguments is formula, data, exposure."
    )
